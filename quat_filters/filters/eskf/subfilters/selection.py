"""Which aids a sub-filter takes as the inputs come and go, and what stands in for those that it lacks."""

from __future__ import annotations

import math

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.aids import cruise, speed
from quat_filters.filters.eskf.aids.body import mean_velocity
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.state import POSITION, VELOCITY, WIND
from quat_filters.filters.eskf.subfilters.subfilter import SubFilter
from quat_filters.geometry.vector import ZERO
from quat_filters.numerics import kernel


@kernel
def choose_aids(subfilter: SubFilter, epoch: Epoch) -> None:
    state, before = subfilter.state, subfilter.usable
    subfilter.left_out &= epoch.live | aids.MODELS
    model = subfilter.supposed if epoch.model == aids.CRUISE else epoch.model
    model = aids.CRUISE if aids.has(subfilter.left_out, model) else model
    usable = epoch.available & ~subfilter.left_out & ~(1 << aids.CRUISE) | 1 << model
    if model == aids.CRUISE:  # A speed means nothing without a model.
        usable &= ~aids.SPEEDS
    subfilter.started &= usable | aids.YAWS
    has_gnss = subfilter.started & aids.GNSS != 0
    has_changed = model != subfilter.model or has_gnss != subfilter.has_gnss or (usable ^ before) & aids.SPEEDS != 0
    subfilter.model, subfilter.usable, subfilter.has_gnss = model, usable, has_gnss
    subfilter.has_searched = subfilter.has_searched and usable & aids.GNSS != 0
    if not aids.has(subfilter.started, aids.FIX) and state.variance(POSITION) > 0.0:
        state.forget(POSITION, 2, 0.0)
    if has_changed and has_gnss:
        allow_for_wind(subfilter)
    elif has_changed:
        _start_without_gnss(subfilter, epoch, usable & ~before & aids.SPEEDS != 0)
    # Wheels tie the velocity to the body, and then it is the velocity itself that shows the yaw.
    state.course_step *= has_gnss and model != aids.ROLLING


@kernel
def allow_for_wind(subfilter: SubFilter) -> None:
    """Without GNSS, the velocity was that through the air."""
    if subfilter.model in (aids.AIRFLOW, aids.DRAG) and subfilter.state.variance(WIND) < 1.0:
        stddev = tuning.WIND if subfilter.model == aids.AIRFLOW else tuning.HOVER_SPEED
        subfilter.state.add_noise(WIND, 2, stddev**2)


@kernel
def guess_speed(subfilter: SubFilter, choice: int) -> None:
    """Guess that the body is slow (0), brisk (1) or fast (2)."""
    state, departures = subfilter.state, subfilter.departures
    if subfilter.model == aids.CRUISE:
        stddev = (tuning.LEAST_SLIP, tuning.SLOW_START, tuning.FAST_TRAVEL)[choice]
        cruise.start(state, departures, stddev, (0.0, tuning.ROVER_SPEED, tuning.FAST_TRAVEL)[choice])
        return
    usual = (tuning.ROVER_SPEED, tuning.TOWN_SPEED, tuning.HIGHWAY_SPEED)[choice]
    mean = usual * (choice > 0)
    if subfilter.model == aids.AIRFLOW:
        usual = mean = 2 * tuning.FLYING_SPEED
    speed.start(state, mean, 0.0)
    cruise.start_speed(state, departures, usual, 0.0)
    cruise.tie_speed(state, departures, mean, max(tuning.SPEED_DOUBT * usual, tuning.ROVER_SPEED))


@kernel
def _start_without_gnss(subfilter: SubFilter, epoch: Epoch, has_new_speed: bool) -> None:
    """Go on from the present velocity where one is known."""
    state, is_unknown = subfilter.state, subfilter.state.is_relative
    if subfilter.model == aids.CRUISE:
        is_slow = is_unknown or state.speed() < tuning.CALM_SPEED
        guess_speed(subfilter, 0 if is_slow else 1 + (state.speed() > tuning.BRISK_SPEED))
    elif subfilter.model == aids.DRAG:
        if is_unknown:
            may_be_fast = not epoch.standstill.has_rested or subfilter.departures.travel > tuning.HOVER_SPEED**2
            x, y, _ = epoch.sums.mean_force()
            state.assume_vector(VELOCITY, ZERO, tuning.HOVER_SPEED + may_be_fast * math.hypot(x, y) / tuning.DRAG)
            state.is_relative = False
    elif subfilter.usable & aids.SPEEDS:
        if is_unknown or has_new_speed:
            measured = epoch.speed_message().value[0]
            speed.start(state, measured, tuning.VELOCITY_GUESS + 2 * tuning.SPEED_SCALE * abs(measured))
    elif is_unknown:
        guess_speed(subfilter, 0)
    else:
        forward = mean_velocity(state, subfilter.model == aids.AIRFLOW)[0]
        cruise.start_speed(state, subfilter.departures, forward, tuning.ROVER_SPEED + tuning.SPEED_DOUBT * abs(forward))
