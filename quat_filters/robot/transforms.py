"""The robot's tree of transforms. The node and bag replay share this."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from quat_filters.estimation.parameters import Publishing
from quat_filters.geometry.quaternion import IDENTITY, Quaternion, conjugate, multiply, normalise, rotate, rotate_back
from quat_filters.geometry.vector import ZERO, Vector, add, subtract


class Pose(NamedTuple):
    """Of one frame in another."""

    rotation: Quaternion
    position: Vector


@dataclass
class StaticTree:
    """The links on /tf_static. A leading slash, which ROS 1 allowed, is no part of a frame's name."""

    links: dict[str, tuple[str, Pose]] = field(default_factory=dict)  # child: its parent, and its pose there
    moving: dict[str, str] = field(default_factory=dict)  # child: parent, of links that others send on /tf

    def add(self, parent: str, child: str, rotation: Quaternion, position: Vector = ZERO) -> None:
        """Add or replace a link. One that is no rotation, or that would close a loop, is ignored."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        if parent and child and 1e-6 < math.hypot(*rotation) < 1e6 and child not in self.ancestors(parent):
            self.links[child] = parent, Pose(normalise(rotation), position)

    def add_message(self, message: Any) -> None:
        """Add the links of a TFMessage."""
        for link in message.transforms:
            quat, shift = link.transform.rotation, link.transform.translation
            rotation, position = (quat.x, quat.y, quat.z, quat.w), (shift.x, shift.y, shift.z)
            self.add(link.header.frame_id, link.child_frame_id, rotation, position)

    def parent(self, frame: str) -> str | None:
        link = self.links.get(frame.lstrip("/"))
        return link[0] if link else None

    def ancestors(self, frame: str) -> dict[str, Pose]:
        """Return the frame and all above it, nearest first, each with the pose of `frame` in it."""
        frame = frame.lstrip("/")
        found = {frame: Pose(IDENTITY, ZERO)}
        while frame in self.links:
            below, (frame, (rotation, position)) = found[frame], self.links[frame]
            found[frame] = Pose(multiply(rotation, below.rotation), add(position, rotate(rotation, below.position)))
        return found

    def pose(self, target: str, source: str) -> Pose | None:
        """Return the pose of `source` in `target`, or None where no path joins them."""
        above_target = self.ancestors(target)
        for frame, (rotation, position) in self.ancestors(source).items():
            if frame and frame in above_target:
                turn, origin = above_target[frame]
                return Pose(multiply(conjugate(turn), rotation), rotate_back(turn, subtract(position, origin)))
        return None

    def tf_frames(self, publishing: Publishing, body_frame: str) -> tuple[str, str]:
        """Return the parent and child to send on /tf. A child that has its place gives way to a leaf of its own."""
        fixed, body = publishing.fixed_frame.lstrip("/"), (publishing.child_frame or body_frame or "imu").lstrip("/")
        parent, child = (body, fixed) if publishing.reverse_tf else (fixed, body)
        above = [parent]
        while (frame := self.parent(above[-1]) or self.moving.get(above[-1])) and frame not in above:
            above.append(frame)
        while child in self.links or child in self.moving or child in above:
            child += "_attitude"
        return parent, child
