"""An aeroplane travels along its x axis through the air, which itself moves with the wind."""

from __future__ import annotations

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.aids.body import depend_on_mean_velocity, mean_velocity
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.state import AIRFLOW_MOUNT, VELOCITY, WIND, State
from quat_filters.numerics import kernel


@kernel
def assume(state: State) -> None:
    state.assume(AIRFLOW_MOUNT, 2, 0.0, tuning.MOUNT)


@kernel
def predict(state: State, has_gnss: bool, dt: float) -> None:
    """Without GNSS, the velocity is that through the air, so a gust changes it."""
    state.add_noise(WIND if has_gnss else VELOCITY, 2, tuning.GUST**2 * dt)


@kernel
def model(state: State, has_gnss: bool, dt: float, out: Measurement) -> None:
    """u_y = m_y u_x and u_z = m_z u_x: sideslip and angle of attack are small and steady."""
    velocity = mean_velocity(state, True)
    out.begin(dt, tuning.MODEL_EVIDENCE_TIME, tuning.ERROR_TIME, 0.0)
    for axis in (1, 2):
        slope = state.value(AIRFLOW_MOUNT + axis - 1)
        variance = flow_variance(velocity[0], tuning.MOUNT, has_gnss)
        row = out.add(slope * velocity[0] - velocity[axis], variance, tuning.ERROR_TIME)
        depend_on_mean_velocity(row, state, (-slope, 1.0, 0.0) if axis == 1 else (-slope, 0.0, 1.0), True, dt)
        row[AIRFLOW_MOUNT + axis - 1] = -velocity[0]


@kernel
def flow_variance(speed: float, share: float, has_gnss: bool) -> float:
    """Well below its flying speed it may be on the ground, where the wind does not carry it."""
    taxiing = has_gnss * tuning.WIND**2 / (1 + (speed / tuning.FLYING_SPEED) ** 4)
    return tuning.LEAST_FLOW**2 + (share * speed) ** 2 + taxiing
