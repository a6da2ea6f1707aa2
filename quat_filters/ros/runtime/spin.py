"""The nodes' loop. It hands over messages in the order in which they were sent, across all topics.

rclpy's executor takes one message from each topic in turn, so behind a backlog a field reading overtakes IMU samples
and the result differs from a replay's. It also builds its wait set anew for each message, which costs more than the
filter does. Here it is left with the services, ten times a second.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.subscription import Subscription

from quat_filters.ros.runtime.log import Log
from quat_filters.ros.runtime.process import Stop

_CHORE_PERIOD = 0.1  # s


def spin(node: Any, stop: Stop, tend: Callable[[], None]) -> None:
    """Serve the node until `stop` is set. Call `tend` about ten times a second, whatever the ROS clock does."""
    inbox, services = _Inbox(node), _ServiceExecutor()
    services.add_node(node)
    while not stop.is_set:
        services.run_ready()
        tend()
        inbox.serve(_CHORE_PERIOD)


class _ServiceExecutor(SingleThreadedExecutor):
    def can_execute(self, entity: Any) -> bool:
        return not isinstance(entity, Subscription) and bool(super().can_execute(entity))

    def run_ready(self) -> None:
        with contextlib.suppress(TimeoutException):
            while True:
                task, _, _ = self.wait_for_ready_callbacks(timeout_sec=0.0)
                task()
                task.result()


class _Inbox:
    """Merges the subscriptions' queues: it holds the first message of each, and delivers the oldest of those."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._log = Log(node)
        self._subscriptions: dict[int, Any] = {}
        self._wait_set: Any = None
        self._firsts: dict[int, tuple[int, int, Any, Any]] = {}  # time sent, key, subscription, message

    def serve(self, duration: float) -> None:
        self._follow_node()
        end = time.monotonic() + duration
        # A full timeout each time lets the loop end just after a message, when the next is furthest away.
        while time.monotonic() < end:
            try:
                self._collect(0 if self._firsts else int(duration * 1e9))
                if self._firsts:
                    _, key, subscription, message = min(self._firsts.values())
                    del self._firsts[key]
                    subscription.callback(message)
            except Exception as error:  # A running node never dies of a message.
                self._log.warn("message", f"A message could not be handled and was skipped: {error!r}")

    def _collect(self, timeout: int) -> None:
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in self._subscriptions.values():
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(timeout)
        for key in wait_set.get_ready_entities("subscription"):
            if key not in self._firsts:
                subscription = self._subscriptions[key]
                if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
                    self._firsts[key] = taken[1]["source_timestamp"], key, subscription, taken[0]

    def _follow_node(self) -> None:
        subscriptions = {subscription.handle.pointer: subscription for subscription in self._node.subscriptions}
        if subscriptions != self._subscriptions:
            self._subscriptions = subscriptions
            self._wait_set = rclpy_implementation.WaitSet(len(subscriptions), 0, 0, 0, 0, 0, self._node.context.handle)
