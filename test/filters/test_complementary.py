"""The constant-gain and the fuzzy filter, on exact readings."""

import math

import numpy as np
import pytest

from quat_filters.filters.base import Sample
from quat_filters.filters.complementary import Complementary, ComplementaryParameters
from quat_filters.filters.fuzzy_complementary import FuzzyComplementary, FuzzyParameters, RuleTable
from quat_filters.filters.parts.reference import Trend
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import from_euler, to_euler

STILL, UP = (0.0, 0.0, 0.0), (0.0, 0.0, GRAVITY)


def rolled(running, degrees):
    running.align(from_euler((math.radians(degrees), 0.0, 0.0)), 1e-4, 1e-4)
    return running


def roll_after(running, seconds, gyro=STILL, accel=UP, dt=0.05, **more):
    for _ in range(round(seconds / dt)):
        running.step(Sample(dt, gyro, accel, **more))
    return math.degrees(to_euler(running.quat)[0])


@pytest.mark.parametrize("dt", [0.001, 0.05, 0.25])
def test_the_time_constant_is_two_over_the_gain_at_any_rate(dt):
    running = rolled(Complementary(ComplementaryParameters(bias_gain=0.0)), 4.0)
    assert roll_after(running, 4.0, dt=dt) == pytest.approx(4.0 / math.e, rel=0.01)


def test_recovers_from_exactly_upside_down():
    assert abs(roll_after(rolled(Complementary(ComplementaryParameters(bias_gain=0.0)), 180.0), 40.0)) < 0.1


def test_the_printed_tilt_takes_upside_down_for_level():
    for printed, expected in ((False, 180.0), (True, 0.0)):
        running = rolled(Complementary(ComplementaryParameters(two_axis_tilt=printed, bias_gain=0.0)), 170.0)
        assert abs(roll_after(running, 40.0, accel=(0.0, 0.0, -GRAVITY))) == pytest.approx(expected, abs=0.1)


def test_a_rest_at_the_start_gives_the_bias():
    running = rolled(Complementary(), 0.0)
    roll_after(running, 2.0, gyro=(0.05, -0.03, 0.01), steady=True)
    roll_after(running, 0.25, gyro=(0.0, 0.0, 1.0), steady=True)  # `steady` is slow to notice a motion.
    np.testing.assert_allclose(running.gyro_bias, (0.05, -0.03, 0.01), atol=2e-4)


@pytest.mark.parametrize(("moving", "rate"), [(0.0, 0.1), (6.0, 0.01)], ids=["at_the_start", "slow_and_later"])
def test_a_steady_turn_is_not_taken_for_bias(moving, rate):
    running = rolled(Complementary(), 0.0)
    roll_after(running, moving)
    roll_after(running, 10.0, gyro=(0.0, 0.0, rate), steady=True)
    np.testing.assert_allclose(running.gyro_bias, STILL, atol=1e-9)


def test_airspeed_keeps_a_cornering_car_level():
    corner = {"gyro": (0.0, 0.0, 0.05), "accel": (0.0, 0.05 * 20.0, GRAVITY)}
    assert roll_after(rolled(Complementary(), 0.0), 20.0, **corner) > 5.0
    assert roll_after(rolled(Complementary(), 0.0), 20.0, **corner, airspeed=20.0) == pytest.approx(0.0, abs=1e-6)


@pytest.mark.parametrize(
    ("table", "widths", "share"),
    [(RuleTable.HALVING, 9.0, 1 / 8), *((RuleTable.ZERO_OUTER, *rule) for rule in [(0, 1), (-1.5, 3 / 8), (3, 0)])],
)
def test_the_gain_follows_the_rule_table(table, widths, share):
    parameters = FuzzyParameters(rule_table=table)
    residual, angle = Trend(), widths * parameters.residual_width
    residual.start(angle)
    assert FuzzyComplementary(parameters).control(residual, angle, 0.01) == pytest.approx(0.5 * share)


def test_the_guard_ends_a_lock_out():
    assert roll_after(rolled(FuzzyComplementary(FuzzyParameters(guard_time=0.0)), 10.0), 100.0) > 9.5
    guarded = rolled(FuzzyComplementary(), 10.0)
    assert roll_after(guarded, 55.0) > 9.5
    assert abs(roll_after(guarded, 45.0)) < 0.5


def test_the_guard_does_not_wait_where_no_acceleration_could_explain_the_residual():
    assert abs(roll_after(rolled(FuzzyComplementary(), 40.0), 25.0)) < 2.0
