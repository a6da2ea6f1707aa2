"""The config files, launch files and docs stay in step with the declarations."""

import re
import runpy
from pathlib import Path

import pytest

from quat_filters.estimation.settings import Settings, filter_declarations
from quat_filters.filters import FILTERS
from quat_filters.parameters import plain

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("name", FILTERS)
def test_each_filter_has_a_launch_file_and_a_config_at_its_defaults(name):
    pytest.importorskip("yaml")
    from quat_filters.robot.config import read_config

    values = read_config(ROOT / "config" / f"{name}.yaml")
    assert (ROOT / "launch" / f"{name}.launch.py").is_file()
    assert Settings.of(values).filter == name
    for parameter, declared in filter_declarations(name).items():
        given, default = plain(declared.check(parameter, values[parameter])), plain(declared.default)
        assert given == (default if isinstance(default, str) else pytest.approx(default, rel=1e-3))


@pytest.mark.parametrize(
    "file", sorted((ROOT / "config").glob("*/*.yaml")), ids=lambda file: f"{file.parent.name}/{file.stem}"
)
def test_the_examples_load_also_with_their_optional_lines(file, tmp_path):
    pytest.importorskip("yaml")
    from quat_filters.robot.config import read_config

    (full := tmp_path / file.name).write_text(
        re.sub(r"(?m)^    # (?=[a-z_]+: \S+$|[a-z_]+: \[)", "    ", file.read_text())
    )
    assert Settings.of(read_config(file)).given.items() <= Settings.of(read_config(full)).given.items()
    assert Settings.of(read_config(file)).given


def test_the_parameter_page_is_current():
    writer = runpy.run_path(str(ROOT / "docs" / "write_parameters.py"))
    assert writer["PAGE"].read_text() == writer["page"](), "run: python docs/write_parameters.py"


def test_links_between_pages_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
