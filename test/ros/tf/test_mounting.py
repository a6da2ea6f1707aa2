"""Where the sensors sit, by the parameters and by /tf_static."""

# ruff: noqa: E402

import itertools
import math
import subprocess

import numpy as np
import pytest
from ros_harness import FACING_EAST, about_z, angles, claims, field, imu, message, numbers, require, seattle, yaw
from tf_probe import Tf, link

require("rclpy")

from std_srvs.srv import Trigger

MAG = ("imu/mag", field(0))
ON_ITS_SIDE = (math.sqrt(0.5), 0.0, 0.0, math.sqrt(0.5))  # rolled by 90 deg: the IMU's y is the robot's z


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
    # The status comes first: by the time of the warning, it may say that the IMU has gone silent.
    rig.status("filter", lambda status: "'base_link' to 'imu_link'" in status["message"])
    rig.says("WARN", "'base_link' to 'imu_link'", "`mounting`", "gimbal")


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


def test_a_restart_from_ros2_param_dump_keeps_the_mountings_of_tf(rig, tmp_path):
    require("ros2param")
    tf = Tf(rig, link("base_link", "imu_link", (1, 0, 0, 0)), link("imu_link", "mag_link", about_z(90)))

    def upside_down(t):  # The robot is level and faces east.
        return [("imu/mag", field(t, (-20e-6, 0, 40e-6), frame="mag_link")), imu(t, accel=(0, 0, -9.81))]

    def attitude():
        first = len(rig.outputs)
        return angles(tf.feed(upside_down, until=lambda: sum(map(claims, rig.outputs[first:])) > 200).orientation)

    rig.start(MAG, base_frame="base_link", publish_tf=False)
    assert attitude() == pytest.approx([0, 0, 0], abs=0.5)
    command = ["ros2", "param", "dump", "--no-daemon", "--timeout", "30", rig.resolved("attitude_filter")]
    with (file := tmp_path / "dump.yaml").open("w") as dump:
        subprocess.run(command, stdout=dump, check=True, timeout=60)
    rig.stop()
    rig.start(words=["--params-file", str(file)])
    assert attitude() == pytest.approx([0, 0, 0], abs=0.5)
    assert "WARN" not in rig.log


def test_the_zeros_of_an_old_dump_load_and_are_doubted(rig):
    tf = Tf(rig, link("base_link", "imu_link", (1, 0, 0, 0)))
    rig.start(use_mag=False, base_frame="base_link", mounting=[0.0] * 3, mag_mounting=[0.0] * 3)
    tf.feed(lambda t: [imu(t)], until=lambda: "`mounting` is 180 deg from the static transform" in rig.log)
    assert claims(rig.outputs[-1])


def test_the_positions_come_from_tf(rig):
    """It turns on the spot, with the IMU and the antenna off the axis. The numbers must be those of the parameters."""
    places = {"imu_position": [0.5, 0.0, 0.0], "antenna_position": [0.0, 1.0, 0.5]}

    def velocity(t):
        return "gnss/velocity", message("geometry_msgs/TwistStamped", t, twist__linear=(-math.cos(t), -math.sin(t), 0))

    def turn(**parameters):
        rig.start(seattle(0), velocity(0), use_mag=False, base_frame="base_link", vehicle="ground", **parameters)
        rig.wait(lambda: claims(*rig.feed([imu(0)])))
        rig.call(Trigger, "reset", Trigger.Request())
        samples = ([*[velocity(k / 50)] * (k % 5 == 0), imu(k / 50, (0, 0, 1), (-0.5, 0, 9.81))] for k in range(500))
        outputs = rig.feed([seattle(0), *itertools.chain.from_iterable(samples)])
        rig.stop()
        return angles(outputs[-1].orientation)

    frames = zip(("imu_link", "gps"), places.values(), strict=True)
    Tf(rig, *(link("base_link", frame, place=place) for frame, place in frames))
    from_tf = turn()
    assert from_tf[:2] == pytest.approx([0, 0], abs=1)
    assert from_tf == pytest.approx(turn(**places), abs=1e-6)
    assert from_tf != pytest.approx(turn(imu_position=[0.0] * 3, antenna_position=[0.0] * 3), abs=0.1)


def odometry(t, child, quat):
    return "external/pose", message("nav_msgs/Odometry", t, "map", child_frame_id=child, pose__pose__orientation=quat)


@pytest.mark.parametrize("is_late", [False, True], ids=["early", "late"])
def test_a_lidar_that_faces_backward_gives_the_robots_yaw(rig, is_late):
    links = [link("base_link", "imu_link"), link("base_link", "lidar", about_z(180))]
    tf = Tf(rig, *links[: 2 - is_late])
    rig.start(odometry(0, "", about_z(0)), use_mag=False, base_frame="base_link")

    def facing_40(t):
        return [odometry(t, "lidar", about_z(220)), imu(t)]

    if is_late:
        tf.feed(facing_40, until=lambda: "No static transform joins 'lidar'" in rig.log)
        tf.static.sendTransform(links)
    tf.feed(facing_40, until=lambda: abs(yaw(rig.outputs[-1]) - 40) < 0.5)
    assert is_late or all(abs(yaw(output)) < 41 for output in rig.outputs)
    assert ("starts afresh" in rig.log) == is_late


def test_a_gnss_heading_is_that_of_its_frame(rig):
    def heading(t):
        return "gnss/attitude", message("geometry_msgs/QuaternionStamped", t, "gps", quaternion=about_z(130))

    tf = Tf(rig, link("base_link", "imu_link"), link("base_link", "gps", about_z(90)))
    rig.start(heading(0), use_mag=False, base_frame="base_link")
    output = tf.feed(lambda t: [heading(t), imu(t)], until=lambda: abs(yaw(rig.outputs[-1])) > 1)
    assert yaw(output) == pytest.approx(40, abs=1)


def test_the_pose_of_an_optical_frame_is_refused_by_name(rig):
    optical = (-0.5, 0.5, -0.5, 0.5)
    rig.start(odometry(0, "", optical), use_mag=False)
    outputs = rig.feed(each for k in range(100) for each in (odometry(k / 100, "left_optical", optical), imu(k / 100)))
    assert yaw(outputs[-1]) == pytest.approx(0, abs=0.1)
    rig.says("WARN", "90 deg from gravity", "'left_optical'")
