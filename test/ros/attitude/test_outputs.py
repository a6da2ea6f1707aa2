"""imu/data and the debug topics."""

# ruff: noqa: E402

import math

import numpy as np
import pytest
from ros_harness import STILL, angles, field, imu, numbers, require, yaw

require("rclpy")

from geometry_msgs.msg import Vector3Stamped

MAG = ("imu/mag", field(0))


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


def test_output_rate_thins_the_output_and_the_filter_still_has_every_sample(rig):
    rig.start(use_mag=False, output_rate=100)
    for tenth in range(10):  # Only the samples that get no answer turn it, by 0.95 rad in all.
        steps = range(200 * tenth + bool(tenth), 200 * tenth + 201)
        rig.feed((imu(k / 2000, gyro=(0, 0, bool(k % 20))) for k in steps), answered=False)
        rig.wait(lambda count=10 * tenth + 11: len(rig.outputs) >= count)
    assert [output.header.stamp for output in rig.outputs] == [imu(k / 100).header.stamp for k in range(101)]
    assert math.radians(yaw(rig.outputs[-1])) == pytest.approx(0.95, abs=0.01)
    assert rig.outputs[-1].angular_velocity.z == pytest.approx(0.95)
