"""What attitude_filter_node makes of its inputs."""

# ruff: noqa: E402

import math

import numpy as np
import pytest
from ros_harness import (
    FACING_NORTH,
    LEVEL,
    START,
    STILL,
    about_z,
    angles,
    claims,
    field,
    has,
    imu,
    message,
    nine_axes,
    numbers,
    require,
    yaw,
)

require("rclpy")

from geometry_msgs.msg import Vector3Stamped
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

MAG = ("imu/mag", field(0))
ROLLED_20 = (0.0, 9.81 * math.sin(math.radians(20)), 9.81 * math.cos(math.radians(20)))


def test_a_silent_magnetometer_delays_the_tilt_by_a_second_and_is_named(rig):
    biases = rig.listen("imu/gyro_bias", Vector3Stamped)
    rig.offer("imu/data_raw", imu(0), best_effort=True)
    rig.start()
    spread = np.diag([1.0, 2.0, 3.0])
    sent = [imu(k / 100, (0.0, 0.0, 0.001), ROLLED_20, angular_velocity_covariance=spread) for k in range(110)]
    outputs = rig.feed(sent)

    assert [claims(output) for output in outputs] == [False] * 100 + [True] * 10
    assert angles(outputs[100].orientation) == pytest.approx([20, 0, 0], abs=0.1)
    for given, output in zip(sent, outputs, strict=True):
        assert output.header == given.header
        assert output.angular_velocity == given.angular_velocity
        assert output.linear_acceleration == given.linear_acceleration
        assert np.array_equal(output.angular_velocity_covariance, spread.ravel())
    assert np.linalg.eigvalsh(outputs[100].orientation_covariance.reshape(3, 3)).min() > 0
    rig.wait(lambda: biases)
    assert biases[0].header.frame_id == "imu_link"
    rig.says("WARN", rig.resolved("imu/mag"), "use_mag")
    assert rig.status("magnetometer", lambda status: status["level"] == 1)["age (s)"] == "never"
    assert rig.status("imu", lambda status: status["accepted"] == "110")["rejected"] == "0"
    assert rig.log.count("tf2_ros is not installed") == (0 if has("tf2_ros") else 1)


def test_the_first_yaw_is_the_compasss_though_the_imu_comes_first(rig):
    rig.start(MAG)
    for _ in range(2):
        outputs = rig.feed([*(imu(k / 100) for k in range(50)), *nine_axes(0.5, start=0.5)])
        assert not any(map(claims, outputs[:50]))
        assert all(claims(output) and abs(yaw(output) - 90) < 1 for output in outputs[65:])
        assert yaw(next(filter(claims, outputs))) == pytest.approx(90, abs=1)
        rig.call(Trigger, "reset", Trigger.Request())


def test_without_use_mag_the_tilt_comes_at_once_and_two_clocks_do_not_flood_the_log(rig):
    rig.start(use_mag=False)
    outputs = rig.feed(imu(clock + k / 100) for k in range(200) for clock in (500, 0))
    assert claims(outputs[0])
    rig.status("imu", lambda status: status["level"] == 1)
    rig.says("WARN", "stamps")
    assert len(rig.log.splitlines()) < 25


def test_a_magnetometer_on_another_clock_is_used_and_its_offset_reported(rig):
    rig.start(MAG)
    outputs = rig.feed(nine_axes(2, lead=12.0))
    assert len(outputs) == 200
    assert yaw(outputs[-1]) == pytest.approx(90, abs=1)
    rig.says(rig.resolved("imu/mag"), "+12.0 s")


def test_each_imu_is_answered_though_the_field_is_slower_and_half_nan(rig):
    rig.start(MAG)
    messages = []
    for k in range(400):
        if k % 2 == 0:
            messages.append(("imu/mag", field(k / 200, (math.nan,) * 3 if k % 4 else (20e-6, 0.0, -40e-6))))
        messages.append(imu(k / 200, accel=ROLLED_20))
    outputs = rig.feed(messages)
    assert len(outputs) == 400
    assert max(abs(angles(output.orientation)[:2] - [20, 0]).max() for output in outputs) < 0.1
    assert "NaN" in rig.status("magnetometer", lambda status: status["rejected"] == "100")["why"]


def test_the_field_is_used_whatever_its_covariance_says(rig):
    rig.start(MAG)
    for variance in (-1.0, 1.7e-3**2):
        covariance = np.eye(3) * variance
        fields = [("imu/mag", field(k / 100, FACING_NORTH, magnetic_field_covariance=covariance)) for k in range(100)]
        outputs = rig.feed(entry for k, sent in enumerate(fields) for entry in (sent, imu(k / 100)))
        assert yaw(outputs[-1]) == pytest.approx(90, abs=1)
        assert rig.call(Trigger, "reset", Trigger.Request()).success
    assert yaw(rig.feed([imu(1.0)])[0]) == pytest.approx(0, abs=0.01)  # The reset has forgotten the heading.


def test_no_attitude_is_claimed_without_gravity(rig):
    rig.start(use_mag=False)
    noise = np.random.default_rng(0).normal(0, 0.02, (200, 3))
    outputs = rig.feed(imu(k / 100, accel=accel) for k, accel in enumerate(noise))
    assert len(outputs) == 200
    assert not any(map(claims, outputs))
    rig.says(rig.resolved("imu/data_raw"), "gravity is missing")
    assert rig.status("filter", lambda status: "gravity is missing" in status["message"])["level"] == 2


def test_frame_names_of_any_length_come_back(rig):
    rig.start(use_mag=False)
    frames = ["x" * length for length in range(10)] + ["größe"]
    outputs = rig.feed(imu(k / 100, frame=frame) for k, frame in enumerate(frames))
    assert [output.header.frame_id for output in outputs] == frames
    assert all(np.array_equal(numbers(output.linear_acceleration), LEVEL) for output in outputs)


def test_zero_stamps_take_the_time_of_arrival_from_the_ros_clock(rig):
    rig.start(use_mag=False, use_sim_time=True)
    clock = rig.node.create_publisher(Clock, "/clock", 10)
    heard = rig.listen("/diagnostics", rig.diagnostics_type)

    def is_ticking():
        clock.publish(Clock(clock=imu(0).header.stamp))
        return heard and heard[-1].header.stamp.sec == START

    rig.wait(is_ticking)
    for k in range(101):
        clock.publish(Clock(clock=imu(k / 50).header.stamp))
        (output,) = rig.feed([imu(None, gyro=(0, 0, 0.5))])
    assert math.radians(yaw(output)) == pytest.approx(1.0, abs=0.02)
    rig.says("WARN", rig.resolved("imu/data_raw"), "zero stamps")


def test_zero_stamps_with_constant_dt(rig):
    rig.start(use_mag=False, constant_dt=0.01)
    outputs = rig.feed(imu(None, gyro=(0, 0, 0.5)) for _ in range(201))
    assert math.radians(yaw(outputs[-1])) == pytest.approx(1.0, abs=0.01)


def test_a_bag_played_twice_gives_the_same_twice(rig):
    rig.start(MAG)
    noise = np.random.default_rng(1).normal(0, 0.01, (1000, 2, 3))
    bag = []
    for k, (gyro, accel) in enumerate(noise):
        bag += [("imu/mag", field(k / 100))] * (k % 5 == 0) + [imu(k / 100, gyro, accel + LEVEL)]
    first, second = rig.feed(bag), rig.feed(bag)
    assert len(first) == 1000
    assert first == second
    rig.says("went back")


def test_a_sample_whose_gyro_or_accelerometer_is_marked_as_absent_is_not_used(rig):
    rig.start(use_mag=False)
    absent, sent = [-1] + [0] * 8, [imu(k / 100) for k in range(100)]
    sent[0] = imu(0, accel=ROLLED_20, linear_acceleration_covariance=absent)
    sent[10::10] = [imu(k / 10, gyro=(0, 0, 3), angular_velocity_covariance=absent) for k in range(1, 10)]
    outputs = rig.feed(sent)
    assert not claims(outputs[0])
    assert angles(outputs[-1].orientation) == pytest.approx([0, 0, 0], abs=0.01)
    assert outputs[10].angular_velocity_covariance[0] == -1
    assert "covariance of -1" in rig.status("imu", lambda status: status["rejected"] == "10")["why"]
    rig.says("WARN", rig.resolved("imu/data_raw"), "covariance of -1")


def test_wheel_odometry_tells_acceleration_from_tilt(rig):
    def wheels(t, speed):
        return "wheel/odometry", message("nav_msgs/Odometry", t, "odom", twist__twist__linear=(speed, 0, 0))

    def drive():  # It stands for 3 s, then gains 1 m/s each second, which alone would look like 5.8 deg of pitch.
        for k in range(550):
            t = k / 50
            yield from [wheels(t, max(t - 3, 0))] * (k % 2) + [imu(t, accel=(t > 3, 0, 9.81))]

    rig.start(wheels(0, 0), use_mag=False, vehicle="ground")
    assert max(abs(angles(output.orientation)[1]) for output in rig.feed(drive())) < 0.5
    rig.status("wheels", lambda status: status["accepted"] == "275")


def test_a_pose_holds_the_yaw_and_a_relocalisation_leaves_the_bias_alone(rig):
    def pose(t, degrees):
        return "external/pose", message("geometry_msgs/PoseStamped", t, "map", pose__orientation=about_z(degrees))

    def circle(start, end, offset):  # It never rests, so only the poses can show the bias of 0.01 rad/s.
        for k in range(25 * start, 25 * end):
            yield from [pose(k / 25, math.degrees(0.3 * k / 25) + offset)] * (k % 5 == 0)
            yield imu(k / 25, gyro=(0, 0, 0.31))

    rig.start(pose(0, 0), use_mag=False, remove_gyro_bias=True)
    for start, end, offset in ((0, 20, 40), (20, 26, 70)):
        last = rig.feed(circle(start, end, offset))[-1]
        assert math.remainder(yaw(last) - math.degrees(0.3 * (end - 0.04)) - offset, 360) == pytest.approx(0, abs=1)
        assert last.angular_velocity.z == pytest.approx(0.3, abs=0.002)
    rig.status("filter", lambda status: status["heading source"] == "external_pose")


def test_set_pose_turns_the_yaw_and_forgets_nothing(rig):
    fields = {"pose__pose__orientation": about_z(-120), "pose__covariance": np.diag([0.25, 0.25, 0, 0, 0, 0.0685])}
    command = "attitude_filter/set_pose", message("geometry_msgs/PoseWithCovarianceStamped", None, "map", **fields)
    rig.start(command, use_mag=False, remove_gyro_bias=True)
    samples = [imu(k / 50, gyro=(0.01, 0, 0.01), accel=ROLLED_20) for k in range(260)]
    rig.feed(samples[:250])
    last = rig.feed([command, *samples[250:]])[-1]
    assert angles(last.orientation) == pytest.approx([20, 0, -120], abs=0.5)
    assert numbers(last.angular_velocity) == pytest.approx(STILL, abs=1e-3)
