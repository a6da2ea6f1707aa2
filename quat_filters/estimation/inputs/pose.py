"""The checks on a pose in a map, from SLAM, motion capture or a person."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.heading_record import UNKNOWN_YAW
from quat_filters.estimation.inputs.inbox import Inbox
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.quaternion import IDENTITY, Quaternion, normalise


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
        self.measured_at = self.measured_at if self.is_command else tally.now
        return True
