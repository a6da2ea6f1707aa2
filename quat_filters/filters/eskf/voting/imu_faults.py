"""Rivals that believe the aids, and blame the IMU. Each adds the doubt that its fault would have caused until now."""

from __future__ import annotations

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.fusion import Fusion
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.state import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, GYRO_SCALE, VELOCITY, YAW
from quat_filters.filters.eskf.subfilters.subfilter import SubFilter
from quat_filters.filters.eskf.voting.bank import Bank, Premise
from quat_filters.geometry.vector import write
from quat_filters.numerics import kernel


@kernel
def question_start(bank: Bank, epoch: Epoch, fusion: Fusion) -> None:
    """Until a rest has shown the gyro's bias, a source of yaw that drifts away may be the one that is right."""
    leader = bank.leader()
    is_untested = epoch.age < tuning.RECENT_TIME and not epoch.standstill.has_rested
    if is_untested and leader.usable & leader.started & aids.YAWS and bank.find(Premise.YAW_BIAS, -1) < 0:
        _doubt_yaw_bias(bank, epoch.age, tuning.WILD_GYRO, tuning.TEST_TIME, fusion)


@kernel
def question_gyro(bank: Bank, epoch: Epoch, has_alarm: bool, since: float, fusion: Fusion) -> None:
    """A poor IMU shows in every aid, so it takes an alarm, or the loss of those that could vouch for it."""
    leader, sources, has_gnss = bank.leader(), epoch.live & aids.YAWS, epoch.live & aids.GNSS != 0
    if (has_alarm or leader.is_alone()) and bank.find(Premise.POOR_IMU, -1) < 0:
        _doubt_biases(bank)
    if has_alarm and abs(epoch.bend) > tuning.SWUNG and has_gnss and bank.find(Premise.GYRO_GAIN, -1) < 0:
        _doubt_gain(bank, epoch.turned, fusion)
    has_witnesses = aids.has_several(sources) or (sources != 0 and has_gnss)
    is_outvoted = has_alarm or aids.has_several(leader.left_out & epoch.available)
    if has_witnesses and is_outvoted and bank.find(Premise.YAW_BIAS, -1) < 0:
        state = _doubt_yaw_bias(bank, since, tuning.POOR_GYRO, tuning.PROBATION, fusion).state
        state.add_noise(YAW, 1, (tuning.POOR_GYRO * since / 2) ** 2)  # The time of the step is vague too.
        state.add_noise(VELOCITY, 2, (state.speed() * tuning.POOR_GYRO * since) ** 2)


@kernel
def question_accelerometer(bank: Bank, epoch: Epoch) -> None:
    """An acceleration that GNSS does not bear out may be vibration, which too slow a sampling has aliased."""
    is_belied = bank.leader().records.alarm[aids.VELOCITY] > tuning.ALARM / 2
    if not (is_belied and epoch.feels_more_than_gnss()) or bank.find(Premise.ALIASED, -1) >= 0:
        return
    rival = bank.branch(Premise.ALIASED, -1, tuning.HANDICAP, tuning.TEST_TIME / 2).filter
    rival.left_out &= ~aids.GNSS
    rival.records.clear(0, aids.COUNT)
    rival.state.spurious = tuning.SPURIOUS
    rival.state.add_noise(VELOCITY, 3, tuning.HOVER_SPEED**2)
    rival.close_prior(ACCEL_BIAS)


@kernel
def _doubt_biases(bank: Bank) -> None:
    rival = _believe_every_aid(bank, Premise.POOR_IMU, 2 * tuning.PROBATION, GYRO_BIAS)
    rival.close_prior(ACCEL_BIAS)
    rival.state.add_noise(GYRO_BIAS, 3, tuning.POOR_GYRO**2)
    rival.state.add_noise(ACCEL_BIAS, 3, tuning.POOR_ACCEL**2)
    rival.state.add_noise(ATTITUDE, 3, tuning.POOR_GYRO**2)  # what those have done in a second
    rival.state.add_noise(VELOCITY, 3, tuning.POOR_ACCEL**2)


@kernel
def _doubt_yaw_bias(bank: Bank, since: float, stddev: float, probation: float, fusion: Fusion) -> SubFilter:
    """The gyro has had a large bias about the vertical for about this long."""
    rival, direction = _believe_every_aid(bank, Premise.YAW_BIAS, probation, GYRO_BIAS), fusion.blank_row()
    write(direction, GYRO_BIAS, rival.state.start[2])
    direction[YAW] = -since
    rival.state.add_noise_along(direction, stddev**2)
    return rival


@kernel
def _doubt_gain(bank: Bank, turned: float, fusion: Fusion) -> None:
    """The gyro has given the wrong share of the turn that is under way."""
    state = _believe_every_aid(bank, Premise.GYRO_GAIN, tuning.TEST_TIME, GYRO_SCALE).state
    direction = fusion.blank_row()
    direction[state.yaw_scale_index()], direction[YAW] = 1.0, -turned
    state.add_noise_along(direction, 1.0)  # It may be out by all that it reads.
    state.add_noise(YAW, 1, (turned * tuning.WRONG_SCALE) ** 2)
    state.add_noise(VELOCITY, 2, (state.speed() * turned) ** 2)
    state.add_noise(ATTITUDE, 2, tuning.LEAN**2)


@kernel
def _believe_every_aid(bank: Bank, premise: Premise, probation: float, doubted: int) -> SubFilter:
    rival = bank.branch(premise, -1, tuning.DOUBT, probation).filter
    rival.left_out = 0
    rival.records.clear(0, aids.COUNT)
    rival.close_prior(doubted)
    return rival
