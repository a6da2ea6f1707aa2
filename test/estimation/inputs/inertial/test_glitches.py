"""One wrong gyro sample, a few lost ones, and a clock that is set."""

from dataclasses import replace

import numpy as np
import pytest
from situations import judge, patrol, record
from table_top import FIELD, faults, tilt_error, yaw
from table_top import record as on_table

import quat_filters as qf
from quat_filters import simulation as sim

SEEDS = range(3)


def without(recording, lost):
    reference = replace(
        recording.reference, quat=recording.reference.quat[~lost], scored=recording.reference.scored[~lost]
    )
    return qf.Recording(recording.t[~lost], recording.gyro[~lost], recording.accel[~lost], reference=reference)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_gyro_sample_at_full_scale_is_ignored_and_named(seed):
    recording = record(patrol(seed, 1.5), 60, seed, vehicle="ground")
    recording.gyro[[2500, 3600, 4700], [0, 1, 2]] += 35.0
    result = qf.estimate(recording)
    assert judge(result, recording, "tilt", 10)[0] < 1
    assert judge(result, recording, "drift", 10)[0] < 1
    assert faults(result) == {"gyro_spike"}


def test_a_step_that_the_next_sample_bears_out_loses_no_rotation():
    result = qf.estimate(on_table(4, lambda t: (0, 0, 10.0 * (1.995 < t < 2.095))))
    assert yaw(result.quat[-1]) == pytest.approx(np.degrees(1.0), abs=0.2)
    assert faults(result) == set()


@pytest.mark.parametrize("seed", SEEDS)
def test_short_losses_are_named_and_in_the_covariance(seed):
    recording = record(sim.hand_held(seed=seed), 60, seed)
    recording = without(recording, (recording.t > 15) & (recording.t % 3 < 0.2))
    result = qf.estimate(recording)
    assert judge(result, recording, "tilt", 10)[1] > 0.9
    assert "gap" in faults(result)


@pytest.mark.parametrize("step", [0.2, 0.5, 0.9])
def test_a_clock_that_is_set_back_a_little_loses_no_rotation(step):
    recording = on_table(6, lambda t: (0, 0, 0.5 * (t > 2)))
    result = qf.estimate(replace(recording, t=recording.t - step * (recording.t > 3)))
    assert yaw(result.quat[-1]) == pytest.approx(yaw(recording.reference.quat[-1]), abs=0.5)
    assert "clock_jumped" in faults(result)


@pytest.mark.parametrize("turned", [0.0, 1.0], ids=["the clock is set", "a bag is sought in"])
def test_after_a_jump_of_the_clock_the_compass_decides(turned):
    recording = on_table(30, lambda t: (0, 0, 100 * turned * (14.995 < t < 15.005)), field=FIELD)
    recording.gyro[1495:1505] = 0.0
    streams = {source: replace(each, t=each.t + 1000 * (each.t > 14.995)) for source, each in recording.streams.items()}
    result = qf.estimate(replace(recording, t=recording.t + 1000 * (recording.t > 14.995), streams=streams))
    assert np.abs(yaw(result.quat[1700:]) - np.degrees(turned)).max() < 3
    assert tilt_error(result, recording)[1000:].max() < 0.5


def test_a_noise_free_imu_that_is_knocked_now_and_then_is_not_frozen():
    recording = on_table(30)
    recording.gyro[:], recording.accel[:] = 0.0, (0.0, 0.0, 9.81)
    recording.accel[100::40, 2] += 5.0
    recording.accel[2000:] = 0.0, 0.0, 9.81
    assert "frozen" not in faults(qf.estimate(recording))
