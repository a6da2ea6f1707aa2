"""The correction step: each aid in turn predicts its states, fills a measurement, and has it fused."""

from __future__ import annotations

import math

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.aids import airflow, cruise, drag, fix, heading, pose, rest, rolling, speed, velocity
from quat_filters.filters.eskf.aids import field as magnetic
from quat_filters.filters.eskf.fusion import Fusion
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.inputs.message import Message
from quat_filters.filters.eskf.state import ATTITUDE, FIELD, GYRO_BIAS, VELOCITY, YAW
from quat_filters.filters.eskf.subfilters.starting import start_field, start_gnss, start_yaw
from quat_filters.filters.eskf.subfilters.subfilter import SubFilter
from quat_filters.geometry.frames import level_with
from quat_filters.geometry.quaternion import wrap
from quat_filters.geometry.vector import ZERO, Vector, norm, read, unit
from quat_filters.numerics import kernel


@kernel
def correct(subfilter: SubFilter, epoch: Epoch, fusion: Fusion, field_density: float) -> None:
    records, dt = subfilter.records, epoch.sums.time
    records.begin_epoch()
    _observe_rest(subfilter, epoch, fusion)
    if not (subfilter.is_pinned and subfilter.model in (aids.AIRFLOW, aids.DRAG)):  # unless it has landed
        _observe_model(subfilter, epoch, fusion)
        _observe_cruise(subfilter, epoch, fusion)
    for aid in range(aids.WHEELS, aids.FIELD):
        if aids.has(epoch.new & (subfilter.usable | subfilter.left_out | epoch.stale), aid):
            _observe_message(subfilter, aid, epoch, fusion)
    if aids.has(epoch.new, aids.FIELD) and epoch.has_compass:
        _observe_field(subfilter, epoch, fusion, field_density)
    subfilter.state.inject()

    has_fitted = max(records.fitted_for[aids.VELOCITY], records.fitted_for[aids.FIX]) > tuning.LIFETIME
    if records.misfit > 0.0:
        subfilter.consistent_for = max(subfilter.consistent_for - records.misfit / (2 * tuning.PRICE), 0.0)
    elif epoch.live & aids.GNSS and not subfilter.has_gnss and not has_fitted:  # It may be the yaw that is wrong.
        subfilter.consistent_for *= 1 - dt / tuning.LIFETIME
    elif epoch.standstill.feels_motion():
        subfilter.consistent_for = min(subfilter.consistent_for + dt, tuning.MEMORY)


@kernel
def _fuse(subfilter: SubFilter, aid: int, is_used: bool, epoch: Epoch, fusion: Fusion) -> None:
    """The field never corrects the tilt. Nor does a velocity correct a yaw that no source and no motion shows."""
    state, has_source = subfilter.state, subfilter.has_gnss or subfilter.usable & subfilter.started & aids.YAWS != 0
    is_blind = subfilter.is_pinned if aids.has(aids.GNSS, aid) else aid < aids.HEADING and not has_source
    up = unit(epoch.usual_up) if is_blind else state.start[2]
    fusion.mask(aid == aids.FIELD, is_blind, up, state.course if subfilter.has_gnss else ZERO)
    fusion.fuse(state, subfilter.records, aid, is_used)
    if is_used and fusion.ratio < tuning.KNEE**2 and (aids.has(aids.YAWS, aid) or epoch.standstill.feels_motion()):
        subfilter.records.fitted_for[aid] += fusion.measurement.interval


@kernel
def _observe_rest(subfilter: SubFilter, epoch: Epoch, fusion: Fusion) -> None:
    state, standstill, dt = subfilter.state, epoch.standstill, epoch.sums.time
    subfilter.missed_tilt = standstill.missed_tilt(state, epoch.live & aids.GNSS != 0)
    if subfilter.missed_tilt > 0.0:
        _level(subfilter, standstill.stillness.accel)
    if standstill.has_bias:
        rest.predict(state, standstill)
        subfilter.close_prior(GYRO_BIAS)
        rest.model_rate(state, standstill, dt, fusion.measurement)
        fusion.mask(False, False, ZERO, ZERO)
        fusion.fuse(state, subfilter.records, aids.REST, True)
    if standstill.is_still and state.is_relative and not standstill.was_still:
        state.assume_vector(VELOCITY, ZERO, tuning.CREEP)
    subfilter.is_pinned = standstill.is_still and _may_stand(subfilter, standstill.is_new)
    subfilter.is_stopped = subfilter.is_pinned or (subfilter.is_stopped and standstill.has_been_still)
    if subfilter.is_pinned:
        rest.model_velocity(state, standstill.stillness.shake, dt, fusion.measurement)
        _fuse(subfilter, aids.REST, True, epoch, fusion)


@kernel
def _may_stand(subfilter: SubFilter, is_new: bool) -> bool:
    """A smooth cruise is still too. A vehicle cannot have stopped unseen, however doubtful its speed has become."""
    variance = subfilter.state.level_variance(VELOCITY)
    if subfilter.state.speed() ** 2 > tuning.KNEE**2 * variance + tuning.VELOCITY_GUESS**2:
        return False
    if subfilter.has_gnss:
        return variance < 2 * tuning.VELOCITY_GUESS**2
    return subfilter.state.is_relative or subfilter.is_stopped or is_new


@kernel
def _level(subfilter: SubFilter, accel: Vector) -> None:
    """Put right a rotation that the gyro has missed."""
    state, departures = subfilter.state, subfilter.departures
    state.quat = level_with(state.quat, accel)
    state.forget(ATTITUDE, 2, tuning.LEAN**2)
    state.add_noise(YAW, 1, min(subfilter.missed_tilt**2, math.pi))
    state.assume_vector(VELOCITY, ZERO, tuning.VELOCITY_GUESS)
    departures.swing, departures.heave, departures.travel, departures.smooth = 0.0, 0.0, 0.0, ZERO


@kernel
def _observe_model(subfilter: SubFilter, epoch: Epoch, fusion: Fusion) -> None:
    state, out, dt = subfilter.state, fusion.measurement, epoch.sums.time
    if subfilter.model == aids.ROLLING:
        rolling.predict(state, dt)
        rolling.model(state, epoch.model == aids.ROLLING, dt, out)
    elif subfilter.model == aids.AIRFLOW:
        airflow.predict(state, subfilter.has_gnss, dt)
        airflow.model(state, subfilter.has_gnss, dt, out)
    elif subfilter.model == aids.DRAG:
        drag.predict(state, dt)
        drag.model(state, epoch.arrow_of_time, dt, out)
    else:
        return
    _fuse(subfilter, subfilter.model, True, epoch, fusion)


@kernel
def _observe_cruise(subfilter: SubFilter, epoch: Epoch, fusion: Fusion) -> None:
    """Hold whichever part of the velocity no model and no sensor shows."""
    state, departures, out, dt = subfilter.state, subfilter.departures, fusion.measurement, epoch.sums.time
    if state.is_relative:
        if not cruise.predict(state, departures, epoch.rocking, dt):
            return
        cruise.model(state, departures, epoch, out)
    elif subfilter.model in (aids.CRUISE, aids.DRAG):
        if aids.has(subfilter.started, aids.VELOCITY) and epoch.message(aids.VELOCITY).variance[2] < math.inf:
            return
        cruise.model_climb(state, tuning.SLOPE * subfilter.has_gnss, dt, out)
    elif not (subfilter.has_gnss or subfilter.usable & aids.SPEEDS):
        cruise.predict_speed(state, departures, subfilter.model == aids.AIRFLOW, dt)
        cruise.model_speed(state, departures, subfilter.model == aids.AIRFLOW, dt, out)
    else:
        return
    _fuse(subfilter, aids.CRUISE, True, epoch, fusion)


@kernel
def _observe_message(subfilter: SubFilter, aid: int, epoch: Epoch, fusion: Fusion) -> None:
    state, message, records = subfilter.state, epoch.message(aid), subfilter.records
    is_used = aids.has(subfilter.usable & ~epoch.stale, aid)
    has_jumped = aid == aids.FIX and records.outliers[aid] >= 2.0  # Then the position jumps with the fixes.
    is_first = has_jumped or not aids.has(subfilter.started | aids.SPEEDS, aid)
    delay = subfilter.delay_index(aid)
    state.values[delay] = max(state.value(delay), message.least_delay())
    message.look_back(epoch.history, state.value(delay))
    if is_first and is_used:
        if not _start(subfilter, aid, message, epoch, fusion):
            return
        records.restart(aid)
    elif is_first and aid != aids.VELOCITY:  # There is nothing to test it against.
        return
    if aid == aids.FIX and is_used:
        fix.predict(state, message, subfilter.fix_noise, float(records.noise_scale[aid]))
    elif aid == aids.POSE:
        is_left_out = aids.has(subfilter.left_out & ~epoch.stale, aid)
        pose.predict(state, float(records.innovation[aid, 0]) * is_left_out, message.interval)
    _model(subfilter, aid, message, epoch, fusion)
    if fusion.measurement.size == 0 or (is_used and not _is_seconded(subfilter, aid, message, fusion)):
        return
    if is_first and is_used:
        fusion.measurement.evidence_time = math.inf
    _fuse(subfilter, aid, is_used, epoch, fusion)
    # Innovations that keep their sign show that the process noise is too small.
    growth = min(fusion.drift / tuning.USUAL_DRIFT - 1, tuning.KNEE) * message.interval / tuning.NOISE_TIME
    if is_used and aid == aids.FIX and not is_first:
        east, north, _ = read(fusion.innovation, 0)
        subfilter.fix_noise.learn((east, north, 0.0), fusion.ratio, message)
        if not aids.has(epoch.live, aids.VELOCITY):  # Beside a velocity, the fixes are its only check.
            subfilter.fix_noise.learn_wander(growth)
    if is_used and (aid == aids.VELOCITY or (aid == aids.FIX and not subfilter.uses(aids.VELOCITY))):
        noise = math.sqrt(message.variance[0] * records.noise_scale[aid])
        state.course_step = tuning.CHANCE * noise if aid == aids.VELOCITY else tuning.VELOCITY_GUESS
        state.aliasing = min(max(state.aliasing * (1 + growth), 1.0), tuning.MOST_NOISE_SCALE)
        state.spurious = min(state.spurious * (1 + growth / tuning.KNEE), tuning.SPURIOUS)


@kernel
def _model(subfilter: SubFilter, aid: int, message: Message, epoch: Epoch, fusion: Fusion) -> None:
    state, out = subfilter.state, fusion.measurement
    if aid == aids.HEADING:
        heading.model(state, message, epoch.heading_offset, out)
    elif aid == aids.POSE:
        pose.model(state, message, out)
    elif aid == aids.VELOCITY:
        velocity.model(state, message, epoch.accel_bias, epoch.sums.time, out)
    elif aid == aids.FIX:
        fix.model(state, message, epoch.accel_bias, subfilter.fix_noise, out)
    else:
        speed.model(state, message, epoch.accel_bias, subfilter.model == aids.AIRFLOW, subfilter.has_gnss, out)


@kernel
def _start(subfilter: SubFilter, aid: int, message: Message, epoch: Epoch, fusion: Fusion) -> bool:
    """Return whether the aid could be started. A velocity or a yaw must first agree with the one before."""
    if aids.has(aids.GNSS, aid):
        if not subfilter.started & aids.GNSS:  # A first heading may have turned the world in this very epoch.
            course = message if aid == aids.VELOCITY else epoch.chord
            if not (course.is_new and (aid == aids.FIX or course.follows_on())):
                return False
            start_gnss(subfilter, course, epoch, fusion)
            if aid == aids.FIX:
                _model(subfilter, aids.VELOCITY, course, epoch, fusion)
                fusion.measurement.evidence_time = math.inf
                _fuse(subfilter, aid, True, epoch, fusion)
        if aid == aids.FIX:
            fix.start(subfilter.state, message, epoch.accel_bias)
    elif message.variance[2] == math.inf:  # A tilt alone defines nothing.
        return True
    else:
        subfilter.state.inject()
        _model(subfilter, aid, message, epoch, fusion)
        if fusion.measurement.size == 0 or not _is_seconded(subfilter, aid, message, fusion):
            return False
        start_yaw(subfilter, aid, float(fusion.measurement.residual[0]), fusion)
    subfilter.started |= 1 << aid
    return True


@kernel
def _is_seconded(subfilter: SubFilter, aid: int, message: Message, fusion: Fusion) -> bool:
    """One yaw would outweigh a vague estimate, and nothing could test it. So it must agree with the one before."""
    if not aids.has(aids.YAWS, aid) or message.variance[2] == math.inf:
        return True
    residual, noise = float(fusion.measurement.residual[0]), message.variance[2]
    innovation = subfilter.records.innovation
    own = subfilter.yaw_variance() if aid == aids.POSE else subfilter.state.variance(YAW)
    if aids.has(subfilter.started, aid) and (own < noise or residual**2 < tuning.KNEE**2 * noise):
        return True
    before, innovation[aid, 0] = float(innovation[aid, 0]), residual
    return abs(wrap(residual - before)) < 4 * math.sqrt(noise) + tuning.WORST_BIAS * message.interval


@kernel
def _observe_field(subfilter: SubFilter, epoch: Epoch, fusion: Fusion, density: float) -> None:
    state, noise, dt = subfilter.state, subfilter.field_noise, min(epoch.field_interval, 1.0)
    is_used, is_resting = subfilter.uses(aids.FIELD) and not epoch.field_follows_motors, epoch.standstill.is_resting
    if not aids.has(subfilter.started, aids.FIELD):
        in_world = magnetic.in_world(state, epoch.sums, magnetic.rotation(state, epoch.sums))
        if not is_used or not magnetic.shows_north(in_world):
            return
        start_field(subfilter, in_world, tuning.UNKNOWN_FIELD**2, epoch.declination, fusion)
    inflation = float(subfilter.records.inflation[aids.FIELD]) if is_used else math.inf
    magnetic.predict(state, density, inflation, is_resting, dt)
    if not is_resting:
        magnetic.predict_north(state, noise, subfilter.has_gnss, dt)
    magnetic.model(state, epoch.sums, epoch.declination, noise, density, dt, fusion.measurement)
    if fusion.measurement.size == 0:
        return
    _fuse(subfilter, aids.FIELD, is_used, epoch, fusion)
    square = float(fusion.innovation[0] ** 2 + fusion.innovation[1] ** 2)
    subfilter.disturbance = math.sqrt(square) / norm(state.vector(FIELD))
    if is_used:
        excess = max(square - float(fusion.state_variance[0] + fusion.state_variance[1]), 0.0)
        bearing = float(fusion.innovation[2]) / max(state.value(FIELD + 1), tuning.CLEAN_FIELD)
        noise.learn(excess, bearing, subfilter.disturbance, dt)
