"""How long a rival must fit before it may lead, and which moments count towards that."""

from __future__ import annotations

import math

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.state import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, YAW, State
from quat_filters.filters.eskf.subfilters.subfilter import SubFilter
from quat_filters.filters.eskf.voting.bank import Bank, Hypothesis, Premise
from quat_filters.geometry.quaternion import conjugate, multiply, to_rotation_vector
from quat_filters.geometry.vector import dot, norm
from quat_filters.numerics import kernel


@kernel
def for_recovery(bank: Bank, aid: int) -> float:
    """An aid that has been faulty for long waits longer."""
    return tuning.PROBATION + float(bank.faulty_time[aid]) / 2


@kernel
def for_offset(bank: Bank, aid: int) -> float:
    """The longer a source of yaw has fitted, the less likely is it that the yaw was wrong all that time."""
    fitted = float(bank.leader().records.fitted_for[aid])
    if aid == aids.POSE:  # A map is the judge of its own yaw.
        return for_recovery(bank, aid) * tuning.ERROR_TIME / tuning.PROBATION
    if aid == aids.FIELD:
        least = tuning.ERROR_TIME if bank.leader().disturbance > tuning.SOUND_FIELD else tuning.PROBATION
        return min(max(fitted / tuning.STRAIGHT_SHARE, least), tuning.FIELD_PROBATION)
    if aid == aids.HEADING and not bank.leader().keeps_yaw(aid):
        return min(max(fitted, 2 * tuning.PROBATION), tuning.MEMORY)
    return for_recovery(bank, aid)


@kernel
def serve(rival: Hypothesis, leader: SubFilter, epoch: Epoch) -> None:
    rival.served += epoch.sums.time * _share(rival, leader, epoch)
    if rival.premise == Premise.RECOVERED and _has_parted(rival.filter.state, leader.state):
        rival.served = 0.0
    if rival.premise == Premise.FAULT and rival.is_fresh and epoch.feels_more_than_gnss():
        rival.served = 0.0  # Starting again from such an accelerometer would spoil the tilt.


@kernel
def _share(rival: Hypothesis, leader: SubFilter, epoch: Epoch) -> float:
    """A moment counts as far as it could have shown the rival wrong."""
    is_resting, own, rate = epoch.standstill.is_resting, rival.filter.state, norm(leader.state.rate)
    if Premise.POOR_IMU <= rival.premise <= Premise.YAW_BIAS:
        return 1.0 * _shows_imu_fault(rival, leader, epoch)
    if rival.premise == Premise.MODEL:
        is_flying = rival.aid != aids.AIRFLOW or own.speed() > tuning.FLYING_SPEED
        # Any level body is faintly like one on wheels, so that must not add up. Only a hover is faintly like flight.
        support, least = epoch.tilting.support(rival.aid), tuning.MODEL_GATE * (rival.aid == aids.ROLLING)
        return (is_flying and not is_resting and support > least) * support
    if rival.premise == Premise.LOST:
        needs_manoeuvre = leader.has_gnss and leader.model not in (aids.ROLLING, aids.AIRFLOW)
        manoeuvre = math.hypot(own.change[0], own.change[1]) / epoch.sums.time / tuning.MANOEUVRE
        return epoch.standstill.feels_motion() * (min(manoeuvre, 1.0) if needs_manoeuvre else 1.0)
    if rival.premise == Premise.OFFSET and rival.aid == aids.ROLLING:
        # Any yaw fits the course once the mounting is free, so north must be known without the model.
        is_known = leader.model != aids.ROLLING and leader.state.variance(YAW) < tuning.MOUNT**2
        return 1.0 * (not is_resting and (is_known or leader.has_compass() or leader.uses(aids.HEADING)))
    if rival.premise == Premise.OFFSET and rival.aid == aids.POSE:  # In a turn, a late pose looks like one that jumped.
        lag, spin = -float(leader.records.innovation[aids.POSE, 0]), dot(own.start[2], own.rate)
        may_be_late = 0.0 < lag * spin < tuning.KNEE * tuning.WRONG_DELAY * spin**2
        return 1 / (1 + may_be_late * (rate / tuning.SWUNG) ** 2)
    # A new field shows itself to be the Earth's by staying the same as the body turns and travels. One that has only
    # turned is the Earth's still.
    if rival.premise == Premise.OFFSET and rival.aid == aids.FIELD and leader.disturbance > tuning.CLEAN_FIELD:
        if epoch.field_follows_motors or is_resting:
            return 1.0 * (not epoch.field_follows_motors and rival.served < tuning.LIFETIME)
        return min(tuning.STRAIGHT_SHARE + rate / tuning.SWUNG / tuning.KNEE, 1.0)
    if not is_resting or rival.aid < 0 or aids.has(aids.YAWS | 1 << aids.FIX, rival.aid):
        return 1.0
    return 1.0 * (rival.premise == Premise.RECOVERED and leader.records.last_ratio[rival.aid] <= tuning.KNEE**2)


@kernel
def _shows_imu_fault(rival: Hypothesis, leader: SubFilter, epoch: Epoch) -> bool:
    """It must have found an error, and not only be vaguer."""
    own = rival.filter.state
    if rival.premise == Premise.ALIASED:
        return epoch.feels_more_than_gnss()
    if rival.premise == Premise.GYRO_GAIN:
        index = own.yaw_scale_index()
        apart = abs(own.value(index) - leader.state.value(index))
        return apart > tuning.WRONG_SCALE / 2 + tuning.KNEE * math.sqrt(own.variance(index))
    is_vouched_for = not leader.is_alone() and leader.alarm() == 0.0 and not aids.has_several(leader.left_out)
    has_witness = leader.has_gnss or rival.filter.disturbance <= tuning.SOUND_FIELD
    has_found = _differs(own, leader.state, GYRO_BIAS) or _differs(own, leader.state, ACCEL_BIAS)
    return has_found and has_witness and not is_vouched_for


@kernel
def _differs(state: State, other: State, start: int) -> bool:
    """Return whether two estimates of a vector differ by more than four sigmas on any axis."""
    for index in range(start, start + 3):
        if (state.value(index) - other.value(index)) ** 2 > 16 * (state.variance(index) + other.variance(index)):
            return True
    return False


@kernel
def _has_parted(state: State, clean: State) -> bool:
    """Solution separation: whether an aid has pulled the attitude further from the clean one than a sound aid could."""
    x, y, z = to_rotation_vector(multiply(state.quat, conjugate(clean.quat)))
    return z**2 > tuning.KNEE**2 * clean.variance(YAW) or x**2 + y**2 > tuning.KNEE**2 * clean.level_variance(ATTITUDE)
