import re

import pytest

from quat_filters.cli.main import main


def test_the_rover_meets_steel_which_is_named_and_costs_no_heading(tmp_path, capsys):
    picture = tmp_path / "demo.png"
    assert main(["demo", "--offline", "--plot", str(picture)]) == 0
    out, err = capsys.readouterr()
    assert "started in a bend" in out
    assert 35 <= float(re.search(r"warning: at ([\d.]+) s, magnetometer: .*disturbed", err)[1]) < 38
    assert float(re.search(r"heading ([\d.]+) deg", out)[1]) < 2  # The steel turns the field by 52 deg.
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_picture_gives_the_terminals_errors_beside_those_of_madgwick(tmp_path, capsys):
    with pytest.importorskip("matplotlib").rc_context({"svg.fonttype": "none"}):
        assert main(["demo", "--offline", "--duration", "10", "--plot", str(tmp_path / "demo.svg")]) == 0
    picture = (tmp_path / "demo.svg").read_text(encoding="utf-8")
    ours, theirs = re.findall(r".*RMS error.*", capsys.readouterr().out)
    assert f"eskf: {ours}" in picture and theirs in picture and theirs.startswith("madgwick")
    assert "Strength of the field" in picture


def test_a_picture_that_cannot_be_drawn_is_refused_first(tmp_path, capsys):
    assert main(["demo", "--plot", str(tmp_path / "demo.txt")]) == 2
    assert capsys.readouterr().out == ""
