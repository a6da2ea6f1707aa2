"""Heading from the magnetometer, from GNSS, or from nothing."""

from dataclasses import replace

import numpy as np
import pytest
from table_top import (
    FIELD,
    METRE,
    Rotation,
    errors,
    event,
    faults,
    record,
    rms,
    states,
    with_headings,
    with_stream,
    yaw,
)

import quat_filters as qf
from quat_filters import simulation
from quat_filters.estimation.inputs.sources import Source, Stream

EPOCHS = np.arange(0, 10, 0.2)
# One filter that takes a measured attitude, and one whose output the estimator must steer.
either_kind = pytest.mark.parametrize("name", ["eskf", "madgwick"])


@pytest.mark.parametrize("side", [0.2, -0.2])
@pytest.mark.parametrize("start", [0.0, 1.0])
def test_yaw_starts_at_initial_yaw_whatever_the_tilt(side, start):
    state = qf.estimate(qf.Recording(np.zeros(1), np.zeros((1, 3)), np.array([[0, side, 9.8]])), initial_yaw=start)
    assert yaw(state.quat[0]) == pytest.approx(np.degrees(start))


@either_kind
@pytest.mark.parametrize(("declination", "expected"), [(0, 90), (10, 80)])
def test_declination_is_east_positive(name, declination, expected):
    result = qf.estimate(record(3, field=[20e-6, 0, -40e-6]), name, declination=np.radians(declination))
    assert yaw(result.quat[-1]) == pytest.approx(expected, abs=1)


def test_the_fix_brings_true_north_and_says_so():
    pytest.importorskip("pygeomag")
    # The World Magnetic Model's own test point: 80 N, 0 E at the start of 2025 has a declination of 1.28 deg.
    recording = with_stream(record(10, field=FIELD), Source.FIX, [5.0], [80.0, 0.0, 0.0, 1.0])
    epoch = 1_735_689_600
    streams = {source: replace(each, t=each.t + epoch) for source, each in recording.streams.items()}
    recording = replace(recording, t=recording.t + epoch, streams=streams)
    result = qf.estimate(recording)
    assert "+1.28 deg" in event(result, "declination").message
    assert yaw(result.quat[[490, -1]]) == pytest.approx([0, -1.28], abs=0.2)
    assert yaw(qf.estimate(recording, declination=0.0).quat[-1]) == pytest.approx(0, abs=0.2)


def test_require_heading_claims_nothing_until_there_is_one():
    found = states(with_headings(record(6), EPOCHS[EPOCHS > 3], 50), require_heading=True)
    assert not any(state.has_attitude for state in found[:320])
    assert found[100].status.aligned
    assert found[100].status.heading_source == "none"
    assert all(abs(yaw(state.quat) - 50) < 0.5 for state in found if state.has_attitude)
    assert found[-1].status.heading_source == "gnss_attitude"


@either_kind
@pytest.mark.parametrize(
    ("parameters", "expected"),
    [({}, 30), ({"heading_convention": "compass"}, 60), ({"heading_offset": np.pi / 2}, -60)],
)
def test_conventions_of_a_measured_heading(name, parameters, expected):
    result = qf.estimate(with_headings(record(5), EPOCHS, 30), name, **parameters)
    assert yaw(result.quat[-1]) == pytest.approx(expected, abs=0.5)


@either_kind
def test_gnss_outranks_the_magnetometer_and_the_change_is_an_event(name):
    result = qf.estimate(with_headings(record(22, field=FIELD), 5 + EPOCHS, 25), name)
    assert yaw(result.quat[[400, 1400, -1]]) == pytest.approx([0, 25, 25], abs=1)
    assert [each.message.split()[-1] for each in result.events if each.kind == "heading_source"] == [
        "magnetometer",
        "gnss_attitude",
        "magnetometer",
    ]


@pytest.mark.parametrize("rest", [0, 5])
@pytest.mark.parametrize("rate", [0.1, 0.5])
def test_a_heading_that_turns_against_the_gyro_is_rejected(rest, rate):
    recording = record(30, lambda t: (0, 0, rate * (t > rest)))
    result = qf.estimate(with_headings(recording, recording.t[::20], 90 - yaw(recording.reference.quat[::20])))
    assert "heading_convention" in event(result, "heading_mirrored").message
    turned = np.unwrap(np.radians(yaw(result.quat[2000:])))
    assert turned[-1] - turned[0] == pytest.approx(10 * rate, abs=0.03)
    assert result.covariance[-1, 2, 2] > 1


@pytest.mark.parametrize(
    "values",
    [
        [0, 0, 0.7071, 0.7071, 1000, 1000, 1000],
        [0, 0, 0.7071, 0.7071, -1, 0, 0],
        [np.nan] * 4 + [0, 0, 0],
        [0, 0, 0, 0, 0, 0, 0],
    ],
)
def test_an_invalid_attitude_is_ignored_for_alignment_too(values):
    result = qf.estimate(with_stream(record(5), Source.ATTITUDE, EPOCHS, values))
    assert abs(yaw(result.quat[-1])) < 0.2
    assert result.covariance[-1, 2, 2] > 1
    assert faults(result) == {"invalid"}


def test_velocity_without_a_fix_is_ignored():
    recording = with_stream(record(10), Source.FIX, EPOCHS, [np.nan, np.nan, np.nan, 0])
    result = qf.estimate(with_stream(recording, Source.VELOCITY, EPOCHS, [0, 5, 0, 0, 0, 0]), vehicle="ground")
    assert result.covariance[-1, 2, 2] > 1


@pytest.mark.parametrize("roll_variance", [-1, 1000])
def test_only_the_valid_axes_of_an_attitude_are_used(roll_variance):
    recording = record(10, start=(15, 5, 60))
    recording.accel[:] += [0.1, 0, 0]  # 0.6 deg of pitch, which only the antennas can put right
    quat = Rotation.from_euler("xyz", [0, 5, 60], degrees=True).as_quat()
    result = qf.estimate(with_stream(recording, Source.ATTITUDE, EPOCHS, [*quat, roll_variance, 1e-6, 1e-6]))
    assert Rotation.from_quat(result.quat[-1]).as_euler("xyz", degrees=True) == pytest.approx([15, 5, 60], abs=0.2)


def test_a_weightless_body_aligns_from_a_measured_attitude():
    recording = simulation.scenario("spacecraft", duration=60)
    quat = qf.estimate(recording).quat[-1]
    assert (Rotation.from_quat(quat).inv() * Rotation.from_quat(recording.reference.quat[-1])).magnitude() < 0.01


@either_kind
def test_a_late_heading_is_applied_at_its_own_time(name):
    recording = record(10, lambda t: (0, 0, 1.0 if t % 4 < 2 else -1.0))
    late = with_headings(recording, recording.t[::20] + 0.4, yaw(recording.reference.quat[::20]))
    assert np.abs(errors(qf.estimate(late, name, gnss_delay=0.4), recording)[200:, 2]).max() < 0.5


def test_a_heading_that_stays_wrong_wins_in_the_end_and_one_that_does_not_never():
    t = np.arange(0, 40, 0.2)
    result = qf.estimate(with_headings(record(40), t, np.where((abs(t - 8) < 3) | (t > 20), 70, 10)))
    assert np.abs(yaw(result.quat[200:2500]) - 10).max() < 0.5
    assert yaw(result.quat[-1]) == pytest.approx(70, abs=0.5)


@pytest.mark.parametrize("seed", range(3))
def test_a_drive_with_outliers_delay_and_an_outage(seed):
    recording = simulation.scenario("dual_antenna", seed=seed)
    assert rms(errors(qf.estimate(recording), recording)[200:, 2]) < 0.5


def test_real_heading_errors_do_no_harm(shared):
    trolley = np.load(shared / "logs/gnss/dual_antenna_trolley.npz")
    t = trolley["heading_t"] - trolley["heading_t"][0]
    recording = record(t[-1], lambda time: (0, 0, 0.1 * (time % 40 < 20)), hertz=20)
    true = np.interp(t, recording.t, np.unwrap(np.radians(yaw(recording.reference.quat))))
    measured = np.degrees(true + trolley["heading"] - trolley["ref_heading"])
    result = qf.estimate(with_headings(recording, t, measured, trolley["heading_sd"] ** 2))
    error = errors(result, recording)[result.covariance[:, 2, 2] < 1, 2]
    assert len(error) > 0.85 * len(recording.t)
    assert rms(error) < 0.7  # the receiver's own, where it claims to be good
    assert np.abs(error).max() < 5


def drive_north(speed, seconds):
    """A vehicle that faces north, with fixes alone. `speed` is a function of time."""
    recording = record(seconds, start=(0, 0, 90))
    recording.accel[:, 0] += np.gradient(speed(recording.t), recording.t)
    north = np.cumsum(speed(recording.t))[::20] * 0.01
    noise = np.random.default_rng(0).normal(0, 0.1, (2, len(north)))
    fixes = np.column_stack([47 + (north + noise[0]) * METRE, 8 + noise[1] * METRE, 0 * north, 0 * north + 0.25])
    return with_stream(recording, Source.FIX, recording.t[::20], fixes)


@either_kind
def test_fixes_alone_give_a_ground_vehicle_its_heading_and_reversing_keeps_it(name):
    recording = drive_north(lambda t: np.interp(t, [20, 24], [2, -2]), 50)
    found = states(recording, filter=name, vehicle="ground")
    assert not found[50].status.heading_aligned
    assert found[1000].status.heading_source == "gnss_motion"
    assert np.abs(yaw([state.quat for state in found[1000:]]) - 90).max() < 5


def test_wheel_speed_tells_that_the_first_move_is_backward():
    recording = drive_north(lambda t: 0 * t - 2, 15)
    recording = with_stream(recording, Source.AIRSPEED, recording.t[::10], [-2, 0])
    assert yaw(qf.estimate(recording, vehicle="ground").quat[-1]) == pytest.approx(90, abs=5)


def test_fixes_at_rest_give_no_heading():
    assert qf.estimate(drive_north(lambda t: 0 * t, 60), vehicle="ground").covariance[-1, 2, 2] > 1


def test_acceleration_gives_any_body_its_heading():
    recording = simulation.scenario("ground_vehicle")
    assert rms(errors(qf.estimate(recording, vehicle="generic"), recording)[6000:, 2]) < 2


@pytest.mark.parametrize("start", [0, 5, 12, 20])
def test_the_huskys_fixes_give_the_direction_of_its_track(shared, start):
    """It is slow, and meets multipath at 30 s. The later it is started, the less it has learnt by then."""
    pytest.importorskip("rosbags")
    recording = qf.load(shared / "logs/bags/husky_gnss.bag")
    if start:
        fixes, begin = recording.streams[Source.FIX], recording.t[0] + start
        rows, streams = (
            recording.t >= begin,
            {Source.FIX: Stream(*(x[fixes.t >= begin] for x in (fixes.t, fixes.values)))},
        )
        recording = qf.Recording(recording.t[rows], recording.gyro[rows], recording.accel[rows], streams)
    mounting = Rotation.from_matrix([[0, 0, -1], [-1, 0, 0], [0, 1, 0]])  # forward along -z, up along +y
    result = qf.estimate(recording, vehicle="ground", mounting=mounting.as_euler("xyz"))
    fixes = recording.streams[Source.FIX]
    heading = np.interp(fixes.t, result.t, np.unwrap(np.radians(yaw(result.quat))))
    place = (fixes.values[:, 1] * np.cos(np.radians(fixes.values[0, 0])) + 1j * fixes.values[:, 0]) / METRE
    chord = place[10:] - place[:-10]  # 4 s
    straight = (np.abs(chord) > 2) & (np.abs(heading[10:] - heading[:-10]) < np.radians(10))
    miss = np.degrees(np.abs(np.angle(chord / np.exp(1j * heading[5:-5]))))[straight]
    assert len(miss) > 100
    assert np.median(miss) < 10
