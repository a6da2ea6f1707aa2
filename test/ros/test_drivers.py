"""GNSS as each driver sends it, with the package's config for that driver. No type is ever named."""

# ruff: noqa: E402

import math

import numpy as np
import pytest
from ros_harness import about_z, angles, config, field, imu, message, require, yaw

require("rclpy")

from std_srvs.srv import Trigger

NAN = (math.nan,) * 4
NORTHWARD = (0.0, 2.0, 0.0)


def run(rig, seconds, gnss, start=0.0):
    """Feed a level IMU at 50 Hz and `gnss(t)` at 5 Hz. Return the last output."""
    messages = []
    for k in range(50 * seconds):
        t = start + k / 50
        messages += [*(gnss(t) if k % 10 == 0 else ()), imu(t)]
    return rig.feed(messages)[-1]


def afresh(rig):
    rig.call(Trigger, "reset", Trigger.Request())


def fix(t, status=0):
    latitude = 47.0 + math.degrees(NORTHWARD[1] * t / 6.37e6)
    fields = {"latitude": latitude, "longitude": 8.0, "altitude": 400.0, "position_covariance": np.eye(3) * 0.01}
    return "gnss/fix", message("sensor_msgs/NavSatFix", t, "gps", status__status=status, **fields)


def twist(t, linear=NORTHWARD):
    return "gnss/velocity", message("geometry_msgs/TwistStamped", t, "gps", twist__linear=linear)


def twist_with_covariance(t, linear, variances, angular=(0, 0, 0)):
    fields = {"twist__twist__linear": linear, "twist__twist__angular": angular, "twist__covariance": np.diag(variances)}
    return "gnss/velocity", message("geometry_msgs/TwistWithCovarianceStamped", t, "gps", **fields)


def navheading(t, degrees, variance):
    absent = [-1] + [0] * 8
    fields = {"angular_velocity_covariance": absent, "linear_acceleration_covariance": absent}
    fields |= {"orientation": about_z(degrees), "orientation_covariance": np.diag([1000, 1000, variance])}
    return "gnss/attitude", message("sensor_msgs/Imu", t, "gps", **fields)


def heading(t, quat):
    return "gnss/attitude", message("geometry_msgs/QuaternionStamped", t, "gps", quaternion=quat)


def pose(t, quat, variances):
    fields = {"pose__pose__orientation": quat, "pose__covariance": np.diag([1, 1, 1, *variances])}
    return "gnss/attitude", message("geometry_msgs/PoseWithCovarianceStamped", t, "gps", **fields)


def test_ublox(rig):
    def velocity(t):
        return twist_with_covariance(t, NORTHWARD, [0.01, 0.01, 0.01, -1, 0, 0])

    rig.start(fix(0), velocity(0), navheading(0, 0, 1), words=config("gnss/ublox"), use_mag=False, vehicle="ground")
    # Without a solution it goes on sending: a variance of 1000, and a velocity that only the fix disowns.
    assert yaw(run(rig, 3, lambda t: [fix(t, -1), velocity(t), navheading(t, 90, 1000)])) == pytest.approx(0, abs=0.1)
    assert rig.status("attitude", lambda status: status["rejected"] == "15")["level"] == 1
    assert rig.status("filter")["heading aligned"] == "false"
    assert yaw(run(rig, 3, lambda t: [navheading(t, 40, 1e-4)], start=3)) == pytest.approx(40, abs=0.5)
    rig.status("filter", lambda status: status["heading source"] == "gnss_attitude")
    afresh(rig)
    assert yaw(run(rig, 5, lambda t: [fix(t), velocity(t)])) == pytest.approx(90, abs=2)


def navheading_2_3(t, compass, accuracy=0.3):
    """The yaw is the compass heading less 90 deg. The variance is the square of the accuracy, in 1e-5 deg, over 1e4."""
    return navheading(t, compass - 90, (accuracy * 1e5 / 1e4) ** 2)


def test_the_ublox_that_apt_installs(rig):
    rig.start(navheading(0, 0, 1), words=config("gnss/ublox_2_3"), use_mag=False)
    assert yaw(run(rig, 1, lambda t: [navheading(t, -90, 1000)])) == pytest.approx(0, abs=0.1)
    output = run(rig, 3, lambda t: [navheading_2_3(t, 30)], start=1)
    assert yaw(output) == pytest.approx(60, abs=0.5)
    assert math.degrees(math.sqrt(output.orientation_covariance[8])) < 1
    assert rig.status("attitude", lambda status: status["accepted"] == "15")["rejected"] == "5"


def test_that_ublox_with_the_config_of_the_newer_one_is_named(rig):
    rig.start(navheading(0, 0, 1), words=config("gnss/ublox"), use_mag=False)
    assert yaw(run(rig, 1, lambda t: [navheading_2_3(t, 30)])) == pytest.approx(0, abs=0.1)
    rig.says("WARN", "set `heading_convention` to ublox_2_3")


def test_nmea(rig):
    rig.start(fix(0), twist(0), heading(0, NAN), words=config("gnss/nmea"), use_mag=False, vehicle="ground")
    assert yaw(run(rig, 3, lambda t: [heading(t, NAN), twist(t, NAN[:3])])) == pytest.approx(0, abs=0.1)
    assert yaw(run(rig, 3, lambda t: [heading(t, about_z(30))], start=3)) == pytest.approx(60, abs=0.5)
    afresh(rig)
    assert yaw(run(rig, 5, lambda t: [fix(t), twist(t)])) == pytest.approx(90, abs=2)


def test_septentrio(rig):
    def velocity(t, linear, variance):
        return twist_with_covariance(t, linear, [variance] * 3 + [-1] * 3, NAN[:3])

    rig.start(pose(0, NAN, [-1] * 3), velocity(0, NAN[:3], -1), words=config("gnss/septentrio"), vehicle="ground")
    assert yaw(run(rig, 2, lambda t: [pose(t, NAN, [-1] * 3), velocity(t, NAN[:3], -1)])) == pytest.approx(0, abs=0.1)
    # A roll of 30 deg that is disowned, at a yaw of 90 deg
    rolled = np.array([math.sin(math.radians(15))] * 2 + [math.cos(math.radians(15))] * 2) / math.sqrt(2)
    for roll_variance in (-1, 1000):
        afresh(rig)
        output = run(rig, 4, lambda t, variance=roll_variance: [pose(t, rolled, [variance, 1e-4, 1e-4])])
        assert angles(output.orientation) == pytest.approx([0, 0, 90], abs=0.5)
    afresh(rig)
    assert yaw(run(rig, 5, lambda t: [velocity(t, NORTHWARD, 0.01)])) == pytest.approx(90, abs=2)
    # Its stamps are corrected already. At 30 deg/s, a delay of 0.1 s on top would cost 3 deg.
    afresh(rig)
    turning = [imu(k / 50, gyro=(0, 0, math.radians(30))) for k in range(151)]
    poses = [pose(k / 50, about_z(0.6 * k), [-1, -1, 1e-4]) for k in range(151)]
    output = rig.feed(entry for pair in zip(poses, turning, strict=True) for entry in pair)[-1]
    assert yaw(output) == pytest.approx(90, abs=0.5)


def test_mavros(rig):
    def counts(t):
        return "imu/mag", field(t, (-200e3, 0.0, -400e3), magnetic_field_covariance=[-1] + [0] * 8)

    for topic, example in (("imu/data_raw", imu(0)), counts(0), fix(0), twist(0)):
        rig.offer(topic, example, best_effort=True)
    rig.start(words=config("gnss/mavros"), vehicle="ground", declination=0.0)
    assert yaw(run(rig, 3, lambda t: [counts(t), fix(t, -1), twist(t)])) == pytest.approx(-90, abs=1)
    afresh(rig)
    assert yaw(run(rig, 5, lambda t: [fix(t), twist(t)])) == pytest.approx(90, abs=2)


@pytest.mark.parametrize("executable", ["attitude_filter_node", "node_programs.in_many_threads"])
def test_a_driver_that_starts_late_or_is_swapped_is_found(rig, executable):
    rig.start(executable=executable, use_mag=False)
    for start, (topic, example), make in (
        (0, heading(0, NAN), lambda t: [heading(t, about_z(25))]),
        (3, navheading(0, 0, 1), lambda t: [navheading(t, 25, 1e-4)]),
    ):
        rig.offer(topic, example)
        rig.connect()
        afresh(rig)
        assert yaw(run(rig, 3, make, start)) == pytest.approx(25, abs=0.5)
        rig.node.destroy_publisher(rig.publishers.pop(topic))
        rig.status("attitude", lambda status: status["publishers"] == "0")
