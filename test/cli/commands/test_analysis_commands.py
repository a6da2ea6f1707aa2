"""simulate, inspect, compare, allan and calibrate, as a user runs them."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from quat_filters import estimate, load, simulation
from quat_filters.analysis.metrics import score
from quat_filters.cli.main import main
from quat_filters.recordings.npz import write_npz
from quat_filters.robot.config import read_config

pytest.importorskip("yaml")

PNG = b"\x89PNG"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder, check its exit status, and return all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(line.split()) == status
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("output", ["drive.npz", "drive.mcap", "drive"])
def test_simulate_writes_what_load_reads(command, output):
    pytest.importorskip("rosbags")
    command(f"simulate dual_antenna --duration 3 --rate 50 --seed 4 -o {output}")
    written, expected = load(output), simulation.scenario("dual_antenna", duration=3, rate=50, seed=4)
    assert np.array_equal(written.gyro, expected.gyro)
    assert written.reference.quat == pytest.approx(expected.reference.quat)
    assert set(written.streams) == set(expected.streams)


def test_inspect_ends_with_what_to_change(command):
    recording = simulation.scenario("hand_held", duration=15)
    write_npz(recording, "good.npz")
    write_npz(replace(recording, gyro=np.degrees(recording.gyro)), "bad.npz")
    assert command("inspect good.npz").endswith("What to change\n  Nothing.\n")
    assert "What to change\n  1. Publish angular velocity in rad/s" in command("inspect bad.npz")


def test_a_name_in_a_log_cannot_steer_the_terminal(command):
    recording = simulation.scenario("static", duration=1)
    write_npz(replace(recording, reference=replace(recording.reference, kind="\x1b[2J\n")), "log.npz")
    assert "(?[2J?)" in command("inspect log.npz")


def test_allan_writes_a_plot_and_a_config_that_run_takes(command):
    pytest.importorskip("matplotlib")
    command("simulate static --duration 60 --rate 20 -o rest.npz")
    assert "gyro noise density" in command("allan rest.npz -o noise.yaml --plot allan.png")
    assert read_config("noise.yaml")["eskf.gyro_noise"] == pytest.approx(2e-4, rel=0.1)
    assert "upper bound" in Path("noise.yaml").read_text()
    command("run rest.npz --config noise.yaml --plot run.png -o out.npz")
    assert Path("allan.png").read_bytes()[:4] == Path("run.png").read_bytes()[:4] == PNG


def test_allan_does_not_guess_the_rate_of_a_log_without_a_clock(command):
    recording = simulation.scenario("static", duration=30, rate=50)
    write_npz(replace(recording, t=0 * recording.t), "rest.npz")
    assert "constant_dt" in command("allan rest.npz", status=2)
    assert "from 30 s at rest" in command("allan rest.npz --param constant_dt=0.02")


def test_a_calibration_mends_the_estimate_and_satisfies_inspect(command):
    command("simulate calibration --rate 25 -o poses.npz")
    assert "Calibrate the magnetometer" in command("inspect poses.npz")
    printed = command("calibrate poses.npz -o calibration.yaml")
    assert printed.count("coverage") == printed.count("residual") == 3
    assert command("inspect poses.npz --config calibration.yaml").endswith("Nothing.\n")

    other = simulation.scenario("calibration", duration=40, rate=25, seed=1)
    raw, mended = (
        score(estimate(other, **values).quat, other.reference) for values in ({}, read_config("calibration.yaml"))
    )
    assert np.degrees(raw.total) > 5
    assert np.degrees(mended.total) < 1


def test_a_whole_calibration_keeps_what_was_given_and_a_single_part_does_not(command):
    command("simulate calibration --rate 10 -o poses.npz")
    Path("old.yaml").write_text("publish_tf: false\nmag_bias_x: 1.0e-6\neskf: {gyro_noise: 1.0e-3}\n")
    command("calibrate poses.npz --config old.yaml --param declination=0.2 -o whole.yaml")
    whole = read_config("whole.yaml")
    assert (whole["publish_tf"], whole["eskf.gyro_noise"], whole["declination"]) == (False, 1e-3, 0.2)
    assert whole["mag_bias_x"] == pytest.approx(12e-6, abs=1e-6)
    command("calibrate poses.npz --config old.yaml --only gyro -o gyro.yaml")
    assert all(name.startswith("gyro_") for name in read_config("gyro.yaml"))


def test_a_log_that_never_turned_gets_no_calibration_file(command):
    command("simulate static --duration 20 -o rest.npz")
    assert "never turned" in command("calibrate rest.npz -o calibration.yaml", status=2)
    assert not Path("calibration.yaml").exists()


def test_compare_ranks_filters_and_configs_and_escapes_names(command):
    command("simulate hand_held --duration 12 --rate 50 -o <script>.npz")
    Path("<b>.yaml").write_text("declination: 0.5")
    table = command("compare <script>.npz --versus <b>.yaml --filter madgwick,eskf -o report.html").splitlines()
    assert [line.split()[0] for line in table[2:]] == ["eskf", "madgwick", "<b>.yaml"]
    assert float(table[-1].split()[2]) == pytest.approx(np.degrees(0.5), abs=1)
    page = Path("report.html").read_text(encoding="utf-8")
    assert "<h1>&lt;script&gt;.npz</h1>" in page
    assert "<b>.yaml" not in page


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate static -o log.csv", "End the name with .npz"),
        ("simulate statik -o new.npz", "Did you mean 'static'"),
        ("compare log.npz --filter madgwik", "Did you mean 'madgwick'"),
        ("compare log.npz -o report.csv", "with .html"),
        ("allan log.npz --plot allan.txt", "one of .png"),
        ("allan log.npz --plot a.png -o a.png", "same file"),
        ("compare log.npz -o log.npz", "overwrite the input"),
        ("allan log.npz -o ./log.npz", "overwrite the input"),
        ("allan log.npz --plot log.npz", "overwrite the input"),
        ("calibrate log.npz --only gyro -o log.npz", "overwrite the input"),
        ("calibrate log.npz --only gyro --config robot.yaml -o robot.yaml", "overwrite the input"),
    ],
)
def test_a_bad_request_gets_a_message_and_changes_no_file(command, line, message):
    command("simulate static --duration 12 --rate 20 -o log.npz")
    Path("robot.yaml").write_text("use_mag: true")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in command(line, status=2)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "line",
    [
        "simulate static --duration 1 -o old.npz",
        "compare log.npz -o old.html",
        "allan log.npz -o old.yaml",
        "allan log.npz --plot old.png",
        "calibrate log.npz --only gyro -o old.yaml",
    ],
)
def test_an_interrupted_command_leaves_the_old_file_whole(command, monkeypatch, line):
    pytest.importorskip("matplotlib")

    def interrupt(_):
        raise KeyboardInterrupt

    command("simulate static --duration 12 --rate 20 -o log.npz")
    old = Path(line.split()[-1])
    old.write_text("old")
    monkeypatch.setattr(os, "fsync", interrupt)  # The new content is complete, and not yet in place.
    command(line, status=130)
    assert old.read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["log.npz", old.name]
