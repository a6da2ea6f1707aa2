"""What the five filters that average gravity and the field must do with them."""

import math

import numpy as np
import pytest

from quat_filters.filters import FILTERS
from quat_filters.filters.base import Sample
from quat_filters.geometry.vector import ZERO

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation

pytestmark = pytest.mark.parametrize("name", ["qkf", "adaptive_qkf", "aekf", "mekf", "slerp_mekf"])

TRUTH = Rotation.from_rotvec([2.0, -1.0, 0.5])
NORTH = (0.0, 0.6, -0.8)
UP, FIELD = TRUTH.inv().apply([0.0, 0.0, 9.80665]), tuple(TRUTH.inv().apply(NORTH).tolist())


def aligned(name, error=ZERO, variance=1e-4):
    kalman = FILTERS[name]()
    kalman.align(tuple((Rotation.from_rotvec(error) * TRUTH).as_quat().tolist()), variance, variance)
    return kalman


def rest(kalman, seconds, rate=20, accel=lambda t: UP, has_field=True):
    for k in range(round(seconds * rate)):
        kalman.step(Sample(1 / rate, ZERO, tuple(accel(k / rate).tolist()), FIELD, has_field, has_field, NORTH))
    return (Rotation.from_quat(kalman.quat) * TRUTH.inv()).as_rotvec()


def test_an_error_decays_alike_at_any_rate(name):
    slow, fast = (rest(aligned(name, (0.1, 0.0, 0.1), 2e-3), 1.0, rate) for rate in (20, 1000))
    assert 0.02 < slow[0] < 0.08
    assert fast == pytest.approx(slow, abs=0.002)


def test_vibration_that_is_not_symmetric_does_not_tilt(name):
    shake = TRUTH.inv().apply([8.0, 0.0, 8.0])  # Normalised sample by sample, this would lean by 20 degrees.
    error = rest(aligned(name, variance=0.01), 3.0, 200, lambda t: UP + shake * math.cos(math.tau * 50 * t))
    assert np.linalg.norm(error) < 1e-3


def test_without_a_field_accelerations_leave_the_yaw_alone_and_its_variance_grows(name):
    random, kalman = np.random.default_rng(0), aligned(name)
    error = rest(kalman, 40.0, accel=lambda t: UP + random.normal(0.0, 1.0, 3), has_field=False)
    assert abs(error[2]) < 0.02
    assert math.sqrt(kalman.covariance[2][2]) == pytest.approx(40.0 * kalman.parameters.bias_stddev, rel=0.1)


def test_free_fall_corrects_nothing(name):
    kalman = aligned(name, (0.1, 0.0, 0.0))
    assert rest(kalman, 1.0, accel=lambda t: np.zeros(3), has_field=False) == pytest.approx([0.1, 0, 0], abs=1e-12)
    assert kalman.covariance[0][0] > 1e-4


def test_doubt_adds_its_variance_and_hastens_recovery(name):
    doubting, sure = aligned(name, (0.8, 0.0, 0.5)), aligned(name, (0.8, 0.0, 0.5))
    doubting.doubt(1.0)
    assert np.array(doubting.covariance) == pytest.approx((1.0 + 1e-4) * np.eye(3))
    assert np.linalg.norm(rest(doubting, 3.0)) < 0.05 < np.linalg.norm(rest(sure, 3.0))
