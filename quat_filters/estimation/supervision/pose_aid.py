"""The yaw of a pose in a map, from SLAM, motion capture or a person."""

from __future__ import annotations

from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import HeadingSource
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.pose import Poses
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.supervision.heading_gate import HeadingGate
from quat_filters.estimation.supervision.track import Track
from quat_filters.geometry.frames import yaw_of
from quat_filters.geometry.quaternion import conjugate, multiply

_RELOCALISED = 0.5  # s for which poses must agree on a jump; the map is the judge of its own yaw


@dataclass(slots=True)
class PoseAid:
    gate: HeadingGate = field(default_factory=lambda: HeadingGate(HeadingSource.EXTERNAL_POSE, _RELOCALISED))

    def take(self, poses: Poses, age: float, track: Track, tally: Tally) -> None:
        then = track.history.look_back(track.attitude(), age if track.history.reaches(age) else 0.0)[0]
        residual = yaw_of(multiply(poses.quat, conjugate(then)))
        if poses.is_command:
            self.gate.set_heading(residual, poses.variance, track, Source.SET_POSE, tally)
        elif self.gate.admits(residual, poses.variance, track, Source.POSE, tally):
            track.correct_yaw(residual, poses.variance)
