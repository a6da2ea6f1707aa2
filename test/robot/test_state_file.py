import errno
import os

import numpy as np
import pytest

import quat_filters as qf
from quat_filters.estimation.learning.learnt import Learnt
from quat_filters.estimation.settings import Settings
from quat_filters.robot.state_file import StateFile

pytest.importorskip("yaml")

BIAS = (0.01, -0.02, 0.015)
LEARNT = Learnt(BIAS, (1e-5,) * 3, hard_iron=(3e-6, 0.0, 4e-6), hard_iron_stddev=(1e-8,) * 3)


def start(path, frame="imu_link", **values):
    """Return the file as a run opens it, its prior, the warnings so far and to come, and the settings."""
    settings, warnings = Settings.of({"state_file": str(path), **values}), []
    file = StateFile(settings, warnings.append)
    return file, file.prior(settings, frame), warnings, settings


@pytest.fixture
def path(tmp_path):
    made = tmp_path / "new folder" / "state.yaml"
    file, prior, (warning,), settings = start(made)
    assert prior is None and "no state file" in warning
    file.write(LEARNT, settings)
    return made


def test_values_come_back_with_more_doubt(path):
    _, prior, warnings, _ = start(path)
    assert (prior.gyro_bias, prior.hard_iron, warnings) == (BIAS, LEARNT.hard_iron, [])
    assert min(prior.gyro_bias_stddev) > 1e-3
    assert min(prior.hard_iron_stddev) > 1e-7
    assert not any(prior.accel_bias_stddev)


def test_replay_starts_from_it_and_leaves_it_unchanged(path):
    before = path.read_bytes()
    recording = qf.Recording(np.arange(5) / 100, np.tile(BIAS, (5, 1)), np.tile([0, 0, 9.81], (5, 1)))
    assert qf.estimate(recording, state_file=str(path)).gyro_bias[0] == pytest.approx(BIAS, abs=1e-4)
    assert path.read_bytes() == before


def test_a_new_calibration_voids_only_what_was_learnt_under_the_old(path):
    _, prior, (warning,), _ = start(path, mag_bias_x=3e-6)
    assert prior.gyro_bias == BIAS and not any(prior.hard_iron_stddev)
    assert "hard_iron is learnt afresh" in warning


def test_a_run_without_a_magnetometer_keeps_the_hard_iron(path):
    file, _, _, settings = start(path)
    file.write(Learnt((0.03, 0.0, 0.0), (1e-5,) * 3), settings)
    prior = start(path)[1]
    assert (prior.gyro_bias, prior.hard_iron) == ((0.03, 0, 0), LEARNT.hard_iron)


def test_a_file_cut_anywhere_gives_no_wrong_value_and_is_mended(path):
    whole = path.read_bytes()
    for length in range(0, len(whole), 3):
        path.write_bytes(whole[:length])
        file, prior, warnings, settings = start(path)
        assert prior.gyro_bias == BIAS if prior else warnings
        assert not any("neither used nor changed" in warning for warning in warnings), whole[:length]
    path.write_bytes(damaged := whole.replace(b"-0.02", b".nan"))
    file, prior, (warning,), settings = start(path)
    assert prior is None and "damaged" in warning
    file.write(LEARNT, settings)
    assert (path.read_bytes(), path.with_suffix(".yaml.damaged").read_bytes()) == (whole, damaged)


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [("version: 1", "version: 2", "Upgrade"), ("imu_link", "other", "'other'"), ("format", "form", "no state file")],
)
def test_a_foreign_file_is_neither_used_nor_changed(path, old, new, why):
    path.write_text(text := path.read_text().replace(old, new))
    file, prior, (warning,), settings = start(path)
    file.write(LEARNT, settings)
    assert prior is None and why in warning
    assert path.read_text() == text


def test_a_full_disk_leaves_the_old_file(path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before, (file, _, warnings, settings) = path.read_bytes(), start(path)
    monkeypatch.setattr(os, "fsync", fail)
    file.write(Learnt((0.03, 0.0, 0.0), (1e-5,) * 3), settings)
    assert "No space left" in warnings[0]
    assert [each.read_bytes() for each in path.parent.iterdir()] == [before]
