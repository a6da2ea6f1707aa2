"""The checks on a measured attitude or heading, as GNSS receivers with several antennas give it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.inbox import Inbox
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import Estimation, HeadingConvention
from quat_filters.geometry.quaternion import normalise, to_euler, wrap
from quat_filters.geometry.vector import ZERO, Vector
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
class Antennas:
    """It holds the latest valid message."""

    mirror: Mirror = field(default_factory=Mirror)
    angles: Vector = ZERO  # roll, pitch and yaw of the baseline, in ENU
    variance: Vector = ZERO  # infinite for an angle that was not measured
    tilt_at: float = -math.inf  # when roll and pitch last came to a filter that takes them

    def takes(self, inbox: Inbox, settings: Estimation, tally: Tally) -> bool:
        x, y, z = inbox.vector(0)
        quat = x, y, z, inbox.value(3)
        given = inbox.vector(4)
        if settings.heading_convention == HeadingConvention.UBLOX_2_3:
            given = -1.0, -1.0, -1.0 if given[2] == _UBLOX_INVALID else given[2] * _UBLOX_VARIANCE
        variance = _variances(given, x == 0.0 and y == 0.0, settings.heading_stddev**2)
        best = min(variance[0], variance[1], variance[2])
        if not 0.8 < x * x + y * y + z * z + quat[3] * quat[3] < 1.2 or math.isinf(best):
            tally.note(Source.ATTITUDE, Kind.INVALID, 0.0)
            return False
        if best > _IMPRECISE:
            tally.note(Source.ATTITUDE, Kind.IMPRECISE, math.sqrt(best))
            return False
        roll, pitch, yaw = to_euler(normalise(quat))
        if settings.heading_convention == HeadingConvention.COMPASS:
            pitch, yaw = -pitch, math.pi / 2 - yaw
        elif settings.heading_convention == HeadingConvention.UBLOX_2_3:
            yaw = -yaw
        self.angles = roll, pitch, yaw
        self.variance = _if_precise(variance[0]), _if_precise(variance[1]), _if_precise(variance[2])
        return True

    def is_mirrored(self, tally: Tally) -> bool:
        if math.isinf(self.variance[2]):
            return False
        self.mirror.watch(self.angles[2], tally.now)
        if self.mirror.is_mirrored:
            tally.note(Source.ATTITUDE, Kind.HEADING_MIRRORED, 0.0)
        return self.mirror.is_mirrored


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
