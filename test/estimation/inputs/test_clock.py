from dataclasses import replace

import numpy as np
import pytest
from table_top import FIELD, Rotation, errors, event, faults, fields, record, tilt_error, with_stream, yaw

import quat_filters as qf
from quat_filters.estimation.inputs.sources import Source


def test_constant_dt_needs_no_stamps():
    recording = replace(record(2.01, (0, 0, 0.5)), t=np.zeros(201))
    assert yaw(qf.estimate(recording, constant_dt=0.01).quat[-1]) == pytest.approx(np.degrees(1), abs=0.1)
    assert "constant_dt" in event(qf.estimate(recording), "clock_stalled").message


def test_setting_the_clock_forward_moves_nothing():
    recording = record(10, (0, 0, 0.001))
    recording.t[500:] += 6 * 365 * 86400
    result = qf.estimate(recording)
    moved = Rotation.from_quat(result.quat[500:600]) * Rotation.from_quat(result.quat[499]).inv()
    assert np.degrees(moved.magnitude()).max() < 0.1
    assert faults(result) == {"clock_jumped"}


@pytest.mark.parametrize("numba", ["0", "1"], ids=["plain", "compiled"])
def test_a_second_playing_equals_the_first(numba, monkeypatch):
    monkeypatch.setenv("QUAT_FILTERS_NUMBA", numba)
    once = record(10, (0.1, 0, 0.3), field=FIELD)
    twice = qf.Recording(*(np.concatenate([each, each]) for each in (once.t, once.gyro, once.accel)))
    result = qf.estimate(with_stream(twice, Source.MAGNETOMETER, twice.t, np.tile(fields(once), (2, 1))))
    np.testing.assert_array_equal(*np.split(result.quat, 2))
    assert faults(result) == {"clock_rewound"}


@pytest.mark.parametrize("wrong", [0.0, 97.0, 110.0, 1e9])
def test_one_wrong_stamp_costs_no_heading(wrong):
    recording = record(6, lambda t: (0, 0, 0.5 * (t < 2)))
    recording.t[:] += 100
    recording.t[400] = wrong
    assert np.abs(errors(qf.estimate(recording), recording)[-1]).max() < 0.3


def repeated(t):
    return t[np.arange(len(t)) // 2 * 2]


def swapped(t):
    order = np.arange(len(t))
    order[5:-1:10], order[6::10] = order[6::10].copy(), order[5:-1:10].copy()
    return t[order]


def in_bursts(t):
    index = np.arange(len(t))
    left = -index % 24  # samples until the one with which the burst is read
    return t + left * 0.01 - left * 5e-5


@pytest.mark.parametrize("stamp", [repeated, swapped, in_bursts])
def test_uneven_stamps_still_count_the_rotation(stamp):
    recording = record(9.61, (0, 0, 0.5))
    result = qf.estimate(replace(recording, t=stamp(recording.t)))
    assert faults(result) <= {"out_of_order"}
    assert np.abs(errors(result, recording)[-1]).max() < 0.5


def test_samples_stamped_in_bursts_are_spread_out_again():
    recording = record(12, lambda t: (0, 0, 0 if t < 3 else 2 if t % 0.7 < 0.35 else -2))
    result = qf.estimate(replace(recording, t=in_bursts(recording.t)))
    assert np.abs(errors(result, recording)[:, 2]).max() < 1


def test_honest_uneven_stamps_are_trusted():
    t = np.cumsum(np.exp(np.random.default_rng(1).uniform(np.log(5e-5), np.log(0.24), 600)))
    recording = qf.Recording(t, np.tile([0, 0, 0.5], (600, 1)), np.tile([0, 0, 9.81], (600, 1)))
    expected = Rotation.from_rotvec([0, 0, 0.5 * (t[-1] - t[0])])
    assert np.degrees((Rotation.from_quat(qf.estimate(recording).quat[-1]) * expected.inv()).magnitude()) < 0.5


@pytest.mark.parametrize("hertz", [2, 5])
def test_a_slow_imu_is_no_string_of_gaps(hertz):
    recording = record(60, start=(10, 0, 0), hertz=hertz)
    result = qf.estimate(recording)
    assert sum(each.count for each in result.events if each.kind == "gap") < 10
    assert tilt_error(result, recording)[-1] < 0.5
