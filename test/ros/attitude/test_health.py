"""What the node says in its log and on /diagnostics, and what it holds back."""

# ruff: noqa: E402

import numpy as np
import pytest
from ros_harness import START, claims, config, field, imu, nine_axes, require, seattle, yaw

require("rclpy")

import rclpy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu

MAG = ("imu/mag", field(0))
UNTURNED = [0.0, 0.0, 0.0]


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


def test_the_navigation_example_sends_the_rate_at_once_and_true_north_with_the_fix(rig):
    pytest.importorskip("pygeomag")
    rig.start(MAG, seattle(0), words=config("navigation"), mounting=UNTURNED)

    def at_rest(start):
        for t in start + np.arange(250) / 50:
            yield from [("imu/mag", field(t)), imu(t, gyro=(0, 0, 0.01))]

    assert len(rig.feed(at_rest(0))) == 250
    last = rig.feed([seattle(5), *at_rest(5)])[-1]
    assert yaw(last) == pytest.approx(-15, abs=1)
    assert last.angular_velocity.z == pytest.approx(0, abs=1e-3)
    assert all(1e-9 < variance < 1e-3 for variance in last.angular_velocity_covariance[::4])


def test_require_true_north_holds_the_output_back_until_a_fix(rig):
    pytest.importorskip("pygeomag")
    rig.start(MAG, seattle(0), require_true_north=True)
    rig.feed(nine_axes(1), answered=False)
    rig.status("filter", lambda status: "until a fix" in status["message"])
    assert not rig.outputs

    rig.feed([seattle(1), *nine_axes(1, start=1.0)], answered=False)
    rig.wait(lambda: rig.outputs and rig.outputs[-1].header.stamp == imu(1.99).header.stamp)
    assert [yaw(output) for output in rig.outputs] == pytest.approx([75] * len(rig.outputs), abs=1)


def test_a_north_that_cannot_be_made_true_is_in_the_diagnostics(rig):
    rig.start(MAG, seattle(0), executable="node_programs.without_pygeomag", require_true_north=True)
    rig.feed([seattle(0), *nine_axes(1)], answered=False)
    assert rig.status("filter", lambda status: "install pygeomag" in status["message"])["level"] == 1
    rig.says("WARN", "cannot be made true")


def test_an_expired_magnetic_model_is_named(rig):
    pytest.importorskip("pygeomag")
    rig.start(MAG, seattle(0))
    late = 2**31 - 10 - START  # 2038, as late as a stamp can be
    rig.feed([imu(late), seattle(late), *nine_axes(1, start=late + 0.01)])
    rig.says("WARN", "World Magnetic Model expired", "upgrade pygeomag")


def test_a_paused_bag_is_no_fault_of_a_driver(rig):
    player = rclpy.create_node("rosbag2_player", context=rig.node.context, cli_args=rig.arguments)
    rig.publishers["imu/data_raw"] = player.create_publisher(Imu, "imu/data_raw", 100)
    rig.start(use_mag=False)
    rig.feed(imu(k / 100) for k in range(10))
    status = rig.status("imu", lambda status: status["received"] == "10" and float(status["age (s)"]) > 3.1)
    assert (status["level"], status["message"], rig.status("filter")["level"]) == (0, "Paused", 0)
    assert "is paused" in rig.log and "driver" not in rig.log
    rig.feed([imu(0.1)])
    rig.status("imu", lambda status: status["message"] == "Receiving")
    player.destroy_node()


def test_a_clock_that_stands_still_is_a_pause_too(rig):
    clock = rig.node.create_publisher(Clock, "/clock", 10)
    rig.start(use_mag=False, use_sim_time=True)
    rig.feed([imu(0)])

    def is_paused():
        clock.publish(Clock(clock=imu(0).header.stamp))
        return "is paused" in rig.log

    rig.wait(is_paused)
    assert "driver" not in rig.log
