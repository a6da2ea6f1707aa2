"""The executables' loop. It hands over messages in the order in which they were sent, across all topics.

rclpy's executor takes one message from each topic in turn, so behind a backlog a field reading overtakes IMU samples
and the result differs from a replay's. It also builds its wait set anew for each message, which costs more than the
filter does. Here it is left with the services, between the chores. The loop rests on rclpy's internals, so the nodes
never depend on it: where those have changed, the executor takes over.
"""

from __future__ import annotations

import contextlib
import itertools
import time
from collections.abc import Callable
from typing import Any

from rclpy import executors
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType

from quat_filters.ros.runtime.disposal import Gate
from quat_filters.ros.runtime.log import Log, guarded
from quat_filters.ros.runtime.process import Stop

_CHORE_PERIOD = 0.1  # s
_CHANGED_INTERNALS = AttributeError, ImportError, LookupError, TypeError


class Ration(Gate):
    """Its callbacks run only `left` more times. Until that is raised, their messages cost Python nothing."""

    def __init__(self) -> None:
        super().__init__(ReentrantCallbackGroup())
        self.left = 0

    def can_execute(self, entity: Any) -> bool:
        return self.left > 0 and super().can_execute(entity)

    def beginning_execution(self, entity: Any) -> bool:
        self.left -= 1
        return super().beginning_execution(entity)


def add_chore(node: Any, chore: Callable[[], None]) -> None:
    """Have it called about ten times a second, whatever the ROS clock does."""
    node.create_timer(_CHORE_PERIOD, guarded(node, chore), clock=Clock(clock_type=ClockType.STEADY_TIME))


def spin(node: Any, stop: Stop) -> None:
    """Serve the node until `stop` is set. Its only timers must be chores."""
    try:
        _spin_in_order(node, stop)
    except _CHANGED_INTERNALS as error:
        node.get_logger().warning(f"This rclpy does not suit the fast loop ({error!r}), so its executor is used.")
        if node.executor:
            node.executor.remove_node(node)
        executor = executors.SingleThreadedExecutor(context=node.context)
        executor.add_node(node)
        spin_once = guarded(node, executor.spin_once)
        while not stop.is_set:
            spin_once(_CHORE_PERIOD)


def _spin_in_order(node: Any, stop: Stop) -> None:
    inbox, services = _Inbox(node), _ServiceExecutor(context=node.context)
    services.add_node(node)
    for turn in itertools.takewhile(lambda _: not stop.is_set, itertools.count()):
        if turn % 10 == 0 or inbox.has_request():  # It also logs DDS's events, such as a QoS that does not fit.
            services.run_ready()
        inbox.serve_rations()
        for timer in node.timers:
            timer.callback()
        inbox.serve(_CHORE_PERIOD)


class _ServiceExecutor(executors.SingleThreadedExecutor):
    def can_execute(self, entity: Any) -> bool:
        from rclpy.subscription import Subscription
        from rclpy.timer import Timer

        return not isinstance(entity, Subscription | Timer) and bool(super().can_execute(entity))

    def run_ready(self) -> None:
        with contextlib.suppress(executors.TimeoutException):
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
        self._handles: list[Any] = []
        self._wait_set: Any = None
        self._service_wait_set: Any = None
        self._service_count = -1
        self._firsts: dict[int, tuple[int, int, Any, Any]] = {}  # time sent, key, subscription, message

    def serve(self, duration: float) -> None:
        self._follow_node()
        end = time.monotonic() + duration
        # A full timeout each time lets the loop end just after a message, when the next is furthest away.
        while time.monotonic() < end:
            try:
                self._collect(0 if self._firsts else int(duration * 1e9))
            except _CHANGED_INTERNALS:
                raise
            except Exception as error:  # A running node never dies of a message.
                self._log.warn("message", f"A message could not be handled and was skipped: {error!r}")
            if self._firsts:
                _, key, subscription, message = min(self._firsts.values())
                del self._firsts[key]
                subscription.callback(message)

    def has_request(self) -> bool:
        """Whether a service has been called. The executor takes ten times as long to find that none has."""
        services = [service.handle for service in self._node.services]
        if len(services) != self._service_count:
            self._service_count, self._service_wait_set = len(services), self._new_wait_set(0, len(services))
        wait_set = self._service_wait_set
        wait_set.clear_entities()
        for service in services:
            wait_set.add_service(service)
        wait_set.wait(0)
        return bool(wait_set.get_ready_entities("service"))

    def serve_rations(self) -> None:
        for each in self._node.subscriptions:
            group = each.callback_group
            while isinstance(group, Ration) and group.can_execute(each) and (taken := _take(each)):
                group.beginning_execution(each)
                each.callback(taken[0])

    def _collect(self, timeout: int) -> None:
        wait_set = self._wait_set
        wait_set.clear_entities()
        for handle in self._handles:
            wait_set.add_subscription(handle)
        wait_set.wait(timeout)
        for key in wait_set.get_ready_entities("subscription"):
            if key not in self._firsts and (taken := _take(subscription := self._subscriptions[key])):
                self._firsts[key] = taken[1]["source_timestamp"], key, subscription, taken[0]

    def _follow_node(self) -> None:
        unrationed = (each for each in self._node.subscriptions if not isinstance(each.callback_group, Ration))
        subscriptions = {each.handle.pointer: each for each in unrationed}
        if subscriptions != self._subscriptions:
            self._subscriptions, self._handles = subscriptions, [each.handle for each in subscriptions.values()]
            self._wait_set = self._new_wait_set(len(subscriptions), 0)

    def _new_wait_set(self, subscriptions: int, services: int) -> Any:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        return rclpy_implementation.WaitSet(subscriptions, 0, 0, 0, services, 0, self._node.context.handle)


def _take(subscription: Any) -> Any:
    return subscription.handle.take_message(subscription.msg_type, subscription.raw)
