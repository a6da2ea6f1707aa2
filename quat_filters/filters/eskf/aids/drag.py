"""A multirotor thrusts along z, so its x and y accelerometers read only the rotors' drag."""

from __future__ import annotations

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.aids.body import depend_on_mean_velocity, mean_velocity
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.state import ACCEL_BIAS, ATTITUDE, DRAG, THRUST_MOUNT, WIND, State
from quat_filters.geometry.vector import UNIT_MATRIX, scale
from quat_filters.numerics import kernel


@kernel
def assume(state: State) -> None:
    state.assume(DRAG, 1, tuning.DRAG, tuning.DRAG_STDDEV)
    state.assume(THRUST_MOUNT, 2, 0.0, tuning.THRUST_MOUNT)


@kernel
def predict(state: State, dt: float) -> None:
    state.values[DRAG] = max(state.value(DRAG), tuning.DRAG - 2 * tuning.DRAG_STDDEV)
    state.add_noise(WIND, 2, tuning.GUST**2 * dt)


@kernel
def model(state: State, arrow_of_time: float, dt: float, out: Measurement) -> None:
    """f_x = -k u_x + m_x f_z, and likewise on y. Drag is the one force that changes sign when time runs backward."""
    velocity, force, slope = mean_velocity(state, True), state.force, -arrow_of_time * state.value(DRAG)
    # While the tilt is unknown, a velocity that runs away would pass for a small coefficient.
    is_settled = state.level_variance(ATTITUDE) < tuning.SETTLED_TILT**2
    bluff = tuning.DRAG_SHARE**2 * (force[0] ** 2 + force[1] ** 2)  # At speed, the body has a drag of its own.
    out.begin(dt, tuning.MODEL_EVIDENCE_TIME, tuning.EPOCH, 0.0)
    for axis in range(2):
        unlearnt = (not is_settled) * state.variance(DRAG) * min(abs(velocity[axis]), tuning.FLYING_SPEED) ** 2
        residual = force[axis] - slope * velocity[axis] - state.value(THRUST_MOUNT + axis) * force[2]
        row = out.add(residual, tuning.DRAG_NOISE**2 + bluff + unlearnt, tuning.DRAG_TIME)
        depend_on_mean_velocity(row, state, scale(UNIT_MATRIX[axis], slope), True, dt)
        row[DRAG], row[THRUST_MOUNT + axis] = -arrow_of_time * velocity[axis] * is_settled, force[2]
        row[ACCEL_BIAS + axis] += 1.0
