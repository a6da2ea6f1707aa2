"""Where the sensors sit on the robot, by the parameters and the static tree. The node and replay share this."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings, all_declarations
from quat_filters.geometry.quaternion import (
    IDENTITY,
    Quaternion,
    conjugate,
    from_euler,
    multiply,
    rotate_back,
    to_euler,
    to_rotation_vector,
)
from quat_filters.geometry.vector import ZERO, Vector, norm
from quat_filters.robot.transforms import StaticTree

_WORLD_FRAMES = ("earth", "map", "odom", "world")  # A robot may be fixed in one of these, which is then not its own.
_CONTRADICTION = math.radians(5)  # A measured mounting may rightly differ from the drawn one by less.
_OF_THE_ROBOT = Source.WHEELS, Source.POSE, Source.SET_POSE


class Placement:
    """`frames` has the frame_id of each input that has one. A parameter that is set outranks the tree."""

    def __init__(self, tree: StaticTree, settings: Settings, frames: Mapping[Source, str]) -> None:
        self._tree, self._settings, self._frames = tree, settings, frames
        self._imu, self._magnetometer = (frames.get(each, "") for each in (Source.IMU, Source.MAGNETOMETER))
        base_frame = settings.publishing.base_frame.lstrip("/")
        self._robot = base_frame or self._root()
        self._imu_pose = tree.pose(self._robot, self._imu)
        self._magnetometer_pose = tree.pose(self._imu, self._magnetometer)
        self._gives_robot = bool(base_frame or any(settings.calibration.mounting))

        found = self._positions()
        if base_frame and self._imu_pose:
            found["mounting"] = to_euler(self._imu_pose.rotation)
        if self._magnetometer_pose:
            found["mag_mounting"] = to_euler(self._magnetometer_pose.rotation)
        self.values = {name: value for name, value in found.items() if name not in settings.given}

        known = {*found, *settings.given}
        self.knows_imu = not base_frame or "mounting" in known
        self.knows_magnetometer = "mag_mounting" in known or not (self._imu and self._magnetometer)
        self.output_frame = (base_frame or "base_link") if self._gives_robot and self.knows_imu else self._imu

    def doubts(self) -> Iterator[str]:
        """Say where the parameters and the tree do not fit each other."""
        calibration = self._settings.calibration
        for name, angles, pose, parent, child in (
            ("mounting", calibration.mounting, self._gives_robot and self._imu_pose, self._robot, self._imu),
            ("mag_mounting", calibration.mag_mounting, self._magnetometer_pose, self._imu, self._magnetometer),
        ):
            if pose and name in self._settings.given and parent != child.lstrip("/"):
                angle = _between(from_euler(angles), pose.rotation)
                if angle > _CONTRADICTION:
                    yield (
                        f"`{name}` is {math.degrees(angle):.0f} deg from the static transform from '{parent}' to"
                        f" '{child}', and overrides it. If the transform is right, remove `{name}` from the parameters."
                    )
        is_turned = self._imu_pose and _between(IDENTITY, self._imu_pose.rotation) > _CONTRADICTION
        if is_turned and not self._gives_robot and any(source in self._frames for source in _OF_THE_ROBOT):
            yield (
                f"Wheel speeds and poses are taken to be those of '{self._imu}', which is turned against"
                f" '{self._robot}'. Set `base_frame` to {self._robot}."
            )

    def _root(self) -> str:
        root, *above = self._tree.ancestors(self._imu)
        for frame in above:
            if frame.rpartition("/")[2] in _WORLD_FRAMES or frame == self._settings.publishing.fixed_frame:
                break
            root = frame
        return root

    def _positions(self) -> dict[str, Any]:
        """A driver that names the robot's own frame says nothing of where its sensor is."""
        if not self._imu_pose:
            return {}
        found: dict[str, Vector] = {}
        antenna_frame = self._frames.get(Source.FIX, "").lstrip("/")
        if antenna_frame != self._robot and (antenna := self._tree.pose(self._robot, antenna_frame)):
            found = {"antenna_position": antenna.position, "imu_position": ZERO}
        if self._imu.lstrip("/") != self._robot:
            found["imu_position"] = self._imu_pose.position
        axes = IDENTITY if self._gives_robot else self._imu_pose.rotation
        near = [name for name, place in found.items() if norm(place) < all_declarations()[name].high]
        return {name: rotate_back(axes, found[name]) for name in near}


def _between(a: Quaternion, b: Quaternion) -> float:
    return norm(to_rotation_vector(multiply(conjugate(a), b)))
