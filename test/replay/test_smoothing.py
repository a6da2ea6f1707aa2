from dataclasses import replace

import numpy as np
import pytest
from table_top import FIELD, errors, record, rms, tilt_error, with_headings

import quat_filters as qf
from quat_filters import simulation


@pytest.mark.parametrize("name", ["eskf", "madgwick"])
def test_hindsight_is_better(name):
    recording = simulation.scenario("hand_held", duration=40)
    causal, smooth = (rms(errors(qf.estimate(recording, name, smooth=each), recording)) for each in (False, True))
    assert smooth < 0.7 * causal


@pytest.mark.parametrize("scenario", ["ground_vehicle", "dual_antenna"])
def test_a_heading_found_late_reaches_back_to_the_start(scenario):
    recording = simulation.scenario(scenario, duration=60)
    assert np.abs(errors(qf.estimate(recording, smooth=True), recording)).max() < 2


def test_the_future_fills_rows_that_require_heading_leaves_empty():
    recording = with_headings(record(10, start=(5, 0, 50)), np.arange(5, 10, 0.2), 50)
    assert np.isnan(qf.estimate(recording, require_heading=True).quat[0]).all()
    assert np.abs(errors(qf.estimate(recording, require_heading=True, smooth=True), recording)).max() < 1


def test_parameters_hold_in_both_directions():
    recording = record(8, (0.2, 0.1, 0.3), field=FIELD)
    unstamped = replace(recording, t=np.zeros(800), streams={})
    result = qf.estimate(unstamped, smooth=True, constant_dt=0.01, orientation_stddev=0.1)
    assert tilt_error(result, recording).max() < 0.5
    np.testing.assert_allclose(result.covariance, np.broadcast_to(0.01 * np.eye(3), (800, 3, 3)))
    plain, turned = (
        qf.estimate(recording, smooth=True, mounting=each).gyro_bias for each in ([0, 0, 0], [0, 0, np.pi])
    )
    np.testing.assert_allclose(turned, plain * [-1, -1, 1], atol=1e-4)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_very_short_recordings(count):
    recording = qf.Recording(np.arange(count) / 100, np.zeros((count, 3)), np.tile([0, 0, 9.8], (count, 1)))
    np.testing.assert_allclose(qf.estimate(recording, smooth=True).quat, np.tile([0, 0, 0, 1], (count, 1)), atol=1e-6)


def test_without_it_no_row_knows_the_future():
    recording = simulation.scenario("dual_antenna", duration=60)
    start = replace(recording, t=recording.t[:4000], gyro=recording.gyro[:4000], accel=recording.accel[:4000])
    np.testing.assert_array_equal(qf.estimate(start).quat, qf.estimate(recording).quat[:4000])
