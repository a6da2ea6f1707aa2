"""The attitude on /tf. It never gives a frame a second parent."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from geometry_msgs.msg import TransformStamped

from quat_filters.estimation.inputs.clock import REWIND
from quat_filters.estimation.parameters import Publishing
from quat_filters.geometry.quaternion import Quaternion, conjugate
from quat_filters.recordings.messages import seconds
from quat_filters.recordings.transforms import StaticTree
from quat_filters.ros.runtime.log import Log
from quat_filters.ros.tf.mounting import Mounting

_MOST_HELD = 100  # as many as tf2_ros's publisher queues
_ROUNDING = 1e-6  # s, of a stamp held as a float


class Broadcast:
    def __init__(self, broadcaster: Any, log: Log, publishing: Publishing, mounting: Mounting) -> None:
        self._broadcaster, self._log, self._publishing, self._mounting = broadcaster, log, publishing, mounting
        self._interval = max(1 / publishing.tf_rate - _ROUNDING if publishing.tf_rate else 0.0, _ROUNDING)
        self._sent = -math.inf
        self._message = TransformStamped()
        self._is_leaf = False
        self._held: deque[tuple[tuple[int, int], Quaternion]] = deque(maxlen=_MOST_HELD)

    def choose_frames(self) -> None:
        if self._mounting.imu_frame is None:
            return
        body = self._mounting.output_frame
        parent, child = self._mounting.tree.tf_frames(self._publishing, body)
        self._message.header.frame_id, self._message.child_frame_id = parent, child
        _, wanted = StaticTree().tf_frames(self._publishing, body)
        self._is_leaf = child != wanted
        if self._is_leaf:
            self._log.warn_once(
                ("leaf", child),
                f"'{wanted}' already has its place on /tf_static, so the attitude is sent as {parent} -> {child}."
                " Set `base_frame` to send the robot's attitude, or `publish_tf` to false.",
            )

    def send(self, stamp: tuple[int, int], quat: Quaternion) -> None:
        t = seconds(*stamp)
        if not -REWIND < t - self._sent < self._interval:
            self._sent = t
            self._held.append((stamp, conjugate(quat) if self._publishing.reverse_tf else quat))
            self.release()

    def release(self) -> None:
        """Send what is held, unless the child may yet turn out to have a parent on /tf_static."""
        stamp, rotation = self._message.header.stamp, self._message.transform.rotation
        while self._held and (self._is_leaf or self._mounting.is_settled()):
            (stamp.sec, stamp.nanosec), (rotation.x, rotation.y, rotation.z, rotation.w) = self._held.popleft()
            self._broadcaster.sendTransform(self._message)
