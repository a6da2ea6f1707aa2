"""A sensor that clips, shakes or freezes is named, and one that only looks so is not."""

from dataclasses import replace

import numpy as np
import pytest
from table_top import FIELD, errors, event, faults, fields, record

import quat_filters as qf


def flicks(t):
    return (6 * np.sin(2 * np.pi * t), 0.4 * np.cos(5 * t), 0.3 * np.sin(3 * t))


@pytest.mark.parametrize("wander", [0.0, 0.0015], ids=["by its matrix", "at random too"])
def test_a_plateau_is_found_behind_a_calibration(wander):
    recording, random = record(5, flicks), np.random.default_rng(0)
    clipped = np.clip(recording.gyro, -5.075, 5.0)
    clipped *= 1 + wander * random.normal(size=clipped.shape) * (clipped != recording.gyro)
    gyro = clipped @ (np.eye(3) + random.normal(0, 0.003, (3, 3)))
    assert "clips at 5" in event(qf.estimate(replace(recording, gyro=gyro)), "gyro_clipped").message


@pytest.mark.parametrize("rate", [flicks, lambda t: (0, 0, 2.5 * (t % 2 > 1))], ids=["smooth peaks", "steady spins"])
def test_a_fast_gyro_need_not_clip(rate):
    assert faults(qf.estimate(record(12, rate))) == set()


def test_an_accelerometer_that_clips_is_named():
    recording = record(4)
    recording.accel[:, 0] += 2 * np.sin(17 * recording.t)
    recording.accel[:, 2] = np.minimum(recording.accel[:, 2] + 14 * np.sin(20 * recording.t), 19.6)
    assert "range" in event(qf.estimate(recording), "accel_clipped").message


def test_a_frozen_imu_is_named_and_its_doubt_grows():
    recording = record(12, lambda t: (0.2 * (5 < t < 7), 0, 0))
    recording.gyro[400:800], recording.accel[400:800] = recording.gyro[399], recording.accel[399]
    result = qf.estimate(recording)
    assert event(result, "frozen").source == "imu"
    error = np.radians(errors(result, recording))[:, 0]
    assert (abs(error) < 3 * np.sqrt(result.covariance[:, 0, 0]))[500:800].all()
    assert abs(error[-1]) < 0.02


def test_an_imu_that_reads_zeros_is_not_blamed_on_its_driver_removing_gravity():
    assert faults(qf.estimate(qf.Recording(np.arange(300) / 100, np.zeros((300, 3)), np.zeros((300, 3))))) == {"frozen"}


def test_noise_free_sensors_at_rest_are_not_frozen():
    recording = record(20, field=FIELD)
    recording.gyro[:], recording.accel[:], fields(recording)[:] = (0, 0, 0.02), (0, 0, 9.81), FIELD
    assert faults(qf.estimate(recording)) == set()


def test_a_swing_that_turns_the_force_against_gravity_is_no_reversed_gyro():
    recording = record(12, lambda t: (1.5 * np.cos(3 * t), 0, 0))
    recording.accel[:] *= (1, -1, 1)  # as at the end of an arm that pulls twice as hard as gravity leans
    recording.accel[:] *= 1.3 + 0.3 * np.cos(6 * recording.t)[:, None]
    assert "gyro_reversed" not in faults(qf.estimate(recording))
