"""The node in its own loop, and in rclpy's executors."""

import signal

import pytest
from ros_harness import claims, field, imu, nine_axes, require, yaw

require("rclpy")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_node_cleanly_under_load(rig, number):
    rig.start()
    rig.feed((imu(k / 100) for k in range(200)), answered=False)
    rig.process.send_signal(number)
    rig.process.send_signal(number)
    assert rig.process.wait(60) == 0


@pytest.mark.parametrize("program", ["in_one_thread", "in_many_threads", "with_changed_rclpy"])
def test_an_executor_serves_it_too(rig, program):
    rig.start(("imu/mag", field(0)), executable=f"node_programs.{program}")
    outputs = rig.feed(nine_axes(1))
    assert [output.header.stamp for output in outputs] == [imu(k / 100).header.stamp for k in range(100)]
    assert yaw(outputs[-1]) == pytest.approx(90, abs=1)
    assert rig.change("use_mag", False).successful
    rig.wait(lambda: not rig.publishers["imu/mag"].get_subscription_count())
    assert claims(*rig.feed([imu(1)]))
    assert ("its executor is used" in rig.log) == (program == "with_changed_rclpy")
    rig.stop()
