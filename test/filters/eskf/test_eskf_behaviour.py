"""What the default filter learns, what it refuses to learn, and how it recovers."""

from dataclasses import replace

import numpy as np
import pytest
from table_top import FIELD, errors, faults, fields, record, rms, states, tilt_error, yaw

import quat_filters as qf
from quat_filters import simulation
from quat_filters.estimation.inputs.sources import Source


def test_a_bias_is_learnt_at_rest():
    recording = record(120)
    recording.gyro[:, 2] += 0.005
    result = qf.estimate(recording)
    assert result.gyro_bias[-1, 2] == pytest.approx(0.005, abs=2e-4)
    assert np.abs(yaw(result.quat)).max() < 1


def test_a_slow_turn_after_rest_is_no_bias():
    result = qf.estimate(record(40, lambda t: (0, 0, 0.1 * (t >= 10))))
    assert yaw(result.quat[-1]) == pytest.approx(np.degrees(3), abs=2)


@pytest.mark.parametrize("rate", [(0, 0, 0.05), (0.02, 0, 0)])
def test_a_slow_turn_from_the_start_is_no_bias_where_another_sensor_shows_it(rate):
    recording = record(40, rate, field=FIELD)
    assert np.abs(errors(qf.estimate(recording), recording)[500:]).max() < 2


def test_a_bias_that_jumps_is_learnt_again():
    recording = record(150, field=FIELD)
    recording.gyro[2000:] += [0.02, -0.01, 0.02]
    result = qf.estimate(recording)
    assert np.abs(errors(result, recording)[-1]).max() < 2
    assert result.gyro_bias[-1] == pytest.approx([0.02, -0.01, 0.02], abs=3e-3)


def test_a_passing_disturbance_moves_neither_tilt_nor_yaw():
    recording = record(50, field=FIELD)
    calm = qf.estimate(recording)
    fields(recording)[3000:4000, 0] += 30e-6
    result = qf.estimate(recording)
    assert np.abs(tilt_error(result, recording) - tilt_error(calm, recording)).max() < 0.02
    assert np.abs(yaw(result.quat[100:])).max() < 2
    assert [state.status.disturbed for state in states(recording)[2500::1000]] == [False, True, False]


@pytest.mark.parametrize(
    ("changed", "expected"), [((30e-6, 20e-6, -40e-6), 0), ((20e-6, 0, -40e-6), 90)], ids=["stronger", "only turned"]
)
def test_at_rest_a_changed_field_takes_the_yaw_only_if_it_is_the_earths_still(changed, expected):
    recording = record(120, field=FIELD)
    fields(recording)[3000:] += changed - FIELD
    assert yaw(qf.estimate(recording).quat[-1]) == pytest.approx(expected, abs=2)


@pytest.mark.parametrize("trajectory", [simulation.hand_held(), simulation.ground_vehicle()], ids=["waved", "driven"])
def test_large_hard_iron_is_learnt(trajectory):
    compass = simulation.Magnetometer(simulation.Triad(noise=4e-8, bias=(15e-6, -25e-6, 10e-6)))
    recording = simulation.simulate(trajectory, simulation.Sensors(magnetometer=compass), duration=180)
    assert rms(errors(qf.estimate(recording), recording)[-3000:, 2]) < 5


def test_without_a_heading_source_the_yaw_variance_is_large_and_grows():
    variances = np.einsum("nii->ni", qf.estimate(record(60)).covariance)
    assert (variances > 0).all()
    assert variances[0, 2] > 1
    assert (np.diff(variances[500::500, 2]) > 0).all()
    assert variances[-1, :2].max() < np.radians(1) ** 2


def flicked(t):
    return (12.0 if 10 <= t < 10.2 else 0, 0, 0)


def clip(recording):
    return replace(recording, gyro=np.clip(recording.gyro, -4.4, 4.4))


def lose_samples(recording):
    keep = (recording.t < 9.6) | (recording.t > 10.19)
    reference = replace(recording.reference, quat=recording.reference.quat[keep])
    return qf.Recording(recording.t[keep], recording.gyro[keep], recording.accel[keep], reference=reference)


def shock(recording):
    recording.accel[1017:1020] += [150, 80, 0]
    recording.gyro[1017:1020] += [5, -4, 0]  # A gyro is shaken too.
    return recording


def fall(recording):
    recording.accel[920:1015] = 0
    recording.accel[1015:1020] *= 20
    return recording


@pytest.mark.parametrize(
    ("harm", "parameters"),
    [(clip, {"gyro_range": 4.4}), (clip, {}), (lose_samples, {}), (shock, {}), (fall, {})],
    ids=["known range", "plateau", "gap", "shock", "free fall"],
)
@pytest.mark.parametrize("share", [1.0, 0.4])
def test_the_covariance_opens_and_the_tilt_is_back_within_three_seconds(harm, parameters, share):
    recording = harm(record(16, lambda t: np.multiply(flicked(t), share)))
    result = qf.estimate(recording, **parameters)
    variance = result.covariance[:, 0, 0]
    assert variance[(result.t > 9.5) & (result.t < 10.5)].max() > 4 * variance[900]
    assert tilt_error(result, recording)[result.t > 13.2].max() < 2


@pytest.mark.parametrize("degrees", [5, 12, 60, 180])
def test_a_rotation_that_the_gyro_missed_is_made_good_within_three_seconds(degrees):
    recording = record(16, lambda t: (np.radians(degrees) * 10 * (10 <= t < 10.095), 0, 0))
    recording.gyro[1000:1010] = 0
    assert tilt_error(qf.estimate(recording), recording)[1310:].max() < 2


@pytest.mark.parametrize("first", [(9.8, 0, 0), (0, 0, -9.8), (5, -5, 20)])
def test_a_wrong_first_attitude_is_gone_within_three_seconds(first):
    recording = record(8, field=FIELD)
    recording.accel[0] = first
    result = qf.estimate(recording)
    assert tilt_error(result, recording)[300:].max() < 2
    assert abs(errors(result, recording)[-1, 2]) < 3


@pytest.mark.parametrize("aid", [Source.VELOCITY, Source.AIRSPEED])
@pytest.mark.parametrize("vehicle", ["generic", "fixed_wing"])
@pytest.mark.parametrize("has_compass", [True, False])
def test_roll_holds_through_a_coordinated_turn(aid, vehicle, has_compass):
    sensors = simulation.Sensors(
        simulation.Triad(noise=2e-4, bias=(0.002, -0.003, 0.002)),
        simulation.Triad(noise=2e-3),
        simulation.Magnetometer() if has_compass else None,
        simulation.Gnss() if aid == Source.VELOCITY else None,
        simulation.Airspeed() if aid == Source.AIRSPEED else None,
    )
    recording = simulation.simulate(simulation.coordinated_turn(np.radians(30), 20), sensors, duration=150)
    result = qf.estimate(recording, vehicle=vehicle)
    assert tilt_error(result, recording)[300:].max() < 2
    assert faults(result) == set()
