"""Priors that start narrow, and widen while the estimate presses against them: MacKay's evidence rule.

Cheap sensors differ a hundredfold. A wide prior lets early motion pass for a sensor's error, and a narrow one cannot
learn a large error. A prior is a measurement like any other, so to widen it is one more Kalman update, with a negative
variance.
"""

from __future__ import annotations

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.fusion import Fusion
from quat_filters.filters.eskf.state import ACCEL_BIAS, GYRO_BIAS, GYRO_SCALE, SOFT_IRON
from quat_filters.filters.eskf.subfilters.subfilter import SubFilter
from quat_filters.numerics import kernel

_STEP = 1.3  # by which a variance widens at a time


@kernel
def widen_priors(subfilter: SubFilter, age: float, fusion: Fusion) -> None:
    """Widen those that the aids in use can be believed about. A bad model or multipath would pass for a bias."""
    has_multipath = not subfilter.uses(aids.VELOCITY) and subfilter.fix_noise.wander >= tuning.ORDINARY_WANDER**2
    has_speed = (subfilter.has_gnss and not has_multipath) or subfilter.usable & aids.SPEEDS != 0
    if age < tuning.MEMORY and (has_speed or subfilter.model == aids.CRUISE):  # Later on, the bias has walked.
        pressure = tuning.PRESSURE * (1 + subfilter.departures.travel / tuning.CALM_TRAVEL**2)  # So would travel.
        _widen(subfilter, (GYRO_BIAS, 3, 1), tuning.POOR_GYRO, pressure, fusion)
    if has_speed or subfilter.model in (aids.CRUISE, aids.ROLLING):
        _widen(subfilter, (GYRO_SCALE, 3, 4), tuning.POOR_SCALE, tuning.PRESSURE, fusion)
    if abs(subfilter.state.value(ACCEL_BIAS + subfilter.upright)) > tuning.UPRIGHT_BIAS * tuning.POOR_ACCEL:
        subfilter.close_prior(ACCEL_BIAS)  # Only clipped vibration explains so much, and that will end with a jump.
    # On rotors the level axes measure the drag, so an error in that model looks like their bias.
    if has_speed and subfilter.alarm() == 0.0 and subfilter.model != aids.DRAG:
        # Gravity shows the third axis at once, which says little of these two.
        level_axes = ACCEL_BIAS + (subfilter.upright == 0), 2, 1 + (subfilter.upright == 1)
        _widen(subfilter, level_axes, tuning.POOR_ACCEL, tuning.PRESSURE, fusion)
    if subfilter.has_compass():
        _widen(subfilter, (SOFT_IRON, 2, 1), tuning.POOR_SOFT_IRON, 2 * tuning.PRESSURE, fusion)


@kernel
def _widen(subfilter: SubFilter, block: tuple[int, int, int], widest: float, pressure: float, fusion: Fusion) -> None:
    """A block is its first index in the state, the number of its values, and the step from one to the next."""
    state, centres, priors = subfilter.state, subfilter.prior_values, subfilter.prior_variances
    first, end, stride = block[0], block[0] + block[1] * block[2], block[2]
    if not 0.0 < priors[first] < widest**2:
        return
    size, learnt = 0.0, 0.0
    for index in range(first, end, stride):
        square, share = (state.value(index) - centres[index]) ** 2, state.variance(index) / priors[index]
        if share > 1.1 or square > tuning.GATE**2 * priors[index]:  # It is no longer the prior that holds it.
            priors[first] = 0.0
            return
        size, learnt = size + square / priors[index], learnt + 1 - share
    if size <= pressure * _STEP * max(learnt, 0.1):
        return
    for index in range(first, end, stride):
        row, residual = fusion.blank_row(), float(centres[index]) - state.value(index)
        row[index] = 1.0
        fusion.update(state, row, residual, float(priors[index]) * _STEP / (1 - _STEP))
        priors[index] *= _STEP
    state.inject()
