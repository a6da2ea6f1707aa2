"""A wheeled or legged vehicle travels along its x axis, forward or backward: the non-holonomic constraint."""

from __future__ import annotations

import math

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.aids.body import depend_on_mean_velocity, mean_velocity
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.state import ROLLING_MOUNT, State
from quat_filters.numerics import kernel


@kernel
def assume(state: State) -> None:
    state.assume(ROLLING_MOUNT, 2, 0.0, tuning.MOUNT)


@kernel
def predict(state: State, dt: float) -> None:
    """Load, tyres and the road's camber change those angles."""
    state.add_noise(ROLLING_MOUNT, 2, tuning.MOUNT_WALK**2 * dt)


@kernel
def model(state: State, is_sure: bool, dt: float, out: Measurement) -> None:
    """u_y = m_y u_x and u_z = m_z u_x."""
    velocity, (x, y, z) = mean_velocity(state, False), state.rate
    acceleration = math.hypot(state.change[0], state.change[1]) / dt
    out.begin(dt, tuning.MODEL_EVIDENCE_TIME, tuning.SLIP_TIME, 0.0)
    for axis in (1, 2):
        swing = tuning.SKID * z if axis == 1 else tuning.BOUNCE * math.hypot(x, y)
        angle = tuning.SLIP_ANGLE if axis == 1 else math.hypot(tuning.SLIP_ANGLE, tuning.DIVE * acceleration)
        variance = tuning.LEAST_SLIP**2 + (angle * velocity[0]) ** 2 + swing**2
        slope = state.value(ROLLING_MOUNT + axis - 1)
        row = out.add(slope * velocity[0] - velocity[axis], variance, tuning.SLIP_TIME)
        depend_on_mean_velocity(row, state, (-slope, 1.0, 0.0) if axis == 1 else (-slope, 0.0, 1.0), False, dt)
        row[ROLLING_MOUNT + axis - 1] = -velocity[0]
    if is_sure:  # Of a vehicle that may be none on wheels, this row is the test.
        out.mark_climb()
