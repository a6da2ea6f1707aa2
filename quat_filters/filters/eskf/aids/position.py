"""A GNSS fix: the antenna's place, with white noise and an error that wanders.

Nothing needs the true position, so the wander is simply part of the position's state. Receivers misjudge both errors,
or give neither, so their sizes are learnt.
"""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.eskf.aids.parts.message import Message
from quat_filters.filters.eskf.aids.velocity import REJECTED, correct_warily, gained
from quat_filters.filters.eskf.errors import ANTENNA, ATTITUDE, DELAY, POSITION, VELOCITY
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.geometry.quaternion import multiply, rotate, rotate_back
from quat_filters.geometry.vector import UNIT_MATRIX, ZERO, Vector, add, advance, cross, dot, squared, subtract
from quat_filters.numerics import kernel

_LEAST_WHITE = 0.03  # of the claimed error
_WANDER = 0.25  # of the claimed error, in a second
_BRISK = 3.0  # m/s at which that halves, as travel averages multipath out
_WANDER_OF_WHITE = 1.5  # of the white noise in a second, up to what an ordinary receiver has
_ORDINARY_WANDER = 0.2  # m/sqrt(s)
_LASTING = 0.4  # s in which an innovation that lasts is taken to have come
_MEMORY = 10.0  # s
_COURSE_STEP = 0.25  # m/s
_EVIDENCE_TIME = 1.5  # s
_FAR = 1e4  # m^2


@dataclass(slots=True)
class Fixes:
    white: float = 0.0  # m^2: recent means of what differs from one innovation to the next, and of what they share
    lasting: float = 0.0
    count: int = 0
    innovation: Vector = ZERO  # the latest hypothesis's
    previous: Vector = ZERO

    def noise(self, message: Message) -> float:
        claimed = message.variance[0]
        return max(self.white, _LEAST_WHITE**2 * claimed) + claimed / (1 + self.count) ** 2

    def start_from(self, hypothesis: Hypothesis, message: Message) -> None:
        """Take the position from a fix, which then says nothing of anything else."""
        hypothesis.inject()
        residual = self._residual(hypothesis, message)
        for axis in range(2):
            hypothesis.assume(POSITION + axis, hypothesis.value(POSITION + axis) + residual[axis], _FAR)
            _compare(hypothesis, message, ZERO, axis)
            hypothesis.errors.correct(self.noise(message))

    def observe(self, hypothesis: Hypothesis, message: Message) -> float:
        """Correct, and return the surprise. A fix that is far out has jumped, and the position jumps with it."""
        errors, noise, surprise = hypothesis.errors, self.noise(message), 0.0
        claimed = message.variance[0] / (1 + min(hypothesis.speed() / _BRISK, 3.0) ** 2)
        wander = max(_WANDER**2 * claimed, min(_WANDER_OF_WHITE**2 * self.white, _ORDINARY_WANDER**2))
        errors.widen(POSITION, 2, (wander + max(self.lasting, 0.0) / _LASTING) * message.interval)
        hypothesis.course_step = _COURSE_STEP
        self.innovation = residual = self._residual(hypothesis, message)
        for axis in range(2):
            _compare(hypothesis, message, residual, axis)
            surprise += errors.surprise(noise)
            errors.weigh(noise, min(message.interval / _EVIDENCE_TIME, 1.0))
        if surprise >= REJECTED:
            self.start_from(hypothesis, message)
            return surprise
        for axis in range(2):
            _compare(hypothesis, message, residual, axis)
            correct_warily(hypothesis, noise)
        return surprise

    def learn(self, innovation: Vector, surprise: float, message: Message) -> None:
        self.count += 1
        share, tamed = max(message.interval / _MEMORY, 1 / self.count), min(9.0 / max(surprise, 1e-9), 1.0)
        self.white += share * (tamed * squared(subtract(innovation, self.previous)) / 4 - self.white)
        self.lasting += min(share, 0.05) * (tamed * dot(innovation, self.previous) / 2 - self.lasting)
        self.previous = innovation if surprise < REJECTED else ZERO

    def _residual(self, hypothesis: Hypothesis, message: Message) -> Vector:
        mean_velocity = advance(hypothesis.vector(VELOCITY), gained(hypothesis, message), -0.5)
        offset = advance(_arm(hypothesis, message), mean_velocity, -message.age - hypothesis.value(DELAY))
        place = add((hypothesis.value(POSITION), hypothesis.value(POSITION + 1), 0.0), offset)
        return message.value[0] - place[0], message.value[1] - place[1], 0.0


@kernel
def _arm(hypothesis: Hypothesis, message: Message) -> Vector:
    return rotate(multiply(hypothesis.quat, message.turn), hypothesis.vector(ANTENNA))


@kernel
def _compare(hypothesis: Hypothesis, message: Message, residual: Vector, axis: int) -> None:
    errors, direction, age = hypothesis.errors, UNIT_MATRIX[axis], message.age + hypothesis.value(DELAY)
    errors.depend(ATTITUDE, cross(advance(_arm(hypothesis, message), hypothesis.course, -age), direction))
    errors.depend(ANTENNA, rotate_back(multiply(hypothesis.quat, message.turn), direction))
    errors.row[POSITION + axis], errors.row[VELOCITY + axis] = 1.0, -age
    errors.row[DELAY] = -hypothesis.course[axis]
    errors.compare(residual[axis])
