"""What /tf_static says. A listener on /tf would cost more than the filter, so there is none."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile

_TOPIC = "/tf_static"
_DISCOVERY = 3.5  # s that DDS gets to find the publishers; they announce themselves every 3 s
_PATIENCE = 6.0  # s to wait for a publisher that has been found; some never send anything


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

        self._node, self._callback = node, callback
        self._start = time.monotonic()
        self._messages = 0
        self._is_settled = False
        quality = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, _TOPIC, self._receive, quality)

    def is_settled(self) -> bool:
        if not self._is_settled and (waited := time.monotonic() - self._start) > _DISCOVERY:
            publishers = self._node.count_publishers(self._node.resolve_topic_name(_TOPIC))
            self._is_settled = self._messages >= publishers or waited > _PATIENCE
        return self._is_settled

    def _receive(self, message: Any) -> None:
        self._messages += 1
        self._callback(message)
