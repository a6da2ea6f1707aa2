"""An output, or the reason for none."""

from dataclasses import replace

import numpy as np
import pytest
from table_top import FIELD, Rotation, errors, event, faults, fields, record, states, tilt_error, with_stream, yaw

import quat_filters as qf
from quat_filters.estimation.inputs.sources import Source, Stream


def rocking(t):
    return (0.5, 0.2, 0) if t % 4 < 2 else (-0.5, -0.2, 0)


def test_clean_data_gives_no_fault():
    assert faults(qf.estimate(record(30, rocking, field=FIELD))) == set()


def test_tilt_comes_at_once_without_the_magnetometer():
    recording = record(1, start=(20, -10, 0))
    assert tilt_error(qf.estimate(recording, use_mag=True), recording).max() < 0.5


@pytest.mark.parametrize("offset", [12.0, -12.0, 1.7e9])
def test_a_magnetometer_on_another_clock_is_used_and_reported(offset):
    recording = record(30, (0, 0, 0.2), start=(0, 0, 40), field=FIELD)
    result = qf.estimate(with_stream(recording, Source.MAGNETOMETER, recording.t + offset, fields(recording)))
    assert f"{offset:+.1f} s" in event(result, "foreign_clock").message
    assert abs(errors(result, recording)[-1, 2]) < 1


def test_nan_fields_cost_no_output_and_no_tilt():
    recording = record(15, rocking, field=FIELD, hertz=200)
    values = fields(recording)[::2].copy()
    values[::2] = np.nan
    result = qf.estimate(with_stream(recording, Source.MAGNETOMETER, recording.t[::2], values))
    alone = qf.estimate(recording, use_mag=False)
    assert event(result, "not_finite").count == len(values) // 2
    assert tilt_error(result, recording).mean() < tilt_error(alone, recording).mean() + 0.02


def test_no_attitude_is_claimed_without_gravity():
    recording = record(5)
    result = qf.estimate(replace(recording, accel=recording.accel - [0, 0, 9.81]))
    assert np.isnan(result.quat).all()
    assert "gravity is missing" in event(result, "no_gravity").message


def test_one_jolt_in_data_without_gravity_is_soon_disowned():
    recording = record(8)
    recording.accel[:] -= [0, 0, 9.81]
    recording.accel[0] = [6, 0, 0]
    assert np.isnan(qf.estimate(recording).quat[300:]).all()


@pytest.mark.parametrize(("factor", "kind"), [(1 / 9.81, "accel_in_g"), (3.28, "accel_scale"), (102, "accel_scale")])
def test_a_wrong_accelerometer_unit_is_named(factor, kind):
    recording = record(3)
    assert "m/s^2" in event(qf.estimate(replace(recording, accel=recording.accel * factor)), kind).message


@pytest.mark.parametrize(("factor", "kind"), [(np.degrees(1), "gyro_in_degrees"), (-1, "gyro_reversed")])
def test_a_gyro_that_disagrees_with_the_accelerometer_is_named(factor, kind):
    recording = record(10, rocking)
    assert kind in faults(qf.estimate(replace(recording, gyro=recording.gyro * factor)))


@pytest.mark.parametrize("factor", [1e4, 1e6, 1e11])
def test_any_scale_of_field_works(factor):
    recording = record(3, start=(10, 5, 70), field=FIELD)
    scaled = with_stream(recording, Source.MAGNETOMETER, recording.t, fields(recording) * factor)
    np.testing.assert_allclose(qf.estimate(scaled).quat, qf.estimate(recording).quat, atol=1e-9)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30, -1e300])
@pytest.mark.parametrize("sensor", ["gyro", "accel", "t"])
def test_a_bad_sample_is_counted_and_leaves_no_trace(sensor, value):
    recording = record(3, (0.1, 0, 0.3))
    without = qf.Recording(*(np.delete(each, 150, 0) for each in (recording.t, recording.gyro, recording.accel)))
    getattr(recording, sensor)[150] = value
    result = qf.estimate(recording)
    assert [each.count for each in result.events if each.is_fault] == [1]
    np.testing.assert_array_equal(np.delete(result.quat, 150, 0), qf.estimate(without).quat)
    np.testing.assert_array_equal(result.quat[150], result.quat[149])


def test_a_wrong_first_sample_is_not_settled_and_is_soon_forgotten():
    recording = record(3.01)
    recording.accel[0] = [3, 0, 9.3]
    found = states(recording)
    assert not found[0].status.settled
    assert np.sqrt(found[0].covariance[1, 1]) > np.arctan2(3, 9.3) / 3
    assert found[-1].status.settled
    assert found[-1].status.at_rest
    assert tilt_error(qf.estimate(recording), recording)[-1] < 1


def test_mounting_gives_the_robots_attitude():
    mounting, field_mounting = Rotation.from_euler("xyz", [1.5, 0.2, -1]), Rotation.from_euler("z", np.pi / 2)
    robot = record(5, (0, 0, 0.3), start=(0, 20, 30), field=FIELD)
    field = Stream(robot.t, (mounting * field_mounting).inv().apply(fields(robot)))
    gyro, accel = mounting.inv().apply(robot.gyro), mounting.inv().apply(robot.accel)
    sensor = qf.Recording(robot.t, gyro, accel, {Source.MAGNETOMETER: field})
    result = qf.estimate(sensor, mounting=[1.5, 0.2, -1], mag_mounting=[0, 0, np.pi / 2])
    assert np.abs(errors(result, robot)[-1]).max() < 1


def test_calibration_undoes_the_sensors_errors():
    clean = record(5, (0.1, 0, 0.3), field=FIELD)
    matrix = np.array([[1.05, 0.02, 0], [0.01, 0.9, 0], [0, 0.03, 1.1]])
    sensitivity, slope, iron = 1e-3 * matrix, np.array([1e-3, 0, -2e-3]), np.array([1e-5, -3e-5, 2e-5])
    gyro = clean.gyro + clean.accel @ sensitivity.T + 10 * slope
    raw = qf.Recording(clean.t, gyro, clean.accel @ matrix.T + [0.3, 0.1, -0.2])
    raw = with_stream(raw, Source.MAGNETOMETER, clean.t, fields(clean) @ matrix.T + iron)
    result = qf.estimate(
        with_stream(raw, Source.TEMPERATURE, [0.0], [35.0]),
        accel_bias=[0.3, 0.1, -0.2],
        accel_matrix=np.linalg.inv(matrix),
        mag_matrix=np.linalg.inv(matrix),
        gyro_g_sensitivity=sensitivity,
        gyro_temperature_slope=slope,
        **dict(zip(["mag_bias_x", "mag_bias_y", "mag_bias_z"], iron, strict=True)),
    )
    np.testing.assert_allclose(result.quat, qf.estimate(clean).quat, atol=1e-9)


def test_a_known_bias_is_used_from_the_start():
    recording = record(5, (0, 0, 0.5))
    result = qf.estimate(replace(recording, gyro=recording.gyro + np.array([0, 0, 0.05])), gyro_bias=[0, 0, 0.05])
    assert abs(errors(result, recording)[-1, 2]) < 0.2


@pytest.mark.parametrize(
    ("frame", "axes"), [("ned", [[0, 1, 0], [1, 0, 0], [0, 0, -1]]), ("nwu", [[0, 1, 0], [-1, 0, 0], [0, 0, 1]])]
)
def test_world_frame_turns_attitude_and_covariance(frame, axes):
    recording = record(2, start=(10, 20, 30), field=FIELD)
    enu, turned = qf.estimate(recording), qf.estimate(recording, world_frame=frame)
    np.testing.assert_allclose(
        Rotation.from_quat(turned.quat).as_matrix(), axes @ Rotation.from_quat(enu.quat).as_matrix(), atol=1e-9
    )
    np.testing.assert_allclose(turned.covariance, axes @ enu.covariance @ np.transpose(axes), atol=1e-12)


def test_stateless_follows_each_sample_and_a_fixed_error_is_published():
    recording = record(1, start=(0, 0, 50), field=FIELD)
    result = qf.estimate(
        replace(recording, gyro=recording.gyro + 1), stateless=True, orientation_stddev=0.1, yaw_offset=0.1
    )
    assert np.abs(yaw(result.quat) - 50 - np.degrees(0.1)).max() < 3
    np.testing.assert_allclose(result.covariance[-1], 0.01 * np.eye(3))


def test_a_message_is_still_taken_after_a_flood_has_overrun_an_inbox():
    estimator = qf.Estimator()
    for k in range(20):
        for _ in range(200 * (k == 2)):
            estimator.add_temperature(k / 100, 20.0)
        if k == 10:
            estimator.set_pose(k / 100, Rotation.from_euler("z", 1.0).as_quat())
        state = estimator.add_imu(k / 100, (0, 0, 0), (0, 0, 9.81))
    assert Rotation.from_quat(state.quat).as_rotvec()[2] == pytest.approx(1.0, abs=0.01)
