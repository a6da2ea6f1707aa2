"""Whether the body tilts, and whether its accelerometer feels that. It tells which motion models could apply.

A vehicle on wheels speeds up and turns without tilting. One that flies tilts to do so, and hardly feels it. A hand or a
wave tilts the body, and the accelerometer feels all of that.
"""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.inputs.increments import Increments
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import rotate_back
from quat_filters.geometry.vector import ZERO, Vector, add, advance, blend, cross, scale, subtract
from quat_filters.numerics import kernel


@dataclass(slots=True)
class Tilting:
    # In the body frame, in m/s^2: gravity by the gyro alone, and the specific force. Each has a quick and a slow mean.
    gravity: Vector = ZERO
    force: Vector = ZERO
    mean_gravity: Vector = ZERO
    mean_force: Vector = ZERO
    carried: Vector = ZERO  # the sum of gravity's changes
    drift: Vector = ZERO  # m/s^3 of them that never cease, and so are the gyro's bias
    upright: float = 0.0  # the cosine of the body's mean tilt
    # The mean squares by which their level parts vary.
    tilted: float = 0.0
    felt: float = 0.0
    banked: float = 0.0  # likewise along y alone
    slipped: float = 0.0

    def add(self, up: Vector, sums: Increments, gyro_bias: Vector, age: float) -> None:
        """Take the vertical at an epoch's start.

        The bias that was taken out of `sums` is put back. It may be a wrong guess, which must not favour any model.
        """
        dt, force, start = sums.time, sums.mean_force(), scale(up, GRAVITY)
        rate = advance(cross(start, gyro_bias), subtract(rotate_back(sums.turn, start), start), 1 / dt)
        self.drift = blend(self.drift, rate, min(dt / min(age, tuning.MEMORY), 1.0))
        step = scale(subtract(rate, self.drift), dt)
        midway, self.carried = advance(self.carried, step, 0.5), add(self.carried, step)
        quick, slow = min(dt / min(age, tuning.VIBRATION_TIME), 1.0), min(dt / min(age, tuning.TILTING_SLOW), 1.0)
        self.upright += slow * (up[2] - self.upright)
        self.gravity = blend(self.gravity, midway, quick)
        self.force = blend(self.force, force, quick)
        self.mean_gravity = blend(self.mean_gravity, self.gravity, slow)
        self.mean_force = blend(self.mean_force, self.force, slow)
        tilted, felt = subtract(self.gravity, self.mean_gravity), subtract(self.force, self.mean_force)
        share = min(dt / min(age, tuning.MANNER_TIME), 1.0)
        self.tilted += share * (tilted[0] ** 2 + tilted[1] ** 2 - self.tilted)
        self.felt += share * (felt[0] ** 2 + felt[1] ** 2 - self.felt)
        self.banked += share * (tilted[1] ** 2 - self.banked)
        self.slipped += share * (felt[1] ** 2 - self.slipped)

    def support(self, model: int) -> float:
        """Return how far the recent motion is typical of a model: 1 if it plainly is, and below 0 if it is not."""
        if model == aids.AIRFLOW:
            return _lead(self.banked, self.slipped, 2 * tuning.TILTING_RATIO, tuning.MANOEUVRE)
        if self.upright <= tuning.UPRIGHT / (2 if model == aids.DRAG else 1):  # Wheels and rotors bear the weight.
            return -1.0
        if model == aids.DRAG:
            return _lead(self.tilted, self.felt, tuning.TILTING_RATIO, 2 * tuning.LEAST_TILTING)
        typical = _lead(self.felt, self.tilted, tuning.TILTING_RATIO, tuning.LEAST_TILTING)
        return min(typical, 1 - self.tilted / tuning.MANOEUVRE**2)


@kernel
def _lead(square: float, other: float, ratio: float, least: float) -> float:
    """Return the share by which one mean square exceeds a multiple of another. Those below `least` say little."""
    return (square - ratio * other) / (square + other + least**2)
