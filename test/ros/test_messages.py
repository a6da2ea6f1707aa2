"""What attitude_filter_node makes of Imu and MagneticField messages."""

# ruff: noqa: E402

import math
import signal

import numpy as np
import pytest
from ros_harness import LEVEL, START, STILL, angles, claims, field, has, imu, message, numbers, require, yaw

require("rclpy")

from geometry_msgs.msg import Vector3Stamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from std_srvs.srv import Trigger

MAG = ("imu/mag", field(0))
FACING_NORTH = (20e-6, 0.0, -40e-6)
ROLLED_20 = (0.0, 9.81 * math.sin(math.radians(20)), 9.81 * math.cos(math.radians(20)))


def nine_axes(seconds, vector=FACING_NORTH, start=0.0, lead=0.0):
    for t in start + np.arange(0, seconds, 0.01):
        yield "imu/mag", field(t + lead, vector)
        yield imu(t)


def test_tilt_comes_at_once_and_a_silent_magnetometer_is_named(rig):
    biases = rig.listen("imu/gyro_bias", Vector3Stamped)
    rig.offer("imu/data_raw", imu(0), best_effort=True)
    rig.start()
    spread = np.diag([1.0, 2.0, 3.0])
    sent = [imu(k / 100, (0.0, 0.0, 0.001), ROLLED_20, angular_velocity_covariance=spread) for k in range(100)]
    outputs = rig.feed(sent)

    assert angles(outputs[0].orientation) == pytest.approx([20, 0, 0], abs=0.1)
    for given, output in zip(sent, outputs, strict=True):
        assert output.header == given.header
        assert output.angular_velocity == given.angular_velocity
        assert output.linear_acceleration == given.linear_acceleration
        assert np.array_equal(output.angular_velocity_covariance, spread.ravel())
        assert np.linalg.eigvalsh(output.orientation_covariance.reshape(3, 3)).min() > 0
    rig.wait(lambda: biases)
    assert biases[0].header.frame_id == "imu_link"
    rig.says("WARN", rig.resolved("imu/mag"), "use_mag")
    assert rig.status("magnetometer", lambda status: status["level"] == 1)["age (s)"] == "never"
    assert rig.status("imu", lambda status: status["accepted"] == "100")["rejected"] == "0"
    assert rig.log.count("tf2_ros is not installed") == (0 if has("tf2_ros") else 1)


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


def test_broken_samples_are_answered_and_nothing_broken_goes_out(rig):
    rig.start(use_mag=False)
    sent = [imu(k / 100) for k in range(50)]
    sent[10] = imu(0.1, gyro=(math.nan, 0, 0))
    sent[20] = imu(0.2, accel=(0, math.inf, 0))
    sent[30] = imu(0.3, gyro=(0, 0, 1e30), linear_acceleration_covariance=[math.nan] * 9)
    outputs = rig.feed(sent)
    assert [output.angular_velocity_covariance[0] for output in outputs[10:40:10]] == [-1, 0, -1]
    assert [output.linear_acceleration_covariance[0] for output in outputs[10:40:10]] == [0, -1, 0]
    assert all(np.array_equal(numbers(output.angular_velocity), STILL) for output in outputs)
    assert angles(outputs[-1].orientation) == pytest.approx([0, 0, 0], abs=0.01)
    rig.status("imu", lambda status: status["rejected"] == "3")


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


def test_require_heading_holds_the_output_back_and_says_why(rig):
    rig.start(MAG, require_heading=True)
    rig.feed((imu(k / 100) for k in range(100)), answered=False)
    rig.status("imu", lambda status: status["received"] == "100")
    assert "require_heading" in rig.status("filter")["message"]
    assert rig.status("filter")["heading aligned"] == "false"

    rig.feed(nine_axes(1, start=1.0), answered=False)
    rig.wait(lambda: rig.outputs and rig.outputs[-1].header.stamp == imu(1.99).header.stamp)
    assert rig.outputs[0].header.stamp.sec == START + 1
    assert all(claims(output) and abs(yaw(output) - 90) < 1 for output in rig.outputs)


def test_debug_topics_and_gravity_removal_follow_the_world_frame(rig):
    filtered, raw = (rig.listen(f"imu/rpy/{name}", Vector3Stamped) for name in ("filtered", "raw"))
    rig.start(MAG, publish_debug_topics=True, remove_gravity_vector=True, world_frame="ned")
    # x north, y east and z down is level, with a yaw of zero, in NED.
    outputs = rig.feed(
        entry
        for k in range(101)
        for entry in (("imu/mag", field(k / 100, (20e-6, 0, 40e-6))), imu(k / 100, accel=(0, k == 100, -9.80665)))
    )
    rig.wait(lambda: len(filtered) == len(raw) == 101)
    assert numbers(outputs[-2].linear_acceleration) == pytest.approx([0, 0, 0], abs=0.01)
    assert numbers(outputs[-1].linear_acceleration) == pytest.approx([0, 1, 0], abs=0.1)
    assert numbers(filtered[-1].vector) == pytest.approx([0, 0, 0], abs=0.02)
    assert raw[-1].vector.x == pytest.approx(-math.atan(1 / 9.80665), abs=1e-6)  # It follows the jolt at once.


def test_a_wrong_type_is_named(rig):
    rig.offer("imu/data_raw", imu(0))
    rig.node.create_publisher(type(message("geometry_msgs/Vector3Stamped")), "gnss/velocity", 1)
    rig.start(use_mag=False)
    rig.says(rig.resolved("gnss/velocity"), "Vector3Stamped", "TwistStamped")


def test_remapping_imu_moves_all_its_topics(rig):
    moved = rig.listen("xsens/data", Imu)
    rig.offer("xsens/data_raw", imu(0))
    rig.offer("compass", field(0))
    rig.spawn(words=["-r", "imu:=xsens", "-r", "imu/mag:=compass"])
    rig.connect()
    rig.send("xsens/data_raw", imu(0))
    rig.wait(lambda: moved)
    assert claims(moved[0])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_node_cleanly_under_load(rig, number):
    rig.start()
    rig.feed((imu(k / 100) for k in range(200)), answered=False)
    rig.process.send_signal(number)
    rig.process.send_signal(number)
    assert rig.process.wait(60) == 0
