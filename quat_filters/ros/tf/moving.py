"""The links that other nodes send on /tf. To hear every message would cost more than the filter, so it is sampled."""

from __future__ import annotations

from collections import deque
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from quat_filters.ros.runtime import wire
from quat_filters.ros.runtime.disposal import Disposal
from quat_filters.ros.runtime.spin import Ration

_TOPIC = "/tf"
_SAMPLE = 20  # of the newest messages, for each call of `links`
_REMEMBERED = 1000  # of our own transforms, which come back to us among the others


class MovingLinks:
    def __init__(self, node: Any) -> None:
        self._node, self._topic = node, node.resolve_topic_name(_TOPIC)
        self._ration = Ration()
        self._subscription: Any = None
        self._disposal = Disposal(node.destroy_subscription)
        self._heard: deque[bytes] = deque(maxlen=_SAMPLE)
        self.own: deque[bytes] = deque(maxlen=_REMEMBERED)

    def listen(self, is_wanted: bool) -> None:
        """Subscribe for as long as that is wanted and somebody else publishes. Call it once in each chore."""
        from tf2_msgs.msg import TFMessage

        self._disposal.tend()
        is_wanted = is_wanted and self._node.count_publishers(self._topic) > 1
        if is_wanted and self._subscription is None:
            self._ration = Ration()
            quality = QoSProfile(depth=_SAMPLE, reliability=ReliabilityPolicy.BEST_EFFORT)
            self._subscription = self._node.create_subscription(
                TFMessage, _TOPIC, lambda data: self._heard.append(data), quality, callback_group=self._ration, raw=True
            )
        elif not is_wanted and self._subscription is not None:
            self._disposal.add(self._subscription)
            self._subscription = None

    def links(self) -> dict[str, str]:
        """Return the parent of each child that others have sent since the last call, as far as the sample shows."""
        self._ration.left = _SAMPLE
        found: dict[str, str] = {}
        while self._heard:
            data = self._heard.popleft()
            if data not in reversed(self.own):
                found |= {child.lstrip("/"): parent.lstrip("/") for parent, child in wire.read_frames(data)}
        return found
