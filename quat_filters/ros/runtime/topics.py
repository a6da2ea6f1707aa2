"""Topics: their names, their quality of service, and the type that is sent on them."""

from __future__ import annotations

import importlib
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.exceptions import InvalidTopicNameException, ParameterException
from rclpy.qos import QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.type_support import check_for_type_support
from rclpy.validate_topic_name import validate_topic_name

from quat_filters.errors import InputError
from quat_filters.ros.runtime.disposal import Disposal, Gate
from quat_filters.ros.runtime.log import guarded

_DEPTH = 2000  # two seconds of the fastest IMUs
_SILENCE = 3.0  # s
_RECOUNT = 1.0  # s between two counts of the publishers, while messages come
_RATE_LOOKS = 50  # about five seconds
_OVERRIDES = QoSOverridingOptions(
    (QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH, QoSPolicyKind.RELIABILITY, QoSPolicyKind.DURABILITY)
)


def message_class(name: str) -> Any:
    """Return the class of a type such as sensor_msgs/msg/Imu."""
    package, _, short_name = name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), short_name)


def advertise(node: Any, kind: Any, topic: str, depth: int = _DEPTH) -> Any:
    """Make a reliable publisher, which every subscriber can connect to."""
    topic = _moved_with_group(node, topic)
    return _create(node.create_publisher, kind, topic, qos_profile=QoSProfile(depth=depth))


class Input:
    """A subscription that takes the type of whoever publishes on its topic.

    `reader` gives, for a class of message, the function that reads its bytes. Without it, rclpy reads them.
    """

    def __init__(
        self,
        node: Any,
        topic: str,
        types: Sequence[str],
        callback: Callable[[Any], None],
        *,
        reader: Callable[[Any], Callable[[bytes], Any]] | None = None,
        reliable: bool = False,
    ) -> None:
        self._node, self._name, self._types = node, _moved_with_group(node, topic), types
        self._callback, self._reader = callback, reader
        # Best effort connects to both kinds of publisher, and never holds a driver up.
        self._reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        self._subscription: Any = None
        self._disposal = Disposal(node.destroy_subscription)
        self._type_fault = ""
        self._counts = deque([(time.monotonic(), 0)], maxlen=_RATE_LOOKS)
        self._heard = self._connected = self._counted = time.monotonic()
        self.topic: str = node.resolve_topic_name(self._name)
        self.publishers = 0
        self.received = 0
        self.is_on = True
        self.kind = ""  # the type of the messages
        self._wanted = self._default()
        self._choose()  # A publisher in this very process has settled the topic's type.
        self._subscribe(self._wanted or types[0])  # This also checks the QoS overrides, while that can stop start-up.
        if not self._wanted:
            node.destroy_subscription(self._subscription)  # No executor has seen it yet.
            self._subscription = None

    @property
    def has_wrong_type(self) -> bool:
        return bool(self._type_fault)

    @property
    def is_played(self) -> bool:
        """Whether `ros2 bag play` publishes the topic."""
        publishers = self._node.get_publishers_info_by_topic(self._name)
        return any(each.node_name.startswith("rosbag2_player") for each in publishers)

    @property
    def age(self) -> float:
        """Seconds since the last message, or since the start, as of the last `look`."""
        return time.monotonic() - self._heard

    @property
    def is_silent(self) -> bool:
        """Whether messages are overdue. A publisher that has just come gets time to send its first."""
        return self.has_wrong_type or time.monotonic() - max(self._heard, self._connected) > _SILENCE

    @property
    def rate(self) -> float:
        """Messages a second, lately."""
        (start, before), (end, after) = self._counts[0], self._counts[-1]
        return (after - before) / (end - start) if end > start else 0.0

    def switch(self, is_on: bool) -> None:
        if is_on == self.is_on:
            return
        self.is_on, self.publishers = is_on, 0
        self.excuse()
        self._wanted = self._default() if is_on else ""
        self._follow()

    def excuse(self) -> None:
        """Let the silence so far not count."""
        self._connected = time.monotonic()

    def look(self) -> bool:
        """Follow the publishers, and return whether they have changed."""
        now, is_flowing = time.monotonic(), self.received != self._counts[-1][1]
        if is_flowing:
            self._heard = now
        self._counts.append((now, self.received))
        if is_flowing and self.publishers and self._disposal.is_done and now - self._counted < _RECOUNT:
            return False
        count, self._counted = self._node.count_publishers(self.topic) if self.is_on else 0, now
        if has_changed := count != self.publishers:
            if not self.publishers:
                self.excuse()
            self.publishers = count
            self._choose()
        self._disposal.tend()
        self._follow()
        return has_changed

    def why_silent(self) -> str:
        if self._type_fault:
            return self._type_fault
        if not self.publishers:
            return f"Nothing publishes {self.topic}. Start the driver, or remap this topic to the driver's."
        return f"{self.topic} has a publisher, but no message arrives. Check the driver, and any QoS override."

    def _default(self) -> str:
        """Return the only type, if there is just one. A guess would clash with a publisher of another type."""
        return self._types[0] if len(self._types) == 1 else ""

    def _choose(self) -> None:
        offered = [publisher.topic_type for publisher in self._node.get_publishers_info_by_topic(self._name)]
        usable, self._type_fault = [name for name in offered if name in self._types], ""
        if offered and not usable:
            self._type_fault = f"{self.topic} carries {offered[0]}, but must be {' or '.join(self._types)}."
        elif usable and self._wanted not in usable:
            try:
                check_for_type_support(message_class(usable[0]))
            except Exception:  # A package may be absent, too old to have the type, or built for another ROS.
                self._type_fault = (
                    f"{self.topic} carries {usable[0]}, which cannot be imported. Install the package"
                    f" {usable[0].partition('/')[0]}, source its workspace, and start this node again."
                )
            else:
                self._wanted = usable[0]

    def _follow(self) -> None:
        """A topic has one type in a process, so the old subscription must be gone before the new one is made."""
        if self._subscription is not None and self.kind != self._wanted:
            self._disposal.add(self._subscription)
            self._subscription = None
        if self._subscription is None and self._wanted and self._disposal.is_done:
            self._subscribe(self._wanted)

    def _subscribe(self, kind: str) -> None:
        self.kind = kind
        read = self._reader and self._reader(message_class(kind))

        def receive(message: Any) -> None:
            self.received += 1
            self._callback(read(message) if read else message)

        quality = QoSProfile(depth=_DEPTH, reliability=self._reliability)
        options = {"callback": guarded(self._node, receive), "qos_profile": quality, "raw": read is not None}
        options["callback_group"] = Gate(self._node.default_callback_group)
        self._subscription = _create(self._node.create_subscription, message_class(kind), self._name, **options)


def _create(create: Callable[..., Any], kind: Any, topic: str, **options: Any) -> Any:
    try:
        return create(kind, topic, qos_overriding_options=_OVERRIDES, **options)
    except (AssertionError, ParameterException, RuntimeError, TypeError, ValueError) as error:
        if type(error).__name__ == "RCLError":  # Its class is not public.
            raise InputError(f"{topic} cannot be used. Is it remapped onto a topic of another type? {error}") from None
        raise InputError(
            f"A QoS override for {topic} is wrong: {error}. reliability is reliable or best_effort, durability is"
            " volatile or transient_local, history is keep_last or keep_all, and depth is a whole number."
        ) from None


def _moved_with_group(node: Any, topic: str) -> str:
    """Let a remapping of `imu` or `gnss` move each topic below it that has none of its own (REP 145)."""
    try:
        validate_topic_name(topic)
    except InvalidTopicNameException as error:
        raise InputError(f"'{topic}' is no topic name. {error}") from None

    def is_remapped(name: str) -> bool:
        return bool(node.resolve_topic_name(name) != node.resolve_topic_name(name, only_expand=True))

    group, _, rest = topic.partition("/")
    if group in ("imu", "gnss") and rest and is_remapped(group) and not is_remapped(topic):
        return f"{node.resolve_topic_name(group)}/{rest}"
    return topic
