"""The yaw of a pose, in a map of its own."""

from __future__ import annotations

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.inputs.message import Message
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.state import MAP, POSE_DELAY, YAW, State
from quat_filters.geometry.frames import yaw_of
from quat_filters.geometry.quaternion import conjugate, from_euler, integrate, multiply, rotate, wrap
from quat_filters.numerics import kernel


@kernel
def assume(state: State) -> None:
    state.assume(POSE_DELAY, 1, 0.0, tuning.GNSS_DELAY)


@kernel
def start(state: State, residual: float) -> None:
    """Take the map's yaw from a pose, with so wide a prior that the pose says nothing of anything else."""
    state.inject()
    state.assume(MAP, 1, wrap(state.value(MAP) + residual), 10.0)


@kernel
def predict(state: State, disagreement: float, dt: float) -> None:
    """A map is the judge of its own yaw, so while its poses are not believed, that yaw grows doubtful."""
    state.add_noise(MAP, 1, (tuning.MAP_WALK**2 + disagreement**2 / tuning.MEMORY) * dt)


@kernel
def model(state: State, message: Message, out: Measurement) -> None:
    """z = yaw + the map's yaw, at the message's time."""
    then = integrate(multiply(state.published(), message.turn), message.rate, message.delay - state.value(POSE_DELAY))
    out.begin(message.interval, tuning.SENSOR_EVIDENCE_TIME, tuning.ERROR_TIME, tuning.KNEE)
    row = out.add(yaw_of(multiply(from_euler(message.value), conjugate(then))), message.variance[2], 0.0)
    row[YAW], row[MAP], row[POSE_DELAY] = 1.0, 1.0, -rotate(then, message.rate)[2]
