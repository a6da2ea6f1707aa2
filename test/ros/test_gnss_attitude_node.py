"""gnss_attitude_node, as a process."""

# ruff: noqa: E402

import math

import pytest
from ros_harness import angles, message, require

require("rclpy")

from sensor_msgs.msg import Imu


def fix(t, east=0.0, north=0.0, up=0.0, frame="gps", status=2):
    """On the equator, a radian is WGS 84's semi-major axis eastward, and b^2 / a northward."""
    place = {"latitude": math.degrees(north / 6335439.327), "longitude": 10 + math.degrees(east / 6378137.0)}
    return message("sensor_msgs/NavSatFix", t, frame, altitude=up, status__status=status, **place)


def start_antennas(rig, topics, **parameters):
    attitudes = rig.listen("gnss/attitude", Imu)
    for topic in topics:
        rig.offer(topic, fix(0))
    rig.spawn("gnss_attitude_node", antennas=topics, **parameters)
    rig.connect()
    return attitudes


def test_two_antennas_give_a_heading_and_bad_epochs_do_not(rig):
    attitudes = start_antennas(rig, ["rear", "front"], positions=[0, 0, 0, 2, 0, 0])
    for t, front in enumerate(
        [fix(0, north=2.0, status=-1), fix(1, north=3.0), fix(2.5, north=2.0), fix(3, north=2.0)]
    ):
        rig.send("rear", fix(t))
        rig.send("front", front)
    rig.wait(lambda: attitudes)
    assert attitudes[0].header == message("sensor_msgs/Imu", 3, "base_link").header
    assert angles(attitudes[0].orientation) == pytest.approx([0, 0, 90], abs=1e-3)
    assert attitudes[0].orientation_covariance[::4] == pytest.approx([1000, 1000, 2 * 0.02**2 / 2**2], rel=1e-3)
    rig.says("3.00 m apart, not 2.00 m")
    assert rig.status("attitude", lambda status: status["accepted"] == "1")["rejected"] == "1"


def test_three_antennas_from_tf_give_the_whole_attitude(rig):
    require("tf2_ros")
    from tf2_ros import StaticTransformBroadcaster

    places = {"a": (0, 0, 0), "b": (1, 0, 0), "c": (0, 1, 0)}
    fields = [{"child_frame_id": name, "transform__translation": place} for name, place in places.items()]
    links = [message("geometry_msgs/TransformStamped", 0, "base_link", **each) for each in fields]
    StaticTransformBroadcaster(rig.node).sendTransform(links)
    attitudes = start_antennas(rig, list(places))

    def is_whole():  # facing north and rolled by 30 deg
        t = len(sent)
        sent.append(t)
        rig.send("a", fix(t, frame="a"))
        rig.send("b", fix(t, north=1.0, frame="b"))
        rig.send("c", fix(t, east=-math.sqrt(0.75), up=0.5, frame="c"))
        return attitudes and attitudes[-1].orientation_covariance[0] < 1

    sent = []
    rig.wait(is_whole)
    assert angles(attitudes[-1].orientation) == pytest.approx([30, 0, 90], abs=1e-3)


def test_wrong_positions_stop_start_up(rig):
    assert rig.spawn("gnss_attitude_node", positions=[0.0, 1.0]).wait(60) == 2
    assert "must be 6 numbers" in rig.log
