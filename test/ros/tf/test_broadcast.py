"""What goes on /tf, and that the rest of the tree stays whole."""

import math

import numpy as np
import pytest
from ros_harness import angles, claims, field, imu, require, yaw
from tf_probe import Tf, link

require("rclpy")


MAG = ("imu/mag", field(0))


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
    tf.feed(lambda t: [imu(t, accel=(0, 0, math.sin(99 * t) / 50))], until=lambda: "gravity is missing" in rig.log)
    tf.feed(lambda t: [imu(t)], until=lambda: tf.sent)
    claimed = [output.header.stamp for output in rig.outputs if claims(output)]
    assert not claims(rig.outputs[0])
    assert all(transform.header.stamp in claimed for transform in tf.sent)


def level(t):
    return [imu(t)]


def test_a_static_link_that_comes_late_is_whole_afterwards(rig):
    tf = Tf(rig)
    rig.start(use_mag=False)
    tf.feed(level, until=lambda: tf.sent)
    assert rig.log.count("odom -> imu_link is held back") == 1

    # With the node behind a backlog, its transforms are sure to follow the link and overwrite it.
    rig.feed((imu(next(tf.times)) for _ in range(500)), answered=False)
    tf.static.sendTransform(link("base_link", "imu_link", place=(0.3, 0, 0.1)))
    rig.wait(lambda: ("odom", "imu_link_attitude") in tf.frames or rig.send("imu/data_raw", imu(next(tf.times))))
    rig.wait(lambda: rig.node.count_publishers(tf.static.pub_tf.topic_name) == 2)
    rig.wait(lambda: rig.node.count_publishers(tf.static.pub_tf.topic_name) == 1)  # No copy stays, to go stale.
    assert tf.place("base_link", "imu_link") == (0.3, 0, 0.1)


@pytest.mark.parametrize("is_late", [False, True], ids=["early", "late"])
@pytest.mark.parametrize(
    ("parent", "child", "parameters"),
    [
        ("odom", "base_link", {"base_frame": "base_link"}),
        ("odom", "base_link", {"base_frame": "base_link", "executable": "node_programs.in_many_threads"}),
        ("gimbal", "imu_link", {}),
    ],
    ids=["odometry", "in an executor", "gimbal"],
)
def test_it_gives_way_to_another_publisher(rig, parent, child, parameters, is_late):
    tf = Tf(rig, *([link("base_link", "imu_link")] if parameters else []))
    from tf2_ros import TransformBroadcaster

    rig.start(use_mag=False, **parameters)
    if is_late:
        tf.feed(level, until=lambda: ("odom", child) in tf.frames)
    other = TransformBroadcaster(rig.node)

    def with_the_other(t):
        if round(t * 100) % 5 == 0:
            other.sendTransform(link(parent, child, place=(5, 0, 0), t=t))
        return level(t)

    def ours():
        return [each.child_frame_id for each in tf.sent if each.transform.translation.x == 0]

    tf.feed(with_the_other, until=lambda: ours().count(f"{child}_attitude") > 100)
    assert set(ours()[-100:] if is_late else ours()) == {f"{child}_attitude"}
    assert tf.place(parent, child) == (5, 0, 0)
    assert rig.log.count(f"Another node sends {parent} -> {child}") == 1
    assert "base_frame" not in rig.log
    rig.status("tf", lambda status: status["child"] == f"{child}_attitude")


def test_it_does_not_give_way_to_itself_among_other_links(rig):
    tf = Tf(rig)
    from tf2_ros import TransformBroadcaster

    other = TransformBroadcaster(rig.node)
    rig.start(use_mag=False)

    def with_a_wheel(t):
        other.sendTransform(link("imu_link", "wheel", t=t))
        return [imu(t, gyro=(0, 0, 0.5))]

    tf.feed(with_a_wheel, until=lambda: sum(each.child_frame_id != "wheel" for each in tf.sent) > 1000)
    assert tf.frames == {("odom", "imu_link"), ("imu_link", "wheel")}
