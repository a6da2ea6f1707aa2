"""A single GNSS receiver: its velocity for the filter, and a heading from the way that the body moves."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Log
from quat_filters.estimation.inputs.inbox import Inbox
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.supervision.fixes import Chords
from quat_filters.estimation.supervision.heading_gate import HeadingGate
from quat_filters.estimation.supervision.matching import Matching
from quat_filters.estimation.supervision.track import Track
from quat_filters.filters.base import Vehicle
from quat_filters.geometry.frames import turn_between
from quat_filters.geometry.quaternion import rotate, wrap
from quat_filters.geometry.vector import X_AXIS, ZERO, Vector
from quat_filters.numerics import kernel

_RECENT = 4.0  # s for which a fix's status, or a receiver's own velocity, still speaks
_SLOWEST = 0.3  # m/s; slower travel has no direction
_SLIP = 0.03  # rad between a ground vehicle's x axis and its travel, by slip and mounting
_LEVER = 0.5  # m; an antenna this far from the axle moves sideways in a turn
_SLIP_TIME = 1.0  # s over which that error stays the same, so that more messages tell no more
_CRAB = 0.35  # rad between an aircraft's nose and its track
_FLYING = 8.0  # m/s
_LONGEST_REVERSE = 150.0  # m; a vehicle that seems to reverse further than it drives has its heading turned round


@dataclass(slots=True)
class MotionAid:
    gate: HeadingGate = field(default_factory=lambda: HeadingGate(HeadingSource.GNSS_MOTION))
    chords: Chords = field(default_factory=Chords)
    matching: Matching = field(default_factory=Matching)
    position: Vector = ZERO
    lost_fix_at: float = -math.inf
    velocity_at: float = -math.inf
    moving_at: float = -math.inf
    course_at: float = -math.inf
    reversed_distance: float = 0.0
    forward_speed: float = math.nan  # from the wheels, where they speak

    def take_fix(self, inbox: Inbox, age: float, track: Track, log: Log) -> bool:
        """Return whether the fix is valid."""
        latitude, longitude, height = inbox.vector(0)
        if not (abs(latitude) <= 90.0 and abs(longitude) <= 360.0) or (latitude == 0.0 and longitude == 0.0):
            log.note(Source.FIX, Kind.INVALID, 0.0)
            self.lost_fix_at = log.now
            return False
        self.lost_fix_at = -math.inf
        self.position = latitude, longitude, height if abs(height) < 1e6 else self.position[2]
        chords = self.chords
        if log.now - self.velocity_at > _RECENT and chords.add(self.position, inbox.value(3), log.now - age):
            # A chord misses the part of the velocity that changes along it.
            variance = chords.variance + (0.1 * chords.duration) ** 2
            midway = age + chords.duration / 2
            self._steer(chords.velocity, chords.variance, midway, Source.FIX, track, log)
            _correct(chords.velocity, (variance, variance, math.inf), midway, Source.FIX, track, log)
        return True

    def take_velocity(self, inbox: Inbox, age: float, default_variance: float, track: Track, log: Log) -> None:
        (east, north, up), given = inbox.vector(0), inbox.vector(3)
        variance = (
            _variance(east, given[0], default_variance),
            _variance(north, given[1], default_variance),
            _variance(up, given[2], 2 * default_variance) if up != 0.0 else math.inf,  # 2-D drivers write a zero.
        )
        if math.isinf(variance[0] + variance[1]) or log.now - self.lost_fix_at < _RECENT:
            log.note(Source.VELOCITY, Kind.INVALID, 0.0)
        else:
            self.velocity_at = log.now
            velocity = east, north, up if variance[2] < math.inf else 0.0
            self._steer(velocity, max(variance[0], variance[1]), age, Source.VELOCITY, track, log)
            _correct(velocity, variance, age, Source.VELOCITY, track, log)

    def is_moving(self, now: float) -> bool:
        return now - self.moving_at < _RECENT or abs(self.forward_speed) > _SLOWEST

    def _steer(self, velocity: Vector, noise: float, age: float, sender: Source, track: Track, log: Log) -> None:
        if not track.history.reaches(age):
            return
        speed = math.hypot(velocity[0], velocity[1])
        if speed > max(_SLOWEST, 3 * math.sqrt(noise)):
            self.moving_at = log.now
            if track.source < HeadingSource.GNSS_ATTITUDE:
                self._follow_course(velocity, noise / speed**2, age, sender, track, log)
        if track.source < HeadingSource.GNSS_ATTITUDE:
            self._match(velocity, age, sender, track, log)

    def _follow_course(
        self, velocity: Vector, noise: float, age: float, sender: Source, track: Track, log: Log
    ) -> None:
        vehicle, speed = track.filter.vehicle, math.hypot(velocity[0], velocity[1])
        forward = rotate(track.history.look_back(track.attitude(), age)[0], X_AXIS)
        if vehicle in (Vehicle.GENERIC, Vehicle.MULTIROTOR) or abs(forward[2]) > 0.7 or abs(self.forward_speed) < 0.1:
            return
        residual = turn_between(forward, velocity)
        if vehicle == Vehicle.FIXED_WING:
            if speed > _FLYING and track.origin == HeadingSource.NONE:
                self.gate.admits(residual, noise + _CRAB**2, track, sender, log)
            return

        interval = min(log.now - self.course_at, _RECENT)
        self.course_at = log.now
        if self._reverses(residual, speed * interval, track):
            residual = wrap(residual + math.pi)
        # The turn over the second around the measurement: its lever arm, and the doubt about when it held.
        before = rotate(track.history.look_back(track.attitude(), age + 0.5)[0], X_AXIS)
        after = rotate(track.history.look_back(track.attitude(), max(age - 0.5, 0.0))[0], X_AXIS)
        turn = turn_between(before, after)
        variance = noise + _SLIP**2 + (turn * (_LEVER / speed + 0.2 * age)) ** 2
        origin = track.origin
        if self.gate.admits(residual, variance, track, sender, log):
            track.correct_yaw(residual, variance * max(1.0, _SLIP_TIME / max(interval, 1e-3)))
        elif self.gate.run == 0 or origin != track.origin:
            self.matching.forget()

    def _reverses(self, residual: float, distance: float, track: Track) -> bool:
        if not math.isnan(self.forward_speed):
            return self.forward_speed < 0.0
        backward = track.origin != HeadingSource.NONE and abs(residual) > math.pi / 2
        self.reversed_distance += distance if backward else -distance
        self.reversed_distance = min(max(self.reversed_distance, -_LONGEST_REVERSE), 2 * _LONGEST_REVERSE)
        return backward and self.reversed_distance < _LONGEST_REVERSE

    def _match(self, velocity: Vector, age: float, sender: Source, track: Track, log: Log) -> None:
        history = track.history
        if not self.matching.add(history.time - age, velocity, history.at(age)[1], history.to_world(track.attitude())):
            return
        residual, variance = self.matching.solution()
        if variance > 0.2**2:
            return
        if track.origin == HeadingSource.NONE or abs(residual) > 0.4 + 3 * math.sqrt(variance):
            self.gate.set_heading(residual, variance, track, sender, log)
            self.matching.forget()
            self.reversed_distance = -_LONGEST_REVERSE
        elif track.filter.takes_velocity:
            track.hear(HeadingSource.GNSS_MOTION, log)  # Its velocity updates steer the yaw better than this could.
        elif track.source != HeadingSource.MAGNETOMETER:
            track.hear(HeadingSource.GNSS_MOTION, log)
            track.correct_yaw(residual, variance)
            self.matching.forget()


@kernel
def _correct(velocity: Vector, variance: Vector, age: float, sender: Source, track: Track, log: Log) -> None:
    if track.filter.takes_velocity and track.origin != HeadingSource.NONE and track.history.reaches(age):
        change = track.history.look_back(track.filter.quat, age)[1]
        if not track.filter.add_velocity(velocity, variance, change, age):
            log.note(sender, Kind.OUTLIER, 0.0)


@kernel
def _variance(value: float, given: float, default: float) -> float:
    """Return one axis's variance, infinite where the driver says that it has no value."""
    if not (abs(value) < 1e4 and 0.0 <= given < 100.0):
        return math.inf
    return max(given, 0.02**2) if given > 0.0 else default
