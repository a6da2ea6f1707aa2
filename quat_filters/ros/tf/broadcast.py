"""The attitude on /tf. It gives way to any other link to its frame, static or moving, early or late."""

from __future__ import annotations

from collections import deque
from typing import Any

from quat_filters.geometry.quaternion import Quaternion
from quat_filters.robot.transforms import StaticTree
from quat_filters.ros.runtime import wire
from quat_filters.ros.runtime.diagnostics import OK, Status
from quat_filters.ros.runtime.log import Log
from quat_filters.ros.tf.mounting import Mounting
from quat_filters.ros.tf.moving import MovingLinks
from quat_filters.ros.tf.static import Repair

_MOST_HELD = 100  # as many as tf2_ros's publisher queues


class Broadcast:
    def __init__(self, node: Any, broadcaster: Any, log: Log, mounting: Mounting) -> None:
        self._log, self._mounting = log, mounting
        self._publisher = broadcaster.pub_tf  # Unlike sendTransform it takes bytes, which are far cheaper than objects.
        self._moving, self._repair = MovingLinks(node), Repair(node)
        self._parent = self._child = self._why_leaf = ""
        self._template = b""
        self._held: deque[tuple[wire.Stamp, Quaternion]] = deque(maxlen=_MOST_HELD)
        self._has_waited = False
        assert mounting.listener is not None
        mounting.listener.callbacks.append(self._repair.hear)

    def choose_frames(self) -> None:
        if not self._mounting.has_imu:
            return
        tree, publishing = self._mounting.tree, self._mounting.settings.publishing
        body = self._mounting.placement.output_frame
        self._parent, self._child = tree.tf_frames(publishing, body)
        self._template = wire.transform_template(self._parent, self._child)
        _, wanted = StaticTree().tf_frames(publishing, body)
        self._why_leaf = ""
        if self._child != wanted:
            self._why_leaf = f"'{wanted}' already has its place on /tf_static"
            if wanted in tree.moving:
                self._why_leaf = f"Another node sends {tree.moving[wanted]} -> {wanted} on /tf"
            elif wanted not in tree.links:
                self._why_leaf = f"'{wanted}' is above '{self._parent}' in the robot's tree"
            self._log.warn_once(
                ("leaf", self._child),
                f"{self._why_leaf}, so the attitude is sent as {self._parent} -> {self._child}."
                " If nothing needs that, set `publish_tf` to false.",
            )

    def send(self, stamp: wire.Stamp, rotation: Quaternion) -> None:
        self._held.append((stamp, rotation))
        self._release()

    def tend(self) -> None:
        self._moving.listen(not self._why_leaf)
        links, known = self._moving.links(), self._mounting.tree.moving
        if not links.items() <= known.items():
            known |= links
            self.choose_frames()
        self._release()
        self._repair.tend()

    def status(self) -> Status:
        message = f"Sending a leaf frame. {self._why_leaf}" if self._why_leaf else "Sending"
        if self._held or self._child not in self._repair.overwritten:
            message = "Listening to the robot's tree first" if self._held else "Waiting for an attitude"
        return Status("tf", OK, message, {"parent": self._parent, "child": self._child})

    def _release(self) -> None:
        """Send what is held, unless the child may yet turn out to have a parent."""
        if self._why_leaf or self._mounting.is_settled():
            while self._held:
                self._publish(*self._held.popleft())
        elif self._held and not self._has_waited:
            self._has_waited = True
            self._log.info(
                f"{self._parent} -> {self._child} is held back for a few seconds, to hear first whether"
                f" '{self._child}' has a parent in TF. imu/data does not wait."
            )

    def _publish(self, stamp: wire.Stamp, rotation: Quaternion) -> None:
        data = wire.write_transform(self._template, stamp, rotation)
        self._moving.own.append(data)
        self._repair.overwritten.add(self._child)
        self._publisher.publish(data)
