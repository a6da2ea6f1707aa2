"""Steer a filter by a measured attitude or heading."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import HeadingSource
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.supervision.heading_gate import HeadingGate
from quat_filters.estimation.supervision.track import Track
from quat_filters.filters.parts.measured_attitude import compare_angles
from quat_filters.geometry.quaternion import (
    from_rotation_vector,
    from_yaw,
    multiply,
)
from quat_filters.geometry.vector import Vector, apply


@dataclass(slots=True)
class AttitudeAid:
    gate: HeadingGate = field(default_factory=lambda: HeadingGate(HeadingSource.GNSS_ATTITUDE))
    tilt_rejected_since: float = math.inf

    def take(self, angles: Vector, variance: Vector, age: float, offset: float, track: Track, tally: Tally) -> None:
        antennas = multiply(track.history.look_back(track.attitude(), age)[0], from_yaw(offset))
        tilt, residual, axes = compare_angles(antennas, angles, variance)
        yaw_variance = variance[2]
        if math.isnan(residual):
            return
        if yaw_variance < math.inf and not self.gate.admits(residual, yaw_variance, track, Source.ATTITUDE, tally):
            return
        if math.isinf(yaw_variance):
            residual = 0.0

        if track.filter.takes_attitude and self._believes_tilt(apply(axes, tilt), variance, track, tally):
            measured = multiply(from_yaw(residual), multiply(from_rotation_vector(tilt), track.filter.quat))
            track.filter.add_attitude(measured, axes, variance)
        elif yaw_variance < math.inf:
            track.correct_yaw(residual, yaw_variance)

    def _believes_tilt(self, error: Vector, variance: Vector, track: Track, tally: Tally) -> bool:
        if math.isinf(variance[0]) and math.isinf(variance[1]):
            return False
        own = track.covariance()[0][0] + track.covariance()[1][1]
        if error[0] ** 2 / (variance[0] + own) + error[1] ** 2 / (variance[1] + own) < 25.0:
            self.tilt_rejected_since = math.inf
            return True
        self.tilt_rejected_since = min(self.tilt_rejected_since, tally.now)
        # Long acceleration can mislead the filter's tilt, but an accelerometer at rest outranks any antenna.
        return tally.now - self.tilt_rejected_since > 10.0 and not track.at_rest
