"""Programs written for a release keep working, and what it stored opens whole. Releases wrote this folder's files."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml
from released_surface import ROOT, surface
from ros_harness import require

import quat_filters as qf
from quat_filters import simulation
from quat_filters.analysis import metrics
from quat_filters.cli.main import main
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings
from quat_filters.parameters import plain
from quat_filters.robot.config import read_config
from quat_filters.robot.state_file import StateFile

HERE = Path(__file__).parent
RELEASED = (HERE / "surface.txt").read_text().splitlines()
LAUNCH_ARGUMENTS = {"namespace", "node_name", "config_file", "gnss_config", "use_sim_time"} | {
    f"{name}_topic"
    for name in ("imu", "mag", "fix", "velocity", "attitude", "airspeed", "wheel", "pose", "temperature", "output")
}


def flat(mapping, prefix=""):
    for name, value in mapping.items():
        yield from flat(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]


def test_no_name_argument_flag_parameter_or_file_is_gone(monkeypatch):
    monkeypatch.setenv("QUAT_FILTERS_NUMBA", "0")
    assert len(RELEASED) > 500
    assert sorted(set(RELEASED) - set(surface())) == []


@pytest.mark.parametrize("path", [line.split()[1] for line in RELEASED if line.startswith("file launch/")])
def test_no_launch_argument_is_gone(path):
    require("launch", "launch_ros")
    description = runpy.run_path(str(ROOT / path))["generate_launch_description"]()
    assert {argument.name for argument in description.get_launch_arguments()} >= LAUNCH_ARGUMENTS


@pytest.mark.filterwarnings("error::quat_filters.InputWarning")
@pytest.mark.parametrize("name", ["config.yaml", "calibration.yaml"])
def test_every_value_of_a_config_is_taken(name):
    stored = dict(flat(yaml.safe_load((HERE / name).read_text())["/**"]["ros__parameters"]))
    given = Settings.of(read_config(HERE / name)).given
    assert given.keys() == stored.keys()
    for parameter, value in stored.items():
        np.testing.assert_array_equal(np.ravel(plain(given[parameter])), np.ravel(value), parameter)


def test_a_calibration_still_mends_the_sensors_that_it_was_fitted_to():
    recording = simulation.scenario("calibration", duration=60)
    raw, mended = (
        np.degrees(metrics.score(qf.estimate(recording, **values).quat, recording.reference).total)
        for values in ({}, read_config(HERE / "calibration.yaml"))
    )
    assert mended < 1.5 < raw


def test_every_array_of_an_npz_is_read():
    recording, t = qf.load(HERE / "recording.npz"), np.arange(40) / 20
    np.testing.assert_array_equal(recording.t, t)
    np.testing.assert_array_equal(recording.gyro, np.outer(t, [0.001, 0.002, 0.003]))
    np.testing.assert_array_equal(recording.accel, np.tile([0.1, 0.2, 9.8], (40, 1)))
    rows = {
        Source.MAGNETOMETER: [2e-5, 1e-5, -4e-5],
        Source.FIX: [47, 8, 400, 0.25],
        Source.VELOCITY: [1, 2, 3, 0.1, 0.2, 0.3],
        Source.ATTITUDE: [0, 0, 0.6, 0.8, 0.01, 0.02, 0.03],
        Source.AIRSPEED: [1.5, 0.04],
        Source.TEMPERATURE: [31],
    }
    assert recording.streams.keys() == rows.keys()
    for source, stream in recording.streams.items():
        np.testing.assert_array_equal(stream.t, t[::4] + 0.01)
        np.testing.assert_array_equal(stream.values, np.tile(rows[source], (10, 1)))
        np.testing.assert_array_equal(stream.before, np.arange(1, 40, 4))
    reference = recording.reference
    np.testing.assert_allclose(reference.quat, np.tile([0, 0, 0.6, 0.8], (40, 1)))
    assert (list(reference.scored), reference.yaw_free, reference.kind) == (list(t >= 1), True, "motion capture")
    defaults = {
        "vehicle": "ground",
        "declination": 0.04,
        "gnss_delay": 0.1,
        "initial_yaw": 0.3,
        "gyro_bias": [0.001, 0, 0],
    }
    assert {name: plain(value) for name, value in recording.defaults.items()} == defaults


def test_every_value_of_a_state_file_is_taken():
    stored = yaml.safe_load((HERE / "state.yaml").read_text())
    settings = Settings.of({"state_file": str(HERE / "state.yaml")})
    prior = StateFile(settings, pytest.fail).prior(settings, "imu_link")
    for name in ("gyro_bias", "gyro_scale", "accel_bias", "hard_iron"):
        np.testing.assert_array_equal(np.ravel(getattr(prior, name)), stored[name]["value"], name)
        assert (np.ravel(getattr(prior, f"{name}_stddev")) >= stored[name]["stddev"]).all(), name


def test_the_three_run_together(tmp_path):
    configs = [word for name in ("config.yaml", "calibration.yaml") for word in ("--config", str(HERE / name))]
    assert main(["run", str(HERE / "recording.npz"), *configs, "-o", str(tmp_path / "out.csv")]) == 0
    header, *lines = (tmp_path / "out.csv").read_text().splitlines()
    assert header.startswith("t,qx,qy,qz,qw") and len(lines) == 40
