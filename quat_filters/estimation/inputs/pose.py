"""The checks on a pose in a map, from SLAM, motion capture or a person."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.heading_record import UNKNOWN_YAW
from quat_filters.estimation.inputs.inbox import Inbox
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.frames import lean
from quat_filters.geometry.quaternion import IDENTITY, Quaternion, normalise, rotate_back
from quat_filters.geometry.vector import Matrix

_TILTED_MAP = 0.5  # rad; a map begun on a slope leans less than this, and a frame with other axes more


@dataclass(slots=True)
class Poses:
    """It holds the latest valid message."""

    quat: Quaternion = IDENTITY
    variance: float = 0.0  # of its yaw
    is_command: bool = False
    measured_at: float = -math.inf

    def takes(self, inbox: Inbox, default_variance: float, tally: Tally) -> bool:
        (x, y, z), w, given = inbox.vector(0), inbox.value(3), inbox.value(6)
        if not (0.8 < x * x + y * y + z * z + w * w < 1.2 and 0.0 <= given < UNKNOWN_YAW):
            tally.note(inbox.source, Kind.INVALID, 0.0)
            return False
        self.quat, self.variance = normalise((x, y, z, w)), max(given, 1e-8) if given > 0.0 else default_variance
        self.is_command = inbox.source == Source.SET_POSE
        return True

    def fits_gravity(self, attitude: Quaternion, covariance: Matrix, turn: float, tally: Tally) -> bool:
        """Whether the pose has the body's tilt, and so can be the body's. It may have turned by `turn` since."""
        if self.is_command:
            return True
        is_planar = self.quat[0] == 0.0 and self.quat[1] == 0.0  # Such a pose states no tilt.
        tilt = 0.0 if is_planar else lean(self.quat, rotate_back(attitude, (0.0, 0.0, 1.0)))
        doubt = min(3 * math.sqrt(abs(covariance[0][0] + covariance[1][1])), _TILTED_MAP)  # A right angle always shows.
        if tilt > _TILTED_MAP + doubt + turn:
            tally.note(Source.POSE, Kind.POSE_TILTED, tilt)
            return False
        self.measured_at = tally.now
        return True
