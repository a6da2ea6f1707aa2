"""The magnetometer: a local field that wanders, iron and a delay, in units of the first field's strength.

A disturbance that shows in the field's strength and dip is as large across north, where it hides. So those two set the
noise of all three.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.inputs.increments import Increments
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.state import (
    ATTITUDE,
    FIELD,
    FIELD_DELAY,
    GYRO_BIAS,
    HARD_IRON,
    NORTH,
    SOFT_IRON,
    YAW,
    State,
)
from quat_filters.geometry.quaternion import wrap
from quat_filters.geometry.vector import (
    Z_AXIS,
    ZERO_MATRIX,
    Matrix,
    Vector,
    accumulate,
    add,
    advance,
    apply,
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
from quat_filters.numerics import kernel


@dataclass(slots=True)
class FieldNoise:
    roughness: float = 0.0  # the recent mean of the squared innovation in strength and dip
    bearing: float = 0.0  # rad: the recent mean of that across north
    crept: float = 0.0  # s since it was zero, in which it has not jumped and the field has been clean

    def learn(self, excess: float, bearing: float, disturbance: float, dt: float) -> None:
        same = tuning.KNEE * tuning.FIELD_TOLERANCE  # Beyond this, it is another field and no unevenness.
        self.roughness += min(dt / tuning.ROUGHNESS_TIME, 1.0) * (min(excess, same**2) - self.roughness)
        self.bearing += min(dt, 1.0) * (bearing - self.bearing)
        is_smooth = abs(bearing - self.bearing) < tuning.COMPASS_ERROR and disturbance < tuning.CLEAN_FIELD
        has_agreed = self.crept > 0.0 or abs(self.bearing) < tuning.COMPASS_ERROR
        self.crept = self.crept + dt if is_smooth and has_agreed else 0.0


@kernel
def assume(state: State, hard_iron_stddev: float) -> None:
    state.assume(HARD_IRON, 3, 0.0, hard_iron_stddev)
    state.assume(SOFT_IRON, 2, 0.0, tuning.SOFT_IRON)
    state.assume(FIELD_DELAY, 1, 0.0, tuning.OWN_DELAY)


@kernel
def start(state: State, field: Vector) -> None:
    """Take the strength and dip of a world-frame field as the Earth's."""
    state.assume_vector(FIELD, (0.0, math.hypot(field[0], field[1]), field[2]), tuning.UNKNOWN_FIELD)
    state.forget(FIELD, 1, 0.0)


@kernel
def predict(state: State, density: float, inflation: float, is_resting: bool, dt: float) -> None:
    """The field changes from place to place, so hardly at all at rest. A disturbance is not such a change."""
    travel = dt * (0.1 if is_resting else 1.0)
    state.decay(FIELD, travel / tuning.TREND_TIME, tuning.FIELD_WANDER * density)
    state.add_noise(FIELD + 1, 2, (tuning.FIELD_WALK * density) ** 2 * travel / (1 + inflation))


@kernel
def predict_north(state: State, noise: FieldNoise, has_gnss: bool, dt: float) -> None:
    """A clean field that creeps round shows its own north to drift, or where nothing else holds the yaw, the gyro."""
    excess = noise.bearing**2 - tuning.COMPASS_ERROR**2
    if has_gnss:
        state.add_noise(NORTH, 1, tuning.COMPASS_WALK**2 * dt)
    elif noise.crept > tuning.RECENT_TIME and excess > 0.0:
        state.add_vector_noise(GYRO_BIAS, state.start[2], excess * dt / tuning.RECENT_TIME**3)


@kernel
def add_iron(state: State, iron: Vector, sums: Increments, declination: float, keeps_yaw: bool) -> bool:
    """Return whether it is new: the field is then as expected without it. If not, north was found with it."""
    write(state.values, HARD_IRON, add(state.vector(HARD_IRON), iron))
    north, local = declination - state.value(NORTH), state.vector(FIELD)
    expected = local[1] * math.sin(north), local[1] * math.cos(north), local[2]
    east, north, up = subtract(in_world(state, sums, rotation(state, sums)), expected)
    is_new = east**2 + north**2 < tuning.IRON_ERROR**2 * squared(iron)
    state.add_noise(FIELD + 2, 1, up**2)  # Turning about the vertical does not show the iron along it.
    state.add_noise(NORTH if keeps_yaw else YAW, 1, squared(iron) * (not is_new))
    state.add_noise(HARD_IRON, 3, tuning.IRON_ERROR**2 * squared(iron))
    return is_new


@kernel
def shows_north(in_world: Vector) -> bool:
    """A vertical field shows no heading."""
    return math.hypot(in_world[0], in_world[1]) >= tuning.CLEAN_FIELD


@kernel
def rotation(state: State, sums: Increments) -> Matrix:
    """Return the mean body-to-world matrix over the epoch's messages."""
    return compose(state.start, accumulate(ZERO_MATRIX, sums.field_rotation, 1 / sums.fields))


@kernel
def in_world(state: State, sums: Increments, to_world: Matrix) -> Vector:
    """Return the epoch's mean field, less the iron and the delay."""
    field = subtract(apply(state.start, scale(sums.field, 1 / sums.fields)), apply(to_world, state.vector(HARD_IRON)))
    field = subtract(field, apply(to_world, _stretch(state, apply(transpose(to_world), field))))
    return advance(field, cross(apply(to_world, state.rate), field), -state.value(FIELD_DELAY))


@kernel
def model(
    state: State, sums: Increments, declination: float, noise: FieldNoise, density: float, dt: float, out: Measurement
) -> None:
    """Upward, along north and across it. Polar coordinates keep any error of yaw out of the field's strength."""
    to_world, local, north = rotation(state, sums), state.vector(FIELD), declination - state.value(NORTH)
    field, spin = in_world(state, sums, to_world), apply(to_world, state.rate)
    level = math.hypot(field[0], field[1])
    out.begin(dt, tuning.MODEL_EVIDENCE_TIME, tuning.MODEL_EVIDENCE_TIME, 1.0)
    if not shows_north(field):
        return
    bearing = wrap(math.atan2(field[0], field[1]) - north - local[0] / max(local[1], 0.05))
    residual = field[2] - local[2], level - local[1], bearing * level
    # Slopes come from the expected field where it is near: the measured one's noise would seem to show hard iron.
    if norm(residual) < tuning.GATE * tuning.FIELD_TOLERANCE and local[1] > tuning.CLEAN_FIELD:
        field = local[1] * math.sin(north), local[1] * math.cos(north), local[2]
    along = unit((field[0], field[1], 0.0))
    axes = Z_AXIS, along, (along[1], -along[0], 0.0)
    variance = tuning.FIELD_TOLERANCE**2
    lasts = ((tuning.CLEAN_NOISE * density) ** 2 + tuning.ROUGHNESS_GAIN * density * noise.roughness) / variance
    x, y, _ = apply(transpose(to_world), field)
    for index in range(3):
        axis, row = axes[index], out.add(residual[index], variance, lasts)
        in_body = apply(transpose(to_world), axis)
        write(row, ATTITUDE, cross(axis, field))
        write(row, HARD_IRON, subtract(in_body, _stretch(state, in_body)))
        row[SOFT_IRON], row[SOFT_IRON + 1] = in_body[0] * x - in_body[1] * y, in_body[0] * y + in_body[1] * x
        row[FIELD + 2 - index], row[FIELD_DELAY], row[NORTH] = 1.0, dot(axis, cross(spin, field)), -row[YAW]


@kernel
def _stretch(state: State, field: Vector) -> Vector:
    """Return what soft iron adds to a field in the body frame. Only its level part turns a compass."""
    axial, diagonal = state.value(SOFT_IRON), state.value(SOFT_IRON + 1)
    return axial * field[0] + diagonal * field[1], diagonal * field[0] - axial * field[1], 0.0
