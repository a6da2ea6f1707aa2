"""A GNSS fix: the antenna's place, with white noise and an error that wanders.

Nothing needs the true position, so the wander is simply part of the position's state. Receivers claim the sum of the
two errors, or nothing, so the white part is learnt.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.aids.body import gained
from quat_filters.filters.eskf.inputs.message import Message
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.state import ANTENNA, ATTITUDE, FIX_DELAY, POSITION, VELOCITY, State
from quat_filters.geometry.quaternion import multiply, rotate, rotate_back
from quat_filters.geometry.vector import UNIT_MATRIX, ZERO, Vector, advance, cross, squared, subtract, write
from quat_filters.numerics import kernel


@dataclass(slots=True)
class FixNoise:
    white: float = 0.0  # m^2: the recent mean of what differs from one innovation to the next
    count: int = 0
    previous: Vector = ZERO
    wander_scale: float = 1.0  # times the usual wander's variance
    wander: float = 0.0  # m^2/s

    def variance(self, claimed: float) -> float:
        return max(self.white, tuning.LEAST_WHITE**2 * claimed) + claimed / (1 + self.count) ** 2

    def learn_wander(self, growth: float) -> None:
        """Multipath comes and goes within seconds, so this is learnt more quickly than a noise."""
        scale = self.wander_scale * math.exp(growth * tuning.NOISE_TIME / tuning.TEST_TIME)
        self.wander_scale = min(max(scale, 1.0), tuning.MOST_NOISE_SCALE)

    def learn(self, innovation: Vector, ratio: float, message: Message) -> None:
        """The fixes' own jitter bounds it, so that a wrong velocity cannot pass for noise."""
        self.count += 1
        share, tamed = (
            max(message.interval / tuning.NOISE_TIME, 1 / self.count),
            tuning.KNEE**2 / max(ratio, tuning.KNEE**2),
        )
        self.white += share * (tamed * squared(subtract(innovation, self.previous)) / 4 - self.white)
        self.white = min(self.white, tuning.KNEE * message.jitter)
        self.previous = innovation if ratio < tuning.GATE**2 else ZERO


@kernel
def start(state: State, message: Message, accel_bias: Vector) -> None:
    """Take the position from a fix, with so wide a prior that the fix says nothing of anything else."""
    state.inject()
    place = subtract(message.value, _antenna(state, message, accel_bias))
    for axis in range(2):
        state.assume(POSITION + axis, 1, place[axis], 100.0)


@kernel
def predict(state: State, message: Message, noise: FixNoise, noise_scale: float) -> None:
    """Travel averages multipath out, so the wander falls with the speed."""
    claimed = message.variance[0] / (1 + min(state.speed() / tuning.CLEAR_COURSE, 5.0) ** 2)
    measured = min(tuning.WANDER_OF_WHITE**2 * noise.white, tuning.ORDINARY_WANDER**2)
    noise.wander = max(tuning.WANDER**2 * claimed * noise.wander_scale, measured) * noise_scale
    state.add_noise(POSITION, 2, noise.wander * message.interval)


@kernel
def model(state: State, message: Message, accel_bias: Vector, noise: FixNoise, out: Measurement) -> None:
    """z = p + R a, at the message's time."""
    then, offset = multiply(state.quat, message.turn), _antenna(state, message, accel_bias)
    age = message.age + state.value(FIX_DELAY) - message.delay
    out.begin(message.interval, tuning.MODEL_EVIDENCE_TIME, tuning.ERROR_TIME, tuning.KNEE)
    for axis in range(2):
        direction = UNIT_MATRIX[axis]
        row = out.add(
            message.value[axis] - state.value(POSITION + axis) - offset[axis], noise.variance(message.variance[0]), 0.0
        )
        write(row, ATTITUDE, cross(advance(rotate(then, state.vector(ANTENNA)), state.course, -age), direction))
        write(row, ANTENNA, rotate_back(then, direction))
        row[POSITION + axis], row[VELOCITY + axis], row[FIX_DELAY] = 1.0, -age, -state.course[axis]


@kernel
def _antenna(state: State, message: Message, accel_bias: Vector) -> Vector:
    """Return where the antenna was, from where the IMU is."""
    velocity, since = state.vector(VELOCITY), gained(state, message, accel_bias)
    arm = rotate(multiply(state.quat, message.turn), state.vector(ANTENNA))
    arm = advance(arm, advance(velocity, since, -0.5), -message.age)
    return advance(arm, subtract(velocity, since), message.delay - state.value(FIX_DELAY))
