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

The node, `--config`, `--param` and Python's keyword arguments all take the same names. In YAML and in Python, a
filter's own parameters may be nested under its name, as in `eskf={"gyro_noise": 1e-4}`. Parameters that are marked *
can be changed while the node runs. The names of the node's topics and their QoS are in [node.md](node.md).

`python docs/write_parameters.py` writes this page from the declarations in the source, so do not edit it by hand.
"""
_CHOUKROUN = '"As printed" means as in the paper. [Its page](papers/choukroun.md#repairs) explains each difference.'
_HUANG = "[The paper's page](papers/huang.md) explains the filter."
_NARAYANAN = (
    '"As printed" means as in the dissertation. [Its page](papers/narayanan.md#repairs) explains each difference.'
)
_NOTES = {
    "Estimation": """These apply to every filter.
A delay is the time by which a message's stamp is later than the moment that it describes.
A parameter whose name ends in `stddev` is a standard deviation.""",
    "Mounting and calibration": """[`quat-filters calibrate`](calibration.md) finds most of these from one drive.
Biases and matrices are in each sensor's own axes. The bias is subtracted first, and the result is multiplied by the
matrix, which is listed row by row.""",
    "Publishing": "These control what the node publishes, and what `run` writes to a bag.",
    "eskf": """These describe the sensors, and the defaults suit a consumer MEMS IMU.
[`quat-filters allan`](analysis.md#allan) measures `gyro_noise`, `gyro_bias_walk` and `accel_noise`.
[eskf.md](eskf.md) has the filter's model.""",
    "gauss_newton_ekf": "[The thesis's page](papers/marins.md) explains the filter and its three tunings.",
    **dict.fromkeys(("qkf", "adaptive_qkf", "aekf"), _CHOUKROUN),
    **dict.fromkeys(("mekf", "slerp_mekf"), _HUANG),
    **dict.fromkeys(("fuzzy_complementary", "complementary", "airspeed_kf"), _NARAYANAN),
    "madgwick": "These have no prefix, as in imu_filter_madgwick. [Its page](papers/madgwick.md) explains them.",
}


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
    note = f"{_NOTES[title]}\n\n" if title in _NOTES else ""
    return f"\n## {title}\n\n{note}| Name | Default | Values | Meaning |\n|---|---|---|---|\n" + "".join(rows)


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
