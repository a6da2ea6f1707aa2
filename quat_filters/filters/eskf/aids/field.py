"""The magnetometer: a local field that wanders, hard iron, and a lag. It steers the heading and never the tilt.

A disturbance that shows in the field's strength and dip is as large across north, where it hides. So those two set the
noise of all three. Fields are in units of the first one's strength.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.eskf.aids.parts.iron import IronWatch
from quat_filters.filters.eskf.aids.parts.ledger import Ledger
from quat_filters.filters.eskf.aids.parts.motors import MotorWatch
from quat_filters.filters.eskf.aids.rest import Rest
from quat_filters.filters.eskf.bank import Bank
from quat_filters.filters.eskf.errors import ATTITUDE, FIELD, FIELD_LAG, HARD_IRON, NORTH, YAW
from quat_filters.filters.eskf.findings import Finding, Findings
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.filters.eskf.increments import Increments
from quat_filters.geometry.quaternion import rotate, rotate_back, wrap
from quat_filters.geometry.vector import (
    Z_AXIS,
    ZERO,
    ZERO_MATRIX,
    Matrix,
    Vector,
    accumulate,
    add,
    advance,
    apply,
    blend,
    compose,
    cross,
    dot,
    norm,
    scale,
    squared,
    subtract,
    transpose,
    unit,
    write,
)

_UNKNOWN = 0.3
_LEAST_LEVEL = 0.02  # A vertical field shows no heading.
_LAG = 0.025  # s
_IRON_FIT_ERROR = 0.2  # of the iron found
_BRISK_TURN = 0.7  # rad/s
# How the field varies from place to place.
_PACE_AT_REST = 0.1
_WANDER = 0.05  # of the noise density: across north, where the field returns to its mean in _WANDER_TIME
_WANDER_TIME = 15.0  # s
_WALK = 0.22  # of the noise density: in a second, along north and upward
# How far to trust it.
_CLEAN = 0.5  # of the noise density, where strength and dip stay the same
_ROUGH_GAIN = 120.0  # of the noise density, for the time that an unevenness lasts
_ROUGH_TIME = 40.0  # s
_ORDINARY = 0.023  # A residual this small is no surprise.
_ACROSS_WEIGHT = 0.5  # A residual across north may be the yaw's fault, so it counts for less.
_SURPRISE_GAIN = 8.2  # s for which a disturbance lasts
_SURPRISE_TIME = 0.89  # s for which it is remembered
# Which of two fields is the Earth's. Evidence is in seconds of turning and travel.
_SAME_FIELD = 0.084
_DISTURBED = 0.12
_STANDING = 25.0
_STANDING_RATE = 2.5
_LEAST_STANDING = 0.56
_KNOWN = 8.0
_STRAIGHT = 0.4
_TURNING = 4.1  # s/rad
_REFUTED = 2.5  # A field that changes as the body turns is fixed to the body, and loses this many times as much.
_ONE_PLACE = 20.0  # A field that is seen in one place alone is worth no more.
# A bearing that creeps.
_CREEP_TIME = 1.0  # s
_AGREES = 0.05  # rad
_JUMP = 0.05  # rad in that time
_CREPT = 5.0  # s
_DRIFT_TIME = 6.0  # s in which a wrong bias may have built the bearing up


@dataclass(slots=True)
class Field:
    iron_watch: IronWatch = field(default_factory=IronWatch)
    motor_watch: MotorWatch = field(default_factory=MotorWatch)
    ledger: Ledger = field(default_factory=Ledger)
    declination: float = 0.0
    is_tied: bool = False
    is_disturbed: bool = False
    unobserved: float = 0.0  # s since the last correction
    roughness: float = 0.0  # the recent mean of the squared residual in strength and dip
    surprise: float = 0.0  # the recent peak of the squared residual that the covariance does not explain
    rival: Vector = ZERO  # a field that disagrees with the local one
    bearing: float = 0.0  # rad by which the yaw would have to turn for the field to point north
    recent_bearing: float = 0.0
    crept: float = 0.0  # s since it agreed, in which it has neither jumped nor changed its strength or dip
    first_bearing: float = 0.0  # of the rival
    # One hypothesis's view of the last epoch.
    seen: Vector = ZERO
    rotation: Matrix = ZERO_MATRIX
    spin: Vector = ZERO

    def doubt(self) -> float:
        """Return the yaw's variance for the chance that the rival field is the Earth's."""
        return self.ledger.odds() * self.bearing**2

    def tie(self, bank: Bank, seen: Vector, variance: float, keeps_yaw: bool) -> bool:
        """Take a world-frame field as the Earth's. It sets the yaw, or with `keeps_yaw` it is north that gives way."""
        if math.hypot(seen[0], seen[1]) < _LEAST_LEVEL:
            return False
        bank.end_search()
        in_body = rotate_back(bank.leader().quat, seen)
        for rank in range(bank.count):
            hypothesis = bank.at(rank)
            east, north, up = rotate(hypothesis.quat, in_body)
            bearing = wrap(math.atan2(east, north) - self.declination)
            hypothesis.assume_vector(FIELD, (0.0, math.hypot(east, north), up), _UNKNOWN**2)
            hypothesis.errors.forget(FIELD, 1, 0.0)
            hypothesis.assume(NORTH, -bearing * keeps_yaw, variance * keeps_yaw)
            if not self.is_tied:
                hypothesis.assume(FIELD_LAG, 0.0, _LAG**2)
            if not keeps_yaw:
                bank.turn(hypothesis, bearing, variance, False)
        bank.has_compass, bank.has_yaw, bank.has_north = True, True, keeps_yaw
        self.is_tied, self.surprise, self.bearing = True, 0.0, 0.0
        self.ledger.standing, self.ledger.rival = self.ledger.rival, 0.0
        return True

    def advance(self, hypothesis: Hypothesis, is_resting: bool, noise: float, dt: float) -> None:
        """The field changes from place to place, so hardly at all at rest. A disturbance is not such a change."""
        travel = dt * (_PACE_AT_REST if is_resting else 1.0)
        hypothesis.fade(FIELD, travel / _WANDER_TIME, (_WANDER * noise) ** 2)
        hypothesis.errors.widen(FIELD + 1, 2, (_WALK * noise) ** 2 * travel / (1 + self.surprise / _ORDINARY**2))

    def observe(self, bank: Bank, sums: Increments, rest: Rest, keeps_yaw: bool, noise: float, found: Findings) -> None:
        dt, self.unobserved = min(self.unobserved, 1.0), 0.0
        is_resting, is_running = rest.is_resting, not rest.is_resting or rest.stillness.hums()
        self._look(bank.leader(), sums)
        self.motor_watch.add(add(self.seen, apply(self.rotation, bank.leader().vector(HARD_IRON))), is_running, dt)
        if self.motor_watch.is_to_blame():
            found.report(Finding.FIELD_FOLLOWS_MOTORS, norm(self.motor_watch.step))
        self._watch_iron(bank, sums, keeps_yaw, dt, found)
        if math.hypot(self.seen[0], self.seen[1]) < _LEAST_LEVEL:
            return

        departure = self._departure(bank.leader())
        size = math.hypot(departure[1], departure[2]) / norm(bank.leader().vector(FIELD))
        self.is_disturbed = (
            size**2 > _DISTURBED**2 + 16 * bank.leader().errors.variance(ATTITUDE) and self.ledger.standing > _KNOWN
        )
        if self.is_disturbed:
            found.report(Finding.FIELD_DISTURBED, size)
        elif self.surprise < _SAME_FIELD**2:
            found.report(Finding.FIELD_USED, 0.0)
        self._watch_creep(bank, size, is_resting, dt)
        if self._is_outlasted(bank.leader(), departure, size, is_resting, dt):
            if self.ledger.standing > _KNOWN:
                found.report(Finding.FIELD_CHANGED, norm(departure))
            drift = wrap(self.bearing - self.first_bearing) / self.ledger.rival if size < _ORDINARY else 0.0
            self.tie(bank, self.seen, _UNKNOWN**2, keeps_yaw)
            for rank in range(bank.count):
                bank.at(rank).doubt_drift(drift**2)
            return
        for rank in range(bank.count):
            if rank > 0:
                self._look(bank.at(rank), sums)
            self._correct(bank.at(rank), rank == 0, noise, dt)

    def _look(self, hypothesis: Hypothesis, sums: Increments) -> None:
        self.rotation = compose(hypothesis.start, accumulate(ZERO_MATRIX, sums.field_rotation, 1 / sums.fields))
        self.spin = apply(self.rotation, hypothesis.rate)
        seen = apply(hypothesis.start, scale(sums.field, 1 / sums.fields))
        seen = subtract(seen, apply(self.rotation, hypothesis.vector(HARD_IRON)))
        self.seen = advance(seen, cross(self.spin, seen), -hypothesis.value(FIELD_LAG))

    def _departure(self, hypothesis: Hypothesis) -> Vector:
        """Polar coordinates keep an error of yaw, however large, out of the field's strength."""
        (east, north, up), local = self.seen, hypothesis.vector(FIELD)
        level, usual = math.hypot(east, north), self.declination - hypothesis.value(NORTH)
        self.bearing = wrap(math.atan2(east, north) - usual - local[0] / max(local[1], 0.05))
        return self.bearing * level, level - local[1], up - local[2]

    def _watch_iron(self, bank: Bank, sums: Increments, keeps_yaw: bool, dt: float, found: Findings) -> None:
        iron = self.iron_watch.add(self.seen, self.rotation, min(dt, 0.2) * min(norm(self.spin) / _BRISK_TURN, 1.0))
        if squared(iron) > 0.0 and self.motor_watch.times < 2:
            found.report(Finding.FIELD_DISTURBED, norm(iron))
            for rank in range(bank.count):
                write(bank.at(rank).values, HARD_IRON, add(bank.at(rank).vector(HARD_IRON), iron))
                bank.at(rank).errors.widen(HARD_IRON, 3, _IRON_FIT_ERROR**2 * squared(iron))
            self._look(bank.leader(), sums)
            self._departure(bank.leader())
            for rank in range(bank.count):
                bank.at(rank).errors.widen(NORTH if keeps_yaw else YAW, 1, (0.5 * self.bearing) ** 2)
            self.ledger.standing = min(self.ledger.standing, 2.0)

    def _watch_creep(self, bank: Bank, size: float, is_resting: bool, dt: float) -> None:
        """A field that only creeps round, from where it agreed, shows a drifting yaw and not a disturbance."""
        self.recent_bearing += min(dt / _CREEP_TIME, 1.0) * (self.bearing - self.recent_bearing)
        excess = self.recent_bearing**2 - _AGREES**2
        is_smooth = abs(self.bearing - self.recent_bearing) < _JUMP and size < _ORDINARY
        self.crept = self.crept + dt if is_smooth and (self.crept > 0.0 or excess < 0.0) else 0.0
        if self.crept > _CREPT and excess > 0.0 and not is_resting:
            for rank in range(bank.count):
                bank.at(rank).doubt_drift(excess * dt / _DRIFT_TIME**3)

    def _is_outlasted(self, leader: Hypothesis, departure: Vector, size: float, is_resting: bool, dt: float) -> bool:
        """Return whether another field has been borne out better than the local one was.

        A field shows itself to be the Earth's by staying the same as the body turns and travels. One that has only
        turned is the Earth's still, and then it is the yaw that is wrong.
        """
        ledger, tolerance = self.ledger, _SAME_FIELD * norm(leader.vector(FIELD))
        evidence = dt * min(_STRAIGHT + _TURNING * norm(self.spin), 1.0)
        if norm(departure) < tolerance:
            ledger.agree(_STANDING_RATE * dt, _STANDING)
            return False
        has_only_turned = size < _ORDINARY
        is_same = norm(subtract(self.seen, self.rival)) < tolerance
        self.first_bearing = self.first_bearing if ledger.rival > 0.0 else self.bearing
        self.rival = blend(self.rival, self.seen, 0.1 * dt if ledger.rival > 0.0 else 1.0)
        if not is_same or self.motor_watch.is_to_blame():
            ledger.doubt_rival(dt + _REFUTED * (evidence - _STRAIGHT * dt))
        elif has_only_turned or not is_resting or ledger.rival < _ONE_PLACE:
            return ledger.is_overturned(dt if has_only_turned or is_resting else evidence, _LEAST_STANDING)
        return False

    def _correct(self, hypothesis: Hypothesis, leads: bool, noise: float, dt: float) -> None:
        errors, departure, local = hypothesis.errors, self._departure(hypothesis), hypothesis.vector(FIELD)
        # Slopes come from the expected field where it is near: the measured one's noise would seem to show hard iron.
        field = self.seen
        if norm(departure) < 2 * _SAME_FIELD and local[1] > _LEAST_LEVEL:
            north = self.declination - hypothesis.value(NORTH)
            field = local[1] * math.sin(north), local[1] * math.cos(north), local[2]
        along = unit((field[0], field[1], 0.0))
        axes, surprise = ((along[1], -along[0], 0.0), along, Z_AXIS), 0.0
        course = hypothesis.course if hypothesis.has_gnss else ZERO
        roughness = 0.0
        for index in (2, 1, 0):
            axis = axes[index]
            errors.depend(ATTITUDE, cross(axis, field))
            errors.depend(HARD_IRON, apply(transpose(self.rotation), axis))
            errors.row[FIELD + index], errors.row[FIELD_LAG] = 1.0, dot(axis, cross(self.spin, field))
            errors.row[NORTH] = -errors.row[YAW]
            errors.compare(departure[index])
            roughness += (index > 0) * (errors.innovation**2 - errors.own_variance)
            unexplained = max(errors.innovation**2 - 4 * errors.own_variance - _ORDINARY**2, 0.0)
            surprise += unexplained * (_ACROSS_WEIGHT**2 if index == 0 else 1.0)
            density = (
                (_CLEAN * noise) ** 2
                + _ROUGH_GAIN * noise * self.roughness
                + _SURPRISE_GAIN * max(surprise, self.surprise)
            )
            errors.correct_but_for_tilt(density / dt, self.rotation[2], course)
        if leads:
            self.surprise = max(surprise, self.surprise + min(dt / _SURPRISE_TIME, 1.0) * (surprise - self.surprise))
            square = min(max(roughness, 0.0), _SAME_FIELD**2)
            self.roughness += min(dt / _ROUGH_TIME, 1.0) * (square - self.roughness)
