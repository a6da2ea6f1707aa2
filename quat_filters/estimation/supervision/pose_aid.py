"""The yaw of a pose in a map, from SLAM, motion capture or a person."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Log
from quat_filters.estimation.inputs.inbox import Inbox
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.supervision.heading_gate import HeadingGate
from quat_filters.estimation.supervision.track import UNKNOWN_YAW, Track
from quat_filters.geometry.quaternion import conjugate, multiply, wrap

_RELOCALISED = 0.5  # s for which poses must agree on a jump; the map is the judge of its own yaw


@dataclass(slots=True)
class PoseAid:
    gate: HeadingGate = field(default_factory=lambda: HeadingGate(HeadingSource.EXTERNAL_POSE, _RELOCALISED))
    time: float = -math.inf  # of the last valid pose that was measured and not set

    def take(self, inbox: Inbox, default_variance: float, track: Track, log: Log) -> None:
        (x, y, z), w, given = inbox.vector(0), inbox.value(3), inbox.value(6)
        if not (0.8 < x * x + y * y + z * z + w * w < 1.2 and 0.0 <= given < UNKNOWN_YAW):
            log.note(inbox.source, Kind.INVALID, 0.0)
            return
        age = inbox.age if track.history.reaches(inbox.age) else 0.0
        turn = multiply((x, y, z, w), conjugate(track.history.look_back(track.attitude(), age)[0]))
        residual = wrap(2 * math.atan2(turn[2], turn[3]))
        variance = max(given, 1e-8) if given > 0.0 else default_variance
        if inbox.source == Source.SET_POSE:
            self.gate.set_heading(residual, variance, track, Source.SET_POSE, log)
        else:
            self.time = log.now
            if self.gate.admits(residual, variance, track, Source.POSE, log):
                track.correct_yaw(residual, variance)
