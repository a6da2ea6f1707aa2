"""Mountings, and what goes on /tf. The tests that need tf2_ros skip without it."""

import itertools
import math

import numpy as np
import pytest
from ros_harness import FACING_EAST, about_z, angles, claims, field, imu, message, numbers, require, yaw

require("rclpy")

MAG = ("imu/mag", field(0))
ON_ITS_SIDE = (math.sqrt(0.5), 0.0, 0.0, math.sqrt(0.5))  # rolled by 90 deg: the IMU's y is the robot's z


def link(parent, child, rotation=(0, 0, 0, 1)):
    return message("geometry_msgs/TransformStamped", 0, parent, child_frame_id=child, transform__rotation=rotation)


class Tf:
    """The probe's side of TF. Make it before the node starts."""

    def __init__(self, rig, *static):
        require("tf2_ros")
        from tf2_msgs.msg import TFMessage
        from tf2_ros import StaticTransformBroadcaster

        self._rig, self._messages = rig, rig.listen("/tf", TFMessage)
        self._times = itertools.count(0.0, 0.01)
        self.static = StaticTransformBroadcaster(rig.node)
        self.static.sendTransform(list(static))

    @property
    def sent(self):
        return [transform for each in self._messages for transform in each.transforms]

    @property
    def frames(self):
        return {(transform.header.frame_id, transform.child_frame_id) for transform in self.sent}

    def feed(self, messages_at, until):
        """Feed samples until a condition holds. Return the last output."""
        self._rig.wait(lambda: self._rig.feed(messages_at(next(self._times))) and until())
        return self._rig.outputs[-1]


def assert_turned_into_base_link(rig):
    spread = np.diag([1.0, 2.0, 3.0])
    sample = imu(
        100,
        (0.001, 0.002, 0.003),
        (0, 9.81, 0),
        angular_velocity_covariance=spread,
        linear_acceleration_covariance=spread,
    )
    (output,) = rig.feed([sample])
    assert output.header.frame_id == "base_link"
    assert angles(output.orientation) == pytest.approx([0, 0, 0], abs=0.1)
    assert numbers(output.angular_velocity) == pytest.approx([0.001, -0.003, 0.002])
    assert numbers(output.linear_acceleration) == pytest.approx([0, 0, 9.81])
    assert output.angular_velocity_covariance == pytest.approx(np.diag([1, 3, 2]).ravel())
    assert output.linear_acceleration_covariance == pytest.approx(np.diag([1, 3, 2]).ravel())


def pitched_20(t):
    """Facing east and pitched by 20 deg, with a magnetometer that is yawed by 90 deg on the IMU."""
    sine, cosine = math.sin(math.radians(20)), math.cos(math.radians(20))
    _, north, up = FACING_EAST
    x, y, z = -sine * up, north, cosine * up
    return [imu(t, accel=(-9.81 * sine, 0, 9.81 * cosine)), ("imu/mag", field(t, (y, -x, z), frame="mag_link"))]


def test_the_mounting_comes_from_a_parameter(rig):
    rig.start(use_mag=False, base_frame="base_link", mounting=[math.pi / 2, 0.0, 0.0])
    assert_turned_into_base_link(rig)


def test_the_magnetometers_frame_comes_from_a_parameter(rig):
    rig.start(MAG, mag_mounting=[0.0, 0.0, math.pi / 2])
    outputs = rig.feed(entry for k in range(100) for entry in pitched_20(k / 100))
    assert angles(outputs[-1].orientation) == pytest.approx([0, 20, 0], abs=0.5)


def test_an_unknown_mounting_claims_nothing_and_says_what_is_missing(rig):
    rig.start(use_mag=False, base_frame="base_link")
    outputs = rig.feed(imu(k / 100) for k in range(10))
    assert [(claims(output), output.header.frame_id) for output in outputs] == [(False, "imu_link")] * 10
    rig.says("WARN", "'base_link' to 'imu_link'", "`mounting`")
    rig.status("filter", lambda status: "'base_link' to 'imu_link'" in status["message"])


def test_the_mounting_comes_from_tf_even_late(rig):
    tf = Tf(rig, link("base_link", "bracket"))
    rig.start(use_mag=False, base_frame="base_link")
    tf.feed(lambda t: [imu(t, accel=(0, 9.81, 0))], until=lambda: "No attitude is claimed" in rig.log)
    assert not tf.sent
    tf.static.sendTransform(link("bracket", "imu_link", ON_ITS_SIDE))
    tf.feed(lambda t: [imu(t, accel=(0, 9.81, 0))], until=lambda: tf.sent)
    assert_turned_into_base_link(rig)
    assert tf.frames == {("odom", "base_link")}


def test_the_magnetometers_frame_comes_from_tf(rig):
    tf = Tf(rig, link("imu_link", "mag_link", about_z(90)))
    rig.start(MAG, initial_yaw=1.0, publish_tf=False)
    output = tf.feed(pitched_20, until=lambda: len(rig.outputs) > 200 and abs(yaw(rig.outputs[-1]) - 57.3) > 1)
    assert angles(output.orientation) == pytest.approx([0, 20, 0], abs=0.5)
    assert not tf.sent


@pytest.mark.parametrize(("declination", "expected"), [(0, 90), (10, 80)])
def test_declination_turns_the_message_and_tf_alike(rig, declination, expected):
    tf = Tf(rig)
    rig.start(MAG, declination=math.radians(declination))
    output = tf.feed(lambda t: [("imu/mag", field(t, (20e-6, 0, -40e-6))), imu(t)], until=lambda: len(tf.sent) > 150)
    assert yaw(output) == pytest.approx(expected, abs=0.5)
    assert tf.frames == {("odom", "imu_link")}
    by_stamp = {str(each.header.stamp): each.orientation for each in rig.outputs}
    assert all(each.transform.rotation == by_stamp[str(each.header.stamp)] for each in tf.sent)


def test_a_frame_never_gets_a_second_parent(rig):
    tf = Tf(rig, link("base_link", "imu_link"))
    rig.start(use_mag=False)
    tf.feed(lambda t: [imu(t)], until=lambda: len(tf.sent) > 50)
    assert tf.frames == {("odom", "imu_link_attitude")}
    assert rig.log.count("imu_link_attitude") == 1


def test_reverse_tf_sends_the_inverse_at_tf_rate(rig):
    tf = Tf(rig)
    rig.start(use_mag=False, reverse_tf=True, tf_rate=10, initial_yaw=0.5, fixed_frame="level")
    tf.feed(lambda t: [imu(t)], until=lambda: len(tf.sent) > 5)
    assert tf.frames == {("imu_link", "level")}
    assert angles(tf.sent[-1].transform.rotation) == pytest.approx([0, 0, -math.degrees(0.5)], abs=0.01)
    stamps = [each.header.stamp.sec * 10**9 + each.header.stamp.nanosec for each in tf.sent]
    assert np.diff(stamps) == pytest.approx(1e8)


def test_no_transform_is_sent_for_an_attitude_that_is_not_claimed(rig):
    tf = Tf(rig)
    rig.start(use_mag=False)
    tf.feed(lambda t: [imu(t, accel=(0, 0, 0))], until=lambda: "gravity is missing" in rig.log)
    tf.feed(lambda t: [imu(t)], until=lambda: tf.sent)
    claimed = [output.header.stamp for output in rig.outputs if claims(output)]
    assert not claims(rig.outputs[0])
    assert all(transform.header.stamp in claimed for transform in tf.sent)
