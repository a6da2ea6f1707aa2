import math

import numpy as np
import pytest

from quat_filters.analysis.reproduction.results import Check, Curve, Plot, Reproduction
from quat_filters.cli.main import main

pytest.importorskip("tqdm")


@pytest.fixture
def finding(monkeypatch):
    """Make every paper's reproduction find one given figure, and list the calls."""

    def install(ours):
        calls = []

        def reproduce(paper, quick):
            calls.append((paper, quick))
            plot = Plot("error", "Error", "s", "deg", [Curve(name, np.arange(3), np.ones(3)) for name in "ab"])
            return Reproduction(paper, [Check("error (deg)", "0.2", ours, 0.1, 0.3)], ["A claim."], [plot])

        monkeypatch.setattr("quat_filters.cli.commands.reproduce.reproduce", reproduce)
        return calls

    return install


@pytest.mark.parametrize(("ours", "verdict", "status"), [(0.25, "ok", 0), (0.5, "MISSED", 1), (math.nan, "MISSED", 1)])
def test_it_prints_the_verdict_and_exits_by_it(finding, capsys, ours, verdict, status):
    calls = finding(ours)
    assert main(["reproduce", "huang", "--quick"]) == status
    output = capsys.readouterr()
    assert f"error (deg) 0.2 {ours} 0.1 to 0.3 {verdict} Not reproduced: - A claim." in " ".join(output.out.split())
    assert output.err == ""
    assert calls == [("huang", True)]


def test_it_draws_the_plots_of_all_papers(finding, tmp_path):
    pytest.importorskip("matplotlib")
    finding(0.2)
    assert main(["reproduce", "-o", str(tmp_path / "plots")]) == 0
    names = {path.name for path in (tmp_path / "plots").iterdir()}
    assert names == {f"{paper}_error.png" for paper in ("marins", "choukroun", "huang", "narayanan")}


def test_a_file_for_a_folder_is_refused_before_any_run(finding, tmp_path, capsys):
    calls = finding(0.2)
    (tmp_path / "plots").touch()
    assert main(["reproduce", "-o", str(tmp_path / "plots")]) == 2
    assert "is a file" in capsys.readouterr().err
    assert calls == []
