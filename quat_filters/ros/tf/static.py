"""/tf_static: hearing it, and mending it where our transform has overwritten a link."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile

from quat_filters.ros.runtime.disposal import Disposal, Gate
from quat_filters.ros.runtime.log import guarded

_TOPIC = "/tf_static"
_DISCOVERY = 3.5  # s that DDS gets to find the publishers; they announce themselves every 3 s
_PATIENCE = 6.0  # s to wait for a publisher that has been found; some never send anything
_REPEATS = 0.2, 1.0, 3.0, 6.0  # s after a late link. A busy listener may take long to reach our last transform.
_DELIVERY = 1.0  # s


def load_tf2() -> Any:
    """Return tf2_ros, or None where it is not installed."""
    try:
        import tf2_ros
    except ImportError:
        return None
    return tf2_ros


class StaticListener:
    """Passes on each TFMessage, and judges when a link that has not come is not going to."""

    def __init__(self, node: Any, callback: Callable[[Any], None]) -> None:
        from tf2_msgs.msg import TFMessage

        self._node, self.callbacks = node, [callback]
        self._start = time.monotonic()
        self._messages = 0
        self._is_settled = False
        node.create_subscription(TFMessage, _TOPIC, guarded(node, self._receive), _latched(100))

    def is_settled(self) -> bool:
        if not self._is_settled and (waited := time.monotonic() - self._start) > _DISCOVERY:
            self._is_settled = self.has_heard_all() or waited > _PATIENCE
        return self._is_settled

    def has_heard_all(self) -> bool:
        return bool(self._messages >= self._node.count_publishers(self._node.resolve_topic_name(_TOPIC)))

    def _receive(self, message: Any) -> None:
        self._messages += 1
        for callback in self.callbacks:
            callback(message)


class Repair:
    """A listener keeps whichever link to a frame it heard last, and a static one is sent only once.

    So a static link that crossed our transform is repeated. The publisher is then withdrawn: a copy that stayed
    latched would go stale when the link's owner changes it.
    """

    def __init__(self, node: Any) -> None:
        self._node = node
        self._publisher: Any = None
        self._disposal = Disposal(node.destroy_publisher)
        self._links: dict[str, Any] = {}
        self._repeated: list[Any] = []
        self._times: list[float] = []  # of the repeats to come, and last of the withdrawal
        self.overwritten: set[str] = set()  # the frames for which we have sent a transform

    def hear(self, message: Any) -> None:
        for link in message.transforms:
            child = link.child_frame_id.lstrip("/")
            if child in self.overwritten and link not in self._repeated and link != self._links.get(child):
                self._links[child] = link
                self._times = [time.monotonic() + wait for wait in (*_REPEATS, _REPEATS[-1] + _DELIVERY)]

    def tend(self) -> None:
        self._disposal.tend()
        if not self._times:
            return
        from tf2_msgs.msg import TFMessage

        if self._publisher is None:
            gate = Gate(self._node.default_callback_group)
            self._publisher = self._node.create_publisher(TFMessage, _TOPIC, _latched(1), callback_group=gate)
        if time.monotonic() < self._times[0]:
            return
        del self._times[0]
        if self._times:
            self._repeated += self._links.values()
            self._publisher.publish(TFMessage(transforms=list(self._links.values())))
        else:
            self._disposal.add(self._publisher)
            self.overwritten -= self._links.keys()
            self._publisher, self._links, self._repeated = None, {}, []


def _latched(depth: int) -> Any:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
