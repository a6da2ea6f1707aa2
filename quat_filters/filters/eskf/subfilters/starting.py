"""How a sensor starts: its first message defines states, such as the velocity or the yaw, and tests nothing."""

from __future__ import annotations

import math

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.aids import field as magnetic
from quat_filters.filters.eskf.aids import pose, velocity
from quat_filters.filters.eskf.aids.body import mean_velocity
from quat_filters.filters.eskf.fusion import Fusion
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.inputs.message import Message
from quat_filters.filters.eskf.state import ATTITUDE, HEADING_OFFSET, NORTH, VELOCITY_DELAY, YAW
from quat_filters.filters.eskf.subfilters.selection import allow_for_wind
from quat_filters.filters.eskf.subfilters.subfilter import SubFilter
from quat_filters.geometry.frames import GRAVITY, turn_between
from quat_filters.geometry.quaternion import wrap
from quat_filters.geometry.vector import Vector, norm
from quat_filters.numerics import kernel


@kernel
def start_field(subfilter: SubFilter, in_world: Vector, variance: float, declination: float, fusion: Fusion) -> None:
    """Take a field as the Earth's. It sets the yaw, unless GNSS has."""
    keeps_yaw, bearing = subfilter.keeps_yaw(aids.FIELD), wrap(math.atan2(in_world[0], in_world[1]) - declination)
    magnetic.start(subfilter.state, in_world)
    subfilter.state.assume(NORTH, 1, -bearing * keeps_yaw, math.sqrt(variance) * keeps_yaw)
    if not keeps_yaw:
        subfilter.turn_world(bearing, variance, 0, fusion)
        subfilter.started &= ~aids.GNSS
    subfilter.started |= 1 << aids.FIELD
    subfilter.has_yaw, subfilter.has_north, subfilter.records.fitted_for[aids.FIELD] = True, keeps_yaw, 0.0


@kernel
def start_yaw(subfilter: SubFilter, aid: int, residual: float, fusion: Fusion) -> None:
    """A pose defines its map. A heading defines the yaw, or where that is known better, its own offset."""
    state, has_offset = subfilter.state, subfilter.state.variance(HEADING_OFFSET) > 0.0
    subfilter.records.innovation[aid, 0], subfilter.records.fitted_for[aid] = 0.0, 0.0
    if aid == aids.POSE:
        pose.start(state, residual)
        subfilter.has_map = True
    elif not subfilter.has_north or not (subfilter.keeps_yaw(aid) or has_offset):
        subfilter.turn_world(residual, 100.0, 1 << aids.FIELD, fusion)
        subfilter.has_yaw, subfilter.has_north = True, True
        subfilter.started &= ~aids.GNSS
    elif has_offset:
        state.values[HEADING_OFFSET] = wrap(state.value(HEADING_OFFSET) + residual)


@kernel
def start_gnss(subfilter: SubFilter, message: Message, epoch: Epoch, fusion: Fusion) -> None:
    """Take the velocity from a receiver's, or from the chord between two fixes."""
    state, (east, north, _), noise = subfilter.state, message.value, math.sqrt(message.variance[0])
    message.look_back(epoch.history, state.value(VELOCITY_DELAY))
    if aids.has(subfilter.started, aids.FIELD) and state.variance(NORTH) == 0.0:
        subfilter.turn_world(0.0, tuning.COMPASS_ERROR**2, 1 << aids.FIELD, fusion)
    is_steered = subfilter.model in (aids.ROLLING, aids.AIRFLOW)
    is_clear = math.hypot(east, north) > tuning.CLEAR_COURSE + 4 * noise
    if (
        is_steered and not subfilter.usable & aids.SPEEDS
    ):  # In a bend, a wrong guess at the speed has taught a wrong tilt.
        lean = (math.hypot(east, north) - state.speed()) * norm(state.rate) / GRAVITY
        state.add_noise(ATTITUDE, 2, min(lean**2, tuning.MISLED_TILT**2))
    if is_steered and is_clear and state.variance(YAW) > tuning.KNOWN_YAW**2:
        _face_along(subfilter, message.value, fusion)
    velocity.start(state, message, epoch.accel_bias)
    subfilter.has_gnss, state.course_step = True, noise
    allow_for_wind(subfilter)


@kernel
def _face_along(subfilter: SubFilter, course: Vector, fusion: Fusion) -> None:
    """Turn a vague yaw to the course, or against it if that is nearer and no speed sensor says otherwise."""
    angle, forward = turn_between(subfilter.state.axes[0], course), mean_velocity(subfilter.state, False)[0]
    is_backward = forward < 0.0 if subfilter.usable & aids.SPEEDS else abs(angle) > math.pi / 2
    is_flying = subfilter.model == aids.AIRFLOW and norm(course) > tuning.FLYING_SPEED
    subfilter.turn_world(wrap(angle + math.pi * (is_backward and not is_flying)), 0.0, aids.YAWS, fusion)
