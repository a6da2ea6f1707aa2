"""Write parameters.md from the declarations: `python docs/write_parameters.py`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from quat_filters.estimation.parameters import Calibration, Estimation, Publishing
from quat_filters.estimation.settings import common_declarations, filter_declarations
from quat_filters.filters import FILTERS
from quat_filters.parameters import Declaration, declarations, is_unset, plain

PAGE = Path(__file__).with_name("parameters.md")
_HEAD = """# Parameters

The node, `--config`, `--param` and Python's keyword arguments take the same names. In YAML and in Python, a filter's
own may nest under its name: `eskf={"gyro_noise": 1e-4}`. Those marked * can change while the node runs.
`python docs/write_parameters.py` writes this page from the declarations in the source.
"""


def page() -> str:
    groups = {
        "Estimation": {"filter": common_declarations()["filter"]} | declarations(Estimation),
        "Mounting and calibration": declarations(Calibration),
        "Publishing": declarations(Publishing),
    }
    groups |= {name: filter_declarations(name) for name in FILTERS}
    return _HEAD + "".join(_table(title, group) for title, group in groups.items())


def _table(title: str, group: Mapping[str, Declaration]) -> str:
    rows = [
        f"| `{name}`{'*' * each.tunable} | {_default(each)} | {each.expected()} | {each.description} |\n"
        for name, each in group.items()
    ]
    return f"\n## {title}\n\n| Name | Default | Values | Meaning |\n|---|---|---|---|\n" + "".join(rows)


def _default(declaration: Declaration) -> str:
    value = plain(declaration.default)
    if is_unset(value):
        return "unset"
    if isinstance(value, list):
        return "[" + ", ".join(f"{item:g}" for item in value) + "]"
    if isinstance(value, float):
        return f"{value:.4g}"
    return str(value).lower() or "empty"


if __name__ == "__main__":
    PAGE.write_text(page())
