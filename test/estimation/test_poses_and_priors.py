"""Poses from a map, true north, and starting from what another run has learnt."""

from dataclasses import replace

import numpy as np
import pytest
from table_top import Rotation, yaw

import quat_filters as qf
from quat_filters.estimation.engine import Engine
from quat_filters.estimation.learning.learnt import Learnt
from quat_filters.estimation.settings import Settings

UP, STILL, NORTH_ON_Y = (0.0, 0.0, 9.81), (0.0, 0.0, 0.0), (0.0, 2e-5, -4e-5)
SEATTLE = (47.6, -122.3, 0.0)
either_kind = pytest.mark.parametrize("name", ["eskf", "madgwick"])


def facing(degrees):
    return Rotation.from_euler("z", degrees, degrees=True).as_quat()


@either_kind
def test_a_pose_holds_the_yaw_and_a_relocalisation_is_followed(name):
    estimator = qf.Estimator(name, heading_offset=1.0, heading_convention="compass")  # These are for GNSS alone.
    for step in range(1000):
        t, expected = step / 50, 40 if step < 750 else 70
        if step % 5 == 0:
            estimator.add_pose(t, facing(expected))
        state = estimator.add_imu(t, (0.0, 0.0, 0.004), UP)
        if step in (700, 850):
            assert yaw(state.quat) == pytest.approx(expected, abs=1)
    assert state.status.heading_source == "external_pose"


def hold_a_pose(name, pose, accel):
    estimator = qf.Estimator(name)
    for step in range(150):
        if step % 5 == 0:
            estimator.add_pose(step / 50, pose.as_quat())
        state = estimator.add_imu(step / 50, STILL, accel)
    return state, [event for event in estimator.events if event.kind == "pose_tilted"]


@either_kind
def test_the_pose_of_an_optical_frame_is_refused(name):
    optical = Rotation.from_matrix([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
    state, (event,) = hold_a_pose(name, Rotation.from_quat(facing(40)) * optical, UP)
    assert not state.status.heading_aligned
    assert "90 deg" in event.message


@either_kind
@pytest.mark.parametrize(("roll", "stated_roll"), [(40, 40), (40, 0), (0, 15)], ids=["whole", "planar", "leaning map"])
def test_a_pose_on_a_slope_is_taken(name, roll, stated_roll):
    accel = Rotation.from_euler("x", roll, degrees=True).inv().apply(UP)
    state, events = hold_a_pose(name, Rotation.from_euler("xz", [stated_roll, 40], degrees=True), accel)
    assert not events
    assert yaw(state.quat) == pytest.approx(40, abs=1)


@either_kind
def test_a_yaw_that_was_set_stays_beside_a_magnetometer(name):
    estimator = qf.Estimator(name)
    for step in range(750):
        estimator.add_magnetometer(step / 50, NORTH_ON_Y)
        if step == 100:
            estimator.set_pose(2.0, facing(-120), (0.0, 0.0, 0.0685))
        state = estimator.add_imu(step / 50, STILL, UP)
    assert yaw(state.quat) == pytest.approx(-120, abs=1)


@pytest.mark.parametrize(("start", "is_expired"), [(1.78e9, False), (3e9, True)])
def test_true_north_waits_for_the_first_fix(start, is_expired):
    pytest.importorskip("pygeomag")
    estimator = qf.Estimator(require_true_north=True)
    for step in range(100):
        t = start + step / 50
        estimator.add_magnetometer(t, NORTH_ON_Y)
        if step == 50:
            estimator.add_fix(t, SEATTLE)
        state = estimator.add_imu(t, STILL, UP)
        assert state.has_attitude == (step > 50) == (not state.status.magnetic_north)
    assert is_expired or yaw(state.quat) == pytest.approx(-15, abs=0.5)
    assert any(event.kind == "field_model_expired" for event in estimator.events) == is_expired


@either_kind
def test_a_prior_is_in_the_sensors_frame_and_comes_out_of_the_rate(name):
    bias = (0.02, -0.01, 0.03)
    settings = Settings.of({"filter": name, "mounting": (0.0, 0.0, np.pi / 2)})
    engine = Engine(replace(settings, prior=Learnt(bias, (0.002, 0.002, 0.002))))
    for step in range(5):
        state = engine.add_imu(step / 50, bias, UP)
    assert state.gyro_bias == pytest.approx((0.01, 0.02, 0.03), abs=1e-4)
    assert engine.corrected_rate()[0] == pytest.approx(STILL, abs=1e-4)
    assert engine.learnt().gyro_bias == pytest.approx(bias, abs=1e-4)


def test_a_vector_is_unset_whole_or_not_at_all():
    settings = Settings.of({"mounting": [np.nan] * 3})
    assert "mounting" not in settings.given
    assert settings.calibration.mounting == (0, 0, 0)
    with pytest.raises(qf.InputError, match="mounting"):
        Settings.of({"mounting": [0.0, np.nan, 0.0]})
