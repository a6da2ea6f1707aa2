"""Where the sensors sit on the robot, by the parameters and the static tree. The node and replay share this."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from quat_filters.errors import printable
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import HeadingConvention
from quat_filters.estimation.settings import Settings, all_declarations
from quat_filters.geometry.quaternion import (
    IDENTITY,
    Quaternion,
    conjugate,
    from_euler,
    from_yaw,
    multiply,
    rotate,
    rotate_back,
    to_euler,
    to_rotation_vector,
)
from quat_filters.geometry.vector import X_AXIS, ZERO, Vector, norm
from quat_filters.robot.reading import North
from quat_filters.robot.transforms import StaticTree

SPEEDS = Source.AIRSPEED, Source.WHEELS
TURNED = *SPEEDS, Source.ATTITUDE, Source.POSE  # the aids whose frames are looked up
ALONG = math.cos(math.radians(45))  # An axis that is further than this from another does not stand for it.

_WORLD_FRAMES = ("earth", "map", "odom", "world")  # A robot may be fixed in one of these, which is then not its own.
_CONTRADICTION = math.radians(5)  # A measured mounting may rightly differ from the drawn one by less.
_UNTILTED = 1e-3  # rad
_OF_THE_ROBOT = Source.WHEELS, Source.POSE, Source.SET_POSE
_BASE_FRAMES = ("", "base_link", "base_footprint")


class World(NamedTuple):
    """What the aids' messages say that they are measured against."""

    north: North | None = None  # of gnss/attitude, where its type states a convention
    map_frame: str = ""  # of external/pose


class Placement:
    """`frames` has the frame that each input measures. A parameter that is set outranks the tree."""

    def __init__(self, tree: StaticTree, settings: Settings, frames: Mapping[Source, str], world: World) -> None:
        self._tree, self._settings, self._frames = tree, settings, frames
        self.north, self._map_frame = world
        self._imu, self._magnetometer = (frames.get(each, "") for each in (Source.IMU, Source.MAGNETOMETER))
        base_frame = settings.publishing.base_frame.lstrip("/")
        self._robot = base_frame or self._root()
        self._imu_pose = tree.pose(self._robot, self._imu)
        self._magnetometer_pose = tree.pose(self._imu, self._magnetometer)
        self._gives_robot = bool(base_frame or any(settings.calibration.mounting))
        self._axes = self._imu_pose.rotation if self._imu_pose and not self._gives_robot else IDENTITY  # the output's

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

        self.turns: dict[Source, Quaternion] = {}  # of each aid's frame in the output's, where the tree joins them
        self.lever_arms: dict[Source, Vector] = {}  # from the robot's origin to each of those, along its own axes
        self._find_aids()
        self.faces_sideways = abs(rotate(self._axes, X_AXIS)[0]) < ALONG
        self.declination = settings.estimation.declination
        self.heading_convention = HeadingConvention.ENU if self.north else settings.estimation.heading_convention
        if self.heading_convention != settings.estimation.heading_convention:
            self.values["heading_convention"] = "enu"
        self.attitude_tilt = self._split_attitude_turn()

    def with_frame(self, kind: str, message: str) -> str:
        """Return an event's message with the frame that it blames. The estimator knows no frames."""
        if kind != "pose_tilted":
            return message
        names = (("of", self._frames.get(Source.POSE)), ("in", self._map_frame))
        named = " ".join(f"{word} '{printable(frame)}'" for word, frame in names if frame)
        return f"{message}. It is a pose {named}" if named else message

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
        yield from self._doubts_of_aids()

    def _doubts_of_aids(self) -> Iterator[str]:
        is_turned = self._imu_pose and _between(IDENTITY, self._imu_pose.rotation) > _CONTRADICTION
        unplaced = [source for source in _OF_THE_ROBOT if source in self._frames and source not in self.turns]
        if is_turned and not self._gives_robot and unplaced:
            yield (
                f"Wheel speeds and poses are taken to be those of '{self._imu}', which is turned against"
                f" '{self._robot}'. Set `base_frame` to {self._robot}."
            )
        if self.faces_sideways and self.turns.keys() & SPEEDS:
            yield (
                f"Speeds are ignored, as the x axis of '{self._imu}' does not lie along that of '{self._robot}'."
                f" Set `base_frame` to {self._robot}."
            )
        if Source.POSE in unplaced and (frame := self._frames[Source.POSE]).rpartition("/")[2] not in _BASE_FRAMES:
            yield (
                f"No static transform joins '{frame}' to '{self.output_frame}', so its poses are taken to be those of"
                f" '{self.output_frame}'. If it faces another way, publish one."
            )
        if self.north == North.MAGNETIC and math.isnan(self.declination):
            yield "The headings are from magnetic north, and are ignored until `declination` is set."
        if self.north == North.GRID and Source.FIX not in self._frames:
            yield "The headings are from UTM's north, and are ignored until a fix gives the zone. Connect gnss/fix."

    def _find_aids(self) -> None:
        for source in self._frames.keys() & TURNED:
            frame = self._frames[source].lstrip("/")
            if not self._is_world(frame) and (pose := self._tree.pose(self._robot, frame)):
                self.turns[source] = multiply(conjugate(self._axes), pose.rotation)
                self.lever_arms[source] = rotate_back(pose.rotation, pose.position)

    def _split_attitude_turn(self) -> Quaternion | None:
        """Give the yaw of the attitude's frame to `heading_offset`, unless that is set, and return its tilt if any."""
        if (turn := self.turns.get(Source.ATTITUDE)) is None:
            return None
        yaw = to_euler(turn)[2]
        if self._settings.estimation.heading_offset not in (0.0, yaw):
            del self.turns[Source.ATTITUDE]
            return None
        if yaw:
            self.values["heading_offset"] = yaw
        tilt = multiply(from_yaw(-yaw), turn)
        return tilt if _between(IDENTITY, tilt) > _UNTILTED else None

    def _root(self) -> str:
        root, *above = self._tree.ancestors(self._imu)
        for frame in above:
            if self._is_world(frame):
                break
            root = frame
        return root

    def _is_world(self, frame: str) -> bool:
        return frame.rpartition("/")[2] in _WORLD_FRAMES or frame == self._settings.publishing.fixed_frame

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
        near = [name for name, place in found.items() if norm(place) < all_declarations()[name].high]
        return {name: rotate_back(self._axes, found[name]) for name in near}


def _between(a: Quaternion, b: Quaternion) -> float:
    return norm(to_rotation_vector(multiply(conjugate(a), b)))
