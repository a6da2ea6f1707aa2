"""The tree of static transforms, and the sensors' mounting that it gives. The node and bag replay share this."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from quat_filters.estimation.parameters import Publishing
from quat_filters.geometry.quaternion import IDENTITY, Quaternion, conjugate, multiply, normalise, to_euler


@dataclass
class StaticTree:
    """The rotations on /tf_static. A leading slash, which ROS 1 allowed, is no part of a frame's name."""

    links: dict[str, tuple[str, Quaternion]] = field(default_factory=dict)  # child: parent, child to parent

    def add(self, parent: str, child: str, rotation: Quaternion) -> None:
        """Add or replace a link. One that is no rotation, or that would close a loop, is ignored."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        if parent and child and 1e-6 < math.hypot(*rotation) < 1e6 and child not in self._ancestors(parent):
            self.links[child] = (parent, normalise(rotation))

    def add_message(self, message: Any) -> None:
        """Add the links of a TFMessage."""
        for link in message.transforms:
            quat = link.transform.rotation
            self.add(link.header.frame_id, link.child_frame_id, (quat.x, quat.y, quat.z, quat.w))

    def parent(self, frame: str) -> str | None:
        link = self.links.get(frame.lstrip("/"))
        return link[0] if link else None

    def rotation(self, target: str, source: str) -> Quaternion | None:
        """Return the rotation that takes vectors from `source` to `target`, or None where no path joins them."""
        from_target = self._ancestors(target.lstrip("/"))
        for frame, from_source in self._ancestors(source.lstrip("/")).items():
            if frame in from_target:
                return multiply(conjugate(from_target[frame]), from_source)
        return None

    def mountings(self, given: Mapping[str, Any], imu_frame: str, mag_frame: str = "") -> dict[str, Any]:
        """Return the values of `mounting` and `mag_mounting` that the tree knows and `given` does not set."""
        pairs = {"mounting": (given.get("base_frame", ""), imu_frame), "mag_mounting": (imu_frame, mag_frame)}
        rotations = {name: self.rotation(*pair) for name, pair in pairs.items() if all(pair) and name not in given}
        return {name: to_euler(quat) for name, quat in rotations.items() if quat is not None}

    def tf_frames(self, publishing: Publishing, body_frame: str) -> tuple[str, str]:
        """Return the parent and child to send on /tf. A child that has a parent gives way to a leaf of its own."""
        fixed, body = publishing.fixed_frame.lstrip("/"), (publishing.child_frame or body_frame or "imu").lstrip("/")
        parent, child = (body, fixed) if publishing.reverse_tf else (fixed, body)
        while child in self.links or child in self._ancestors(parent):
            child += "_attitude"
        return parent, child

    def _ancestors(self, frame: str) -> dict[str, Quaternion]:
        """Return the frame and all above it, nearest first, each with the rotation from `frame` into it."""
        found = {frame: IDENTITY}
        while frame in self.links:
            parent, rotation = self.links[frame]
            found[parent] = multiply(rotation, found[frame])
            frame = parent
        return found
