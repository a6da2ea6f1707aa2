"""A single GNSS receiver: a heading from the way that the body moves."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.estimation.events.kinds import HeadingSource
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.gnss import RECENT, Receiver
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.supervision.fixes import Chords
from quat_filters.estimation.supervision.heading_gate import HeadingGate
from quat_filters.estimation.supervision.matching import Matching
from quat_filters.estimation.supervision.track import Track
from quat_filters.filters.base import Vehicle
from quat_filters.geometry.frames import turn_between
from quat_filters.geometry.quaternion import rotate, wrap
from quat_filters.geometry.vector import X_AXIS, Vector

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
    velocity_at: float = -math.inf
    moving_at: float = -math.inf
    course_at: float = -math.inf
    reversed_distance: float = 0.0
    forward_speed: float = math.nan  # from the wheels, where they speak

    def take_fix(self, receiver: Receiver, age: float, track: Track, tally: Tally) -> None:
        chords, is_alone = self.chords, tally.now - self.velocity_at > RECENT
        if is_alone and chords.add(receiver.position, receiver.position_variance, tally.now - age):
            self._steer(chords.velocity, chords.variance, age + chords.duration / 2, Source.FIX, track, tally)

    def take_velocity(self, receiver: Receiver, age: float, track: Track, tally: Tally) -> None:
        self.velocity_at = tally.now
        noise = max(receiver.velocity_variance[0], receiver.velocity_variance[1])
        self._steer(receiver.velocity, noise, age, Source.VELOCITY, track, tally)

    def is_moving(self, now: float) -> bool:
        return now - self.moving_at < RECENT or abs(self.forward_speed) > _SLOWEST

    def _steer(self, velocity: Vector, noise: float, age: float, sender: Source, track: Track, tally: Tally) -> None:
        if not track.history.reaches(age):
            return
        speed = math.hypot(velocity[0], velocity[1])
        if speed > max(_SLOWEST, 3 * math.sqrt(noise)):
            self.moving_at = tally.now
            if track.record.source < HeadingSource.GNSS_ATTITUDE:
                self._follow_course(velocity, noise / speed**2, age, sender, track, tally)
        if track.record.source < HeadingSource.GNSS_ATTITUDE:
            self._match(velocity, age, sender, track, tally)

    def _follow_course(
        self, velocity: Vector, noise: float, age: float, sender: Source, track: Track, tally: Tally
    ) -> None:
        vehicle, speed = track.filter.vehicle, math.hypot(velocity[0], velocity[1])
        forward = rotate(track.history.look_back(track.attitude(), age)[0], X_AXIS)
        if vehicle in (Vehicle.GENERIC, Vehicle.MULTIROTOR) or abs(forward[2]) > 0.7 or abs(self.forward_speed) < 0.1:
            return
        residual = turn_between(forward, velocity)
        if vehicle == Vehicle.FIXED_WING:
            if speed > _FLYING and track.record.origin == HeadingSource.NONE:
                self.gate.admits(residual, noise + _CRAB**2, track, sender, tally)
            return

        interval = min(tally.now - self.course_at, RECENT)
        self.course_at = tally.now
        if self._reverses(residual, speed * interval, track):
            residual = wrap(residual + math.pi)
        # The turn over the second around the measurement: its lever arm, and the doubt about when it held.
        before = rotate(track.history.look_back(track.attitude(), age + 0.5)[0], X_AXIS)
        after = rotate(track.history.look_back(track.attitude(), max(age - 0.5, 0.0))[0], X_AXIS)
        turn = turn_between(before, after)
        variance = noise + _SLIP**2 + (turn * (_LEVER / speed + 0.2 * age)) ** 2
        origin = track.record.origin
        if self.gate.admits(residual, variance, track, sender, tally):
            track.correct_yaw(residual, variance * max(1.0, _SLIP_TIME / max(interval, 1e-3)))
        elif self.gate.run == 0 or origin != track.record.origin:
            self.matching.forget()

    def _reverses(self, residual: float, distance: float, track: Track) -> bool:
        if not math.isnan(self.forward_speed):
            return self.forward_speed < 0.0
        backward = track.record.origin != HeadingSource.NONE and abs(residual) > math.pi / 2
        self.reversed_distance += distance if backward else -distance
        self.reversed_distance = min(max(self.reversed_distance, -_LONGEST_REVERSE), 2 * _LONGEST_REVERSE)
        return backward and self.reversed_distance < _LONGEST_REVERSE

    def _match(self, velocity: Vector, age: float, sender: Source, track: Track, tally: Tally) -> None:
        history = track.history
        if not self.matching.add(history.time - age, velocity, history.at(age)[1], history.to_world(track.attitude())):
            return
        residual, variance = self.matching.solution()
        if variance > 0.2**2:
            return
        if track.record.origin == HeadingSource.NONE or abs(residual) > 0.4 + 3 * math.sqrt(variance):
            self.gate.set_heading(residual, variance, track, sender, tally)
            self.matching.forget()
            self.reversed_distance = -_LONGEST_REVERSE
        elif track.record.source != HeadingSource.MAGNETOMETER:
            track.record.hear(HeadingSource.GNSS_MOTION, tally)
            track.correct_yaw(residual, variance)
            self.matching.forget()
