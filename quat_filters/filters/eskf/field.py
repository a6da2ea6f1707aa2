"""The magnetometer: a local field that wanders, hard iron, and a lag. It steers the heading and never the tilt."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.eskf.errors import ATTITUDE, FIELD, FIELD_LAG, HARD_IRON, Errors
from quat_filters.filters.eskf.increments import Increments
from quat_filters.filters.eskf.iron import IronWatch
from quat_filters.geometry.frames import turn_between
from quat_filters.geometry.quaternion import wrap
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
    cross,
    dot,
    norm,
    scale,
    squared,
    subtract,
    transpose,
    unit,
)

# Fields are in units of the first one's strength.
_UNKNOWN = 0.3**2
_PACE_AT_REST = 0.1
_WANDER = 0.14  # of the noise density: across north, where the field returns to its mean in _WANDER_TIME
_WANDER_TIME = 15.0  # s
_WALK = 0.16  # of the noise density: in a second, along north and upward
_ACROSS_WEIGHT = 0.75  # A residual across north may be the yaw's fault, so it counts for less.
_ORDINARY = 0.04  # A residual this small is no surprise.
_SURPRISE_TIME = 1.5  # s
_SAME_FIELD = 0.15
_LONGEST_STANDING = 25.0  # s
_BRISK_TURN = 0.7  # rad/s


@dataclass(slots=True)
class Field:
    iron_watch: IronWatch = field(default_factory=IronWatch)
    local: Vector = ZERO  # across, along and above magnetic north
    hard_iron: Vector = ZERO
    lag: float = 0.0  # s by which the magnetometer is behind the gyro
    unobserved: float = 0.0  # s since the last correction
    surprise: float = 0.0  # the recent peak of the squared residual that the covariance does not explain
    standing: float = 0.0  # s for which the local field has been borne out
    rival: Vector = ZERO  # a field that disagrees with it, and how long that has been steady
    rival_standing: float = 0.0

    def advance(self, dt: float, is_resting: bool, noise: float, errors: Errors) -> None:
        """The field changes from place to place, so hardly at all at rest. Call this before the covariance moves."""
        self.unobserved += dt
        travel = dt * (_PACE_AT_REST if is_resting else 1.0)
        keep = math.exp(-travel / _WANDER_TIME)
        errors.transition[FIELD, FIELD] = keep
        self.local = keep * self.local[0], self.local[1], self.local[2]
        errors.covariance[FIELD, FIELD] += (_WANDER * noise) ** 2 * (1 - keep**2)
        errors.covariance[FIELD + 1, FIELD + 1] += (_WALK * noise) ** 2 * travel
        errors.covariance[FIELD + 2, FIELD + 2] += (_WALK * noise) ** 2 * travel

    def observe(
        self, increments: Increments, spin: Vector, reference: Vector, is_resting: bool, noise: float, errors: Errors
    ) -> None:
        """Correct by the mean field of an epoch. `spin` is the rate of turn in the world frame."""
        dt, self.unobserved = min(self.unobserved, 1.0), 0.0
        seen = scale(increments.field, 1 / increments.fields)
        seen = advance(seen, cross(spin, seen), -self.lag)
        rotation = accumulate(ZERO_MATRIX, increments.field_rotation, 1 / increments.fields)
        iron = self.iron_watch.add(seen, rotation, min(dt, 0.2) * min(norm(spin) / _BRISK_TURN, 1.0), errors)
        if squared(iron) > 0.0:
            self.hard_iron, seen = add(self.hard_iron, iron), subtract(seen, apply(rotation, iron))
            errors.covariance[ATTITUDE + 2, ATTITUDE + 2] += (0.5 * turn_between(seen, reference)) ** 2
            self.standing = min(self.standing, 2.0)
        level = math.hypot(seen[0], seen[1])
        if level < 0.02:  # A vertical field shows no heading.
            return

        # Polar coordinates keep an error of yaw, however large, out of the field's strength.
        angle = wrap(turn_between(seen, reference) - self.local[0] / max(self.local[1], 0.05))
        departure = angle * level, level - self.local[1], seen[2] - self.local[2]
        if self._is_outlasted(seen, departure, dt * (0.5 if is_resting else 1.0)):
            self._adopt(level, seen[2], angle, errors)
            departure = departure[0], 0.0, 0.0
        # Slopes come from the expected field where it is near: the measured one's noise would seem to show hard iron.
        expected = seen
        if norm(departure) < 2 * _SAME_FIELD and self.local[1] > 0.02:
            expected = advance(scale(unit((reference[0], reference[1], 0.0)), self.local[1]), Z_AXIS, self.local[2])
        self._correct(departure, expected, rotation, spin, noise, dt, errors)

    def _correct(
        self, departure: Vector, field: Vector, rotation: Matrix, spin: Vector, noise: float, dt: float, errors: Errors
    ) -> None:
        """Take strength and dip first. A disturbance that shows in them is as large across north, where it hides."""
        along = unit((field[0], field[1], 0.0))
        axes = (along[1], -along[0], 0.0), along, Z_AXIS
        surprise = 0.0
        for index in (2, 1, 0):
            axis = axes[index]
            errors.depend(ATTITUDE, cross(axis, field))
            errors.depend(HARD_IRON, apply(transpose(rotation), axis))
            errors.row[FIELD + index], errors.row[FIELD_LAG] = 1.0, dot(axis, cross(spin, field))
            errors.compare(departure[index])
            unexplained = max(errors.innovation**2 - 4 * errors.own_variance - _ORDINARY**2, 0.0)
            surprise += unexplained * (_ACROSS_WEIGHT**2 if index == 0 else 1.0)
            if surprise < (2 * _SAME_FIELD) ** 2:
                errors.correct_but_for_tilt((noise**2 + max(surprise, self.surprise)) / dt, rotation[2])
        self.surprise = max(surprise, self.surprise + min(dt / _SURPRISE_TIME, 1.0) * (surprise - self.surprise))

    def _is_outlasted(self, seen: Vector, departure: Vector, dt: float) -> bool:
        """Return whether another field has been steady for longer than the local one was ever borne out."""
        if self.local[1] == 0.0:
            return True
        tolerance = _SAME_FIELD * norm(self.local)
        if norm(departure) < tolerance:
            self.standing = min(self.standing + dt, _LONGEST_STANDING)
            self.rival_standing = max(self.rival_standing - 2 * dt, 0.0)
        elif norm(subtract(seen, self.rival)) < tolerance:
            self.rival_standing += dt
        else:
            self.rival_standing = max(self.rival_standing - 2 * dt, 0.0)
        self.rival = blend(self.rival, seen, dt if self.rival_standing > 0.0 else 1.0)
        return self.rival_standing > max(self.standing, 0.5)

    def _adopt(self, level: float, vertical: float, angle: float, errors: Errors) -> None:
        if self.local[1] != 0.0:
            # The yaw may have been misled by the old field.
            errors.covariance[ATTITUDE + 2, ATTITUDE + 2] += angle**2
        self.local = 0.0, level, vertical
        self.standing, self.rival_standing, self.surprise = self.rival_standing, 0.0, 0.0
        errors.forget(FIELD, 0.0)
        errors.forget(FIELD + 1, _UNKNOWN)
        errors.forget(FIELD + 2, _UNKNOWN)
