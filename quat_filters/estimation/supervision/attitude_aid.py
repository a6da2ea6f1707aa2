"""A measured attitude or heading, as GNSS receivers with several antennas give it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Log, Request
from quat_filters.estimation.inputs.inbox import Inbox
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import Estimation, HeadingConvention
from quat_filters.estimation.supervision.heading_gate import HeadingGate
from quat_filters.estimation.supervision.track import Track
from quat_filters.geometry.quaternion import (
    conjugate,
    from_euler,
    from_rotation_vector,
    from_yaw,
    multiply,
    normalise,
    to_euler,
    to_matrix,
    to_rotation_vector,
    wrap,
)
from quat_filters.geometry.vector import Vector, apply, transpose
from quat_filters.numerics import kernel

_NO_MEASUREMENT = 9.0  # rad^2; drivers write 1000 for an axis that they do not measure
_IMPRECISE = 0.2**2  # rad^2; such a solution is a float one, whose error lasts and does not average out
_TELLING_TURN = 0.2  # rad
_UBLOX_VARIANCE = math.radians(0.1) ** 2  # Up to 2.3.0, that driver's unit of error is a tenth of a degree,
_UBLOX_INVALID = 1000.0  # and exactly this variance marks a heading as invalid.


@dataclass(slots=True)
class Mirror:
    """Notices a heading that turns against the gyro, as one in the other convention does."""

    heading: float = math.nan
    time: float = -math.inf
    heading_turn: float = 0.0
    gyro_turn: float = 0.0  # summed by the estimator, from the raw gyro: a filter might learn the lie as a bias
    since: float = 0.0
    votes: int = 0
    is_mirrored: bool = False

    def watch(self, heading: float, now: float) -> None:
        restart = math.isnan(self.heading) or now - self.time > 2.0 or now - self.since > 10.0
        self.heading_turn += wrap(heading - self.heading)
        self.heading, self.time = heading, now
        if not restart and abs(self.gyro_turn) < _TELLING_TURN:
            return
        ratio = 0.0 if restart else self.heading_turn / self.gyro_turn
        if 0.6 < abs(ratio) < 1.6:
            self.votes = min(self.votes + 1, 4) if ratio < 0 else max(self.votes - 1, -2)
            self.is_mirrored = self.votes >= (1 if self.is_mirrored else 2)
        self.heading_turn, self.gyro_turn, self.since = 0.0, 0.0, now


@dataclass(slots=True)
class AttitudeAid:
    gate: HeadingGate = field(default_factory=lambda: HeadingGate(HeadingSource.GNSS_ATTITUDE))
    mirror: Mirror = field(default_factory=Mirror)
    tilt_at: float = -math.inf  # when roll and pitch last came
    tilt_rejected_since: float = math.inf

    def take(self, inbox: Inbox, age: float, settings: Estimation, track: Track, log: Log) -> None:
        x, y, z = inbox.vector(0)
        quat = x, y, z, inbox.value(3)
        given = inbox.vector(4)
        if settings.heading_convention == HeadingConvention.UBLOX_2_3:
            given = -1.0, -1.0, -1.0 if given[2] == _UBLOX_INVALID else given[2] * _UBLOX_VARIANCE
        variance = _variances(given, x == 0.0 and y == 0.0, settings.heading_stddev**2)
        best = min(variance[0], variance[1], variance[2])
        if not 0.8 < x * x + y * y + z * z + quat[3] * quat[3] < 1.2 or math.isinf(best):
            log.note(Source.ATTITUDE, Kind.INVALID, 0.0)
        elif best > _IMPRECISE:
            log.note(Source.ATTITUDE, Kind.IMPRECISE, math.sqrt(best))
        else:
            roll, pitch, yaw = to_euler(normalise(quat))
            if settings.heading_convention == HeadingConvention.COMPASS:
                pitch, yaw = -pitch, math.pi / 2 - yaw
            elif settings.heading_convention == HeadingConvention.UBLOX_2_3:
                yaw = -yaw
            variance = _if_precise(variance[0]), _if_precise(variance[1]), _if_precise(variance[2])
            has_tilt = track.filter.takes_attitude and variance[0] + variance[1] < math.inf
            self.tilt_at = log.now if has_tilt else self.tilt_at
            if not track.aligned:
                if has_tilt:  # A weightless body has no other way to start.
                    body = multiply(from_euler((roll, pitch, yaw)), from_yaw(-settings.heading_offset))
                    track.align(body, variance[0] + variance[1], Source.ATTITUDE, log)
            elif math.isinf(variance[2]) or not self._is_mirrored(yaw, track, log):
                self._correct((roll, pitch, yaw), variance, age, settings.heading_offset, track, log)

    def _is_mirrored(self, yaw: float, track: Track, log: Log) -> bool:
        self.mirror.watch(yaw, log.now)
        if self.mirror.is_mirrored:
            log.note(Source.ATTITUDE, Kind.HEADING_MIRRORED, 0.0)
            if track.origin == HeadingSource.GNSS_ATTITUDE:
                log.request = Request.RESTART  # It has already misled the yaw, and perhaps the bias.
        return self.mirror.is_mirrored

    def _correct(self, angles: Vector, variance: Vector, age: float, offset: float, track: Track, log: Log) -> None:
        antennas = multiply(track.history.look_back(track.attitude(), age)[0], from_yaw(offset))
        own = to_euler(antennas)
        # Heading first and apart, so that a large error in it cannot leak into the tilt.
        roll, pitch = angles[0] if variance[0] < math.inf else own[0], angles[1] if variance[1] < math.inf else own[1]
        tilt = to_rotation_vector(multiply(from_euler((roll, pitch, own[2])), conjugate(antennas)))
        residual, yaw_variance = wrap(angles[2] - own[2]), variance[2]
        if abs(own[1]) > 1.4:  # A baseline that points up has no heading, and no roll apart from it.
            return
        if yaw_variance < math.inf and not self.gate.admits(residual, yaw_variance, track, Source.ATTITUDE, log):
            return
        if math.isinf(yaw_variance):
            residual = 0.0

        axes = transpose(to_matrix(from_yaw(own[2])))
        if track.filter.takes_attitude and self._believes_tilt(apply(axes, tilt), variance, track, log):
            measured = multiply(from_yaw(residual), multiply(from_rotation_vector(tilt), track.filter.quat))
            track.filter.add_attitude(measured, axes, variance)
        elif yaw_variance < math.inf:
            track.correct_yaw(residual, yaw_variance)

    def _believes_tilt(self, error: Vector, variance: Vector, track: Track, log: Log) -> bool:
        if math.isinf(variance[0]) and math.isinf(variance[1]):
            return False
        own = track.covariance()[0][0] + track.covariance()[1][1]
        if error[0] ** 2 / (variance[0] + own) + error[1] ** 2 / (variance[1] + own) < 25.0:
            self.tilt_rejected_since = math.inf
            return True
        self.tilt_rejected_since = min(self.tilt_rejected_since, log.now)
        # Long acceleration can mislead the filter's tilt, but an accelerometer at rest outranks any antenna.
        return log.now - self.tilt_rejected_since > 10.0 and not track.at_rest


@kernel
def _variances(given: Vector, is_level: bool, default: float) -> Vector:
    """Return the variances of roll, pitch and yaw, infinite where the driver says that it has none."""
    if given[0] < 0.0 and given[1] == 0.0 and given[2] == 0.0:  # REP 145: the whole field is absent
        return math.inf, math.inf, math.inf
    tilt_default = math.inf if is_level else default  # An exactly level attitude is a heading alone.
    return _variance(given[0], tilt_default), _variance(given[1], tilt_default), _variance(given[2], default)


@kernel
def _variance(given: float, default: float) -> float:
    if given == 0.0:
        return default
    return max(given, 1e-10) if 0.0 < given < _NO_MEASUREMENT else math.inf


@kernel
def _if_precise(variance: float) -> float:
    return variance if variance <= _IMPRECISE else math.inf
