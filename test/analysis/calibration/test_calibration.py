from dataclasses import replace

import numpy as np
import pytest

from quat_filters import InputError
from quat_filters import simulation as sim
from quat_filters.analysis.calibration import calibrate
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry import batch

HARD_IRON = np.array([35e-6, -60e-6, 15e-6])
SOFT_IRON = np.array([[1.10, 0.05, -0.03], [0.05, 0.93, 0.04], [-0.03, 0.04, 0.98]])
SOFT_IRON /= np.cbrt(np.linalg.det(SOFT_IRON))  # No fit can tell the sensor's gain from the field's strength.
ACCEL_BIAS, ACCEL_SCALE = (0.3, -0.2, 0.4), (1.03, 0.97, 1.015)
COMPASS = sim.Magnetometer(sim.Triad(noise=6e-8, bias=HARD_IRON, matrix=SOFT_IRON))
SENSORS = sim.Sensors(
    sim.Triad(noise=2e-4, bias=(0.01, -0.02, 0.005)), sim.Triad(3e-3, ACCEL_BIAS, matrix=np.diag(ACCEL_SCALE)), COMPASS
)
LEVEL_SENSORS = replace(SENSORS, accel=sim.Triad(noise=3e-3))


def record(trajectory, sensors=SENSORS, duration=60, seed=0):
    return sim.simulate(trajectory, sensors, duration=duration, rate=50, seed=seed)


def fitted(recording, *only, **parameters):
    return calibrate(recording, recording.settings(parameters), only)


def iron_of(outcome):
    found = outcome.parameters
    return np.array([found[f"mag_bias_{axis}"] for axis in "xyz"]), np.reshape(found["mag_matrix"], (3, 3))


def field_of(recording):
    return recording.streams[Source.MAGNETOMETER].values


def circling(mounting=(0, 0, 0), rate=0.3, rocking=0.02):
    def attitude(t):
        body = batch.from_euler(np.column_stack([rocking * np.sin(1.3 * t), rocking * np.sin(0.7 * t), rate * t]))
        return batch.multiply(body, batch.from_euler(mounting))

    return sim.Trajectory(attitude)


@pytest.mark.parametrize("seed", range(4))
def test_hard_iron_is_found_within_1_microtesla_and_scale_within_1_percent(seed):
    bias, matrix = iron_of(fitted(record(sim.hand_held(seed=seed), seed=seed)))
    assert np.linalg.norm(bias - HARD_IRON) < 1e-6
    assert matrix @ SOFT_IRON == pytest.approx(np.eye(3), abs=0.01)


def test_a_passing_magnet_glitches_and_a_long_rest_do_not_move_the_fit():
    waved = sim.hand_held()
    late = sim.Trajectory(lambda t: waved.attitude(t - 300))
    disturbed = replace(COMPASS, disturbance=(30e-6, 0, -20e-6), disturbed=(320, 327))
    recording = record(late, replace(SENSORS, magnetometer=disturbed), duration=370)
    field_of(recording)[::997] = 4.9e-3
    field_of(recording)[1::2] = np.nan
    bias, matrix = iron_of(fitted(recording))
    assert np.linalg.norm(bias - HARD_IRON) < 1e-6
    assert matrix @ SOFT_IRON == pytest.approx(np.eye(3), abs=0.01)


def test_the_field_may_be_in_any_unit_and_configured_axes_are_kept():
    recording = record(sim.hand_held())
    field_of(recording)[:] *= 1e7
    swap = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    bias, matrix = iron_of(fitted(recording, mag_matrix=swap))
    assert bias == pytest.approx(1e7 * HARD_IRON, abs=10)
    assert matrix @ SOFT_IRON == pytest.approx(swap, abs=0.01)


@pytest.mark.parametrize("mounting", [(0, 0, 0), (np.pi / 2, 0, 0.4)])
def test_a_compass_swing_gives_the_heading_within_2_degrees(mounting):
    recording = record(circling(mounting), LEVEL_SENSORS)
    outcome = fitted(recording)
    assert outcome.fits["mag"].method == "compass swing"
    bias, matrix = iron_of(outcome)
    level = record(
        circling(mounting, rocking=0),
        replace(SENSORS, magnetometer=replace(COMPASS, errors=replace(COMPASS.errors, noise=0))),
    )
    east, north, _ = batch.rotate(level.reference.quat, (field_of(level) - bias) @ matrix.T).T
    assert np.degrees(abs(np.arctan2(east, north)).max()) < 2


@pytest.mark.parametrize(("duration", "poses"), [(35, 6), (156, 26)])
def test_accelerometer_bias_and_scale_come_from_static_poses(duration, poses):
    outcome = fitted(record(sim.poses(), duration=duration), "accel")
    assert outcome.fits["accel"].facts["coverage"] == f"{poses} poses"
    assert outcome.parameters["accel_bias"] == pytest.approx(ACCEL_BIAS, abs=0.01)
    assert np.reshape(outcome.parameters["accel_matrix"], (3, 3)) * ACCEL_SCALE == pytest.approx(np.eye(3), abs=0.01)


def test_gyro_terms_are_fitted_where_the_log_shows_them():
    sensitivity = np.array([[2e-4, 0, 1e-4], [0, -3e-4, 0], [0, 0, 1e-4]])
    gyro = replace(SENSORS.gyro, temperature_slope=(4e-4, -2e-4, 0), g_sensitivity=sensitivity)
    found = fitted(record(sim.poses(), replace(SENSORS, gyro=gyro, thermometer=sim.Thermometer()), 156)).parameters
    assert found["gyro_temperature_slope"] == pytest.approx(gyro.temperature_slope, abs=2e-5)
    assert found["gyro_g_sensitivity"] == pytest.approx(sensitivity.ravel(), abs=2e-5)
    at_25 = found["gyro_bias"] + np.multiply(found["gyro_temperature_slope"], 25 - found["gyro_temperature"])
    assert at_25 == pytest.approx(gyro.bias, abs=2e-4)

    plain = fitted(record(sim.poses(), replace(SENSORS, thermometer=sim.Thermometer()), 156), "gyro")
    assert plain.parameters == {"gyro_bias": pytest.approx(gyro.bias, abs=1e-4)}


def test_a_gentle_bend_is_not_taken_for_gyro_bias():
    recording = record(sim.static(), duration=30)
    recording.gyro[500:, 2] += 0.02
    recording.accel[500:, 2] += 0.4 * np.sin(np.pi * 20 * recording.t[500:])  # the road
    recording.accel[500:520, 0] += 1.0
    assert fitted(recording, "gyro").parameters["gyro_bias"] == pytest.approx(SENSORS.gyro.bias, abs=2e-4)


def test_a_sensor_that_never_turned_is_refused_but_can_give_its_gyro_bias():
    recording = record(sim.static())
    with pytest.raises(InputError, match=r"(?s)never turned.*--only gyro"):
        fitted(recording)
    assert fitted(recording, "gyro").parameters["gyro_bias"] == pytest.approx(SENSORS.gyro.bias, abs=1e-4)


def test_six_axes_that_moved_get_the_bias_that_they_did_show():
    waved = sim.hand_held()
    recording = record(sim.Trajectory(lambda t: waved.attitude(t - 5)), replace(SENSORS, magnetometer=None), 20)
    assert fitted(recording).parameters == {"gyro_bias": pytest.approx(SENSORS.gyro.bias, abs=3e-4)}


def test_a_compass_with_other_axes_has_them_mended():
    recording = record(sim.hand_held())
    swap = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    field_of(recording)[:] = field_of(recording) @ swap.T
    assert iron_of(fitted(recording))[1] @ swap @ SOFT_IRON == pytest.approx(np.eye(3), abs=0.01)


def test_a_sound_compass_in_an_uneven_field_is_left_as_it_is():
    recording = record(sim.hand_held(), replace(SENSORS, magnetometer=sim.Magnetometer(sim.Triad(noise=6e-8))))
    field_of(recording)[:] *= 1 + 0.03 * np.sin(0.9 * recording.t)[:, None]
    bias, matrix = iron_of(fitted(recording))
    assert not bias.any() and np.array_equal(matrix, np.eye(3))


def test_the_few_values_of_a_coarse_sensor_at_rest_are_no_sphere():
    recording = record(sim.static())
    field_of(recording)[:] = 3e-5 + 6e-7 * np.random.default_rng(0).integers(0, 2, field_of(recording).shape)
    with pytest.raises(InputError, match="never turned"):
        fitted(recording)


@pytest.mark.parametrize(
    "trajectory", [sim.sinusoid(), sim.sinusoid(0.45), circling(rate=0.03), sim.hand_held(rate=0.1), sim.take_off()]
)
def test_too_little_turning_is_refused(trajectory):
    with pytest.raises(InputError, match=r"mag: .*Turn the sensor"):
        fitted(record(trajectory, LEVEL_SENSORS))


def test_a_field_that_no_calibration_explains_is_refused():
    recording = record(sim.hand_held())
    field_of(recording)[:] += 15e-6 * np.sin(np.outer(recording.t, [0.5, 0.8, 1.1]))
    with pytest.raises(InputError, match="disturbed"):
        fitted(recording)
    field_of(recording)[:] = batch.normalise(field_of(recording))
    with pytest.raises(InputError, match="raw field"):
        fitted(recording)


def test_poses_that_never_turn_an_axis_over_are_refused():
    def attitude(t):
        return batch.from_euler(np.outer(t // 4, [np.pi / 4, 0, 0]))

    with pytest.raises(InputError, match="both up and down"):
        fitted(record(sim.Trajectory(attitude), duration=32), "accel")


def weaving(t):
    """Level, and never still: the rate of turn is at its steadiest where it is 4 deg/s."""
    return batch.from_yaw(0.27 * t + 0.2 / 0.15 * np.sin(0.15 * t))


def test_a_slow_turn_is_no_rest():
    recording = record(sim.Trajectory(weaving), replace(LEVEL_SENSORS, gyro=sim.Triad(noise=2e-4)))
    assert "gyro_bias" not in fitted(recording).parameters
    with pytest.raises(InputError, match="slow turn"):
        fitted(replace(recording, streams={}), "gyro")


@pytest.mark.parametrize("axis", [(0, 0, 1), (1, 0, 0)])
@pytest.mark.parametrize("noise", [3e-8, 1e-7])
def test_turns_about_one_axis_are_no_ellipsoid(axis, noise):
    compass = sim.Magnetometer(sim.Triad(noise=noise, bias=(12e-6, -8e-6, 0)))
    turning = sim.Trajectory(lambda t: batch.from_rotation_vector(np.outer(0.3 * t, axis)))
    recording = record(turning, replace(LEVEL_SENSORS, magnetometer=compass))
    if axis[2]:
        assert iron_of(fitted(recording))[0] == pytest.approx([12e-6, -8e-6, 0], abs=2e-7)
    else:
        with pytest.raises(InputError, match="Turn the sensor"):
            fitted(recording, "mag")
