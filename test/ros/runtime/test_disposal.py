"""Subscriptions come and go while a MultiThreadedExecutor builds its wait sets."""

# ruff: noqa: E402

import sys
import time

import pytest
from ros_harness import PATIENCE, field, require

require("rclpy")

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor

from quat_filters.robot.messages import MAGNETIC_FIELD
from quat_filters.ros.runtime.topics import Input


@pytest.fixture
def hasty_threads():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(usual)


def test_the_executor_never_meets_a_destroyed_subscription(context, hasty_threads):
    import rclpy

    from quat_filters.ros.demo.loopback import private_arguments

    node = rclpy.create_node("fickle", context=context, cli_args=private_arguments())
    lines = [Input(node, f"field_{k}", [MAGNETIC_FIELD], lambda _: None) for k in range(4)]
    publisher, counts = node.create_publisher(type(field(0)), "field_0", 1), []

    def chore():
        for line in lines:
            line.switch(len(counts) % 6 < 3)
            line.look()
        counts.append(len(list(node.subscriptions)))

    node.create_timer(0.002, chore)
    node.create_timer(
        0.0005, lambda: publisher.publish(field(0)), ReentrantCallbackGroup()
    )  # It keeps the executor busy.
    executor = MultiThreadedExecutor(2, context=context)
    executor.add_node(node)
    end = time.monotonic() + PATIENCE
    try:
        while len(counts) < 120:
            assert time.monotonic() < end, "The chores have stopped."
            executor.spin_once(timeout_sec=1.0)
    finally:
        executor.shutdown()
        node.destroy_node()
    assert {0, 4} <= set(counts[-12:])
