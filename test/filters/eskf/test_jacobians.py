"""Each model's Jacobian, and the transition, against finite differences of the functions themselves."""

import copy
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quat_filters.filters.eskf import state as at
from quat_filters.filters.eskf.aids import (
    airflow,
    cruise,
    drag,
    field,
    fix,
    heading,
    pose,
    rest,
    rolling,
    speed,
    velocity,
)
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.inputs.message import Message
from quat_filters.filters.eskf.measurement import Measurement
from quat_filters.filters.eskf.parameters import Parameters
from quat_filters.filters.eskf.propagation import Propagator, integrate_epoch
from quat_filters.geometry.frames import GRAVITY

STEP = 1e-6
# The models are of first order in the time that has passed, so these are short. Each term that is kept still counts.
DT, AGE = 0.01, 0.01
RATE, FIELD = (0.2, -0.3, 0.4), (0.0, 0.45, -0.9)
ATTITUDE = Rotation.from_euler("xyz", [0.4, -0.5, 2.0])
FORCE = tuple(ATTITUDE.inv().apply([1.5, -2.0, GRAVITY + 0.5]))


def epoch_of(dt):
    epoch = Epoch()
    for _ in range(4):
        epoch.sums.add(dt / 4, RATE, FORCE)
    epoch.read_rate = RATE
    return epoch


def moving_state():
    """It banks, climbs and turns in wind, with lever arms. The errors that the sums are already free of are zero."""
    state = at.State(tuple(ATTITUDE.as_quat()), is_relative=False)
    state.values[at.VELOCITY : at.VELOCITY + 3] = ATTITUDE.apply([9.0, 0.3, -0.4]) + np.array([3.0, -4.0, 0.0])
    state.values[at.WIND : at.WIND + 2] = 3.0, -4.0
    state.values[at.PIVOT : at.PIVOT + 3] = 0.03, -0.02, 0.01
    state.values[at.ANTENNA : at.ANTENNA + 3] = 0.5, 0.2, 0.8
    state.values[[at.DRAG, at.WHEEL_SCALE, at.AIRSPEED_SCALE, at.MAP]] = 0.35, 0.03, -0.02, 0.7
    state.values[[at.ROLLING_MOUNT, at.AIRFLOW_MOUNT + 1]] = 0.02, -0.04
    state.values[at.FIELD : at.FIELD + 3] = FIELD
    return state


def with_error(state, error):
    """Return the truth that an error stands for, by the definition in `state`."""
    truth, turn = copy.deepcopy(state), Rotation.from_rotvec(error[:3])
    truth.quat = tuple((turn * Rotation.from_quat(state.quat)).as_quat())
    truth.values[at.VELOCITY : at.VELOCITY + 3] = turn.apply(state.vector(at.VELOCITY))
    truth.values[at.WIND : at.WIND + 2] = Rotation.from_euler("z", error[2]).apply(state.wind())[:2]
    truth.values[3:] += error[3:]
    return truth


def error_between(state, truth):
    turn = Rotation.from_quat(truth.quat) * Rotation.from_quat(state.quat).inv()
    error = np.concatenate([turn.as_rotvec(), np.zeros(at.SIZE - 3)])
    error[3:] = (truth.values - with_error(state, error).values)[3:]
    return error


def after_epoch(state, epoch):
    state = copy.deepcopy(state)
    integrate_epoch(state, epoch, False)
    state.course = state.vector(at.VELOCITY)
    return state


def message_of(value, variance=(1.0, 1.0, 1.0)):
    turn = tuple(Rotation.from_rotvec(-AGE * np.array(RATE)).as_quat())
    push = tuple(AGE * np.array(FORCE))
    return Message(
        tuple(value), variance, interval=0.1, delay=0.0, age=AGE, turn=turn, push=push, force=FORCE, rate=RATE
    )


def angles_then(quat):
    return (Rotation.from_quat(quat) * Rotation.from_quat(message_of((0, 0, 0)).turn)).as_euler("xyz")


def of_speed(is_air):
    def build(nominal, epoch):
        probe = Measurement()
        speed.model(nominal, message_of((0, 0, 0)), (0, 0, 0), is_air, True, probe)
        message = message_of((-probe.residual[0], 0, 0))
        return lambda state, out: speed.model(state, message, (0, 0, 0), is_air, True, out)

    return build


def of_heading(variance):
    def build(nominal, epoch):
        message = message_of(angles_then(nominal.quat), variance)
        return lambda state, out: heading.model(state, message, 0.0, out)

    return build


def of_pose(nominal, epoch):
    message = message_of(angles_then(nominal.published()))
    return lambda state, out: pose.model(state, message, out)


def of_field(nominal, epoch):
    epoch.sums.add_field(tuple(Rotation.from_quat(nominal.quat).inv().apply(FIELD)))
    return lambda state, out: field.model(state, epoch.sums, 0.0, field.FieldNoise(), 0.05, DT, out)


def plainly(model):
    return lambda nominal, epoch: lambda state, out: model(state, epoch, out)


MODELS = {
    "zero rate": plainly(lambda state, epoch, out: rest.model_rate(state, epoch.standstill, DT, out)),
    "cruise speed": plainly(lambda state, _, out: cruise.model_speed(state, cruise.Departures(), True, DT, out)),
    "climb": plainly(lambda state, _, out: cruise.model_climb(state, 0.2, DT, out)),
    "rolling": plainly(lambda state, _, out: rolling.model(state, True, DT, out)),
    "airflow": plainly(lambda state, _, out: airflow.model(state, True, DT, out)),
    "drag": plainly(lambda state, _, out: drag.model(state, 1.0, DT, out)),
    "velocity": plainly(lambda state, _, out: velocity.model(state, message_of((1, 2, 3)), (0, 0, 0), DT, out)),
    "fix": plainly(lambda state, _, out: fix.model(state, message_of((1, 2, 0)), (0, 0, 0), fix.FixNoise(), out)),
    "wheels": of_speed(False),
    "airspeed": of_speed(True),
    "heading": of_heading((math.inf, math.inf, 1.0)),
    "attitude": of_heading((1.0, 1.0, 1.0)),
    "pose": of_pose,
    "field": of_field,
}
# These hold the velocity near zero, so they are linearised there.
AT_REST = {
    "zero velocity": plainly(lambda state, _, out: rest.model_velocity(state, 0.0, DT, out)),
    "cruise": plainly(lambda state, epoch, out: cruise.model(state, cruise.Departures(), epoch, out)),
}


def slopes(function):
    steps = STEP * np.eye(at.SIZE)
    return np.column_stack([(function(step) - function(-step)) / (2 * STEP) for step in steps])


@pytest.mark.parametrize("name", [*MODELS, *AT_REST])
def test_a_models_jacobian_is_the_slope_of_what_it_expects(name):
    epoch, before = epoch_of(DT), moving_state()
    if name in AT_REST:
        before.values[at.VELOCITY : at.VELOCITY + 3] = np.negative(after_epoch(before, epoch).change)
    nominal = after_epoch(before, epoch)
    model = (MODELS | AT_REST)[name](nominal, epoch)

    def measure(state):
        out = Measurement()
        model(state, out)
        return out.residual[: out.size].copy(), out.jacobian[: out.size].copy()

    # An error at the epoch's start, which the epoch's means depend on too, and the error that it leads to by the end.
    residuals = slopes(lambda error: measure(after_epoch(with_error(before, error), epoch))[0])
    errors = slopes(lambda error: error_between(nominal, after_epoch(with_error(before, error), epoch)))
    jacobian = measure(nominal)[1]
    assert len(jacobian)
    np.testing.assert_allclose(jacobian, -residuals @ np.linalg.inv(errors), atol=0.06, rtol=0.01)


def test_a_model_changes_nothing():
    epoch = epoch_of(DT)
    state = after_epoch(moving_state(), epoch)
    untouched = copy.deepcopy(state)
    for build in (MODELS | AT_REST).values():
        build(state, epoch)(state, Measurement())
    assert state.quat == untouched.quat
    for name in ("values", "covariance", "correction"):
        np.testing.assert_array_equal(getattr(state, name), getattr(untouched, name))


def test_the_transition_is_the_slope_of_the_propagation():
    epoch, before, propagator = epoch_of(DT), moving_state(), Propagator()
    before.covariance[:] = np.eye(at.SIZE)
    nominal = after_epoch(before, epoch)
    expected = slopes(lambda error: error_between(nominal, after_epoch(with_error(before, error), epoch)))
    propagator.propagate(before, epoch, Parameters())
    rates = (propagator.transition - np.eye(at.MOVING, at.SIZE)) / DT
    np.testing.assert_allclose(rates, (expected - np.eye(at.SIZE))[: at.MOVING] / DT, atol=0.06, rtol=0.01)
