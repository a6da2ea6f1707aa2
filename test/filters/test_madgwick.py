import math

import numpy as np
import pytest

from quat_filters.filters.base import Sample
from quat_filters.filters.madgwick import Madgwick, MadgwickParameters
from quat_filters.geometry import batch
from quat_filters.geometry.quaternion import IDENTITY, from_euler, to_euler

UP, NORTH = (0.0, 0.0, 9.8), (0.0, 0.5, -0.866)


def started(quat=IDENTITY, **parameters):
    madgwick = Madgwick(MadgwickParameters(**parameters))
    madgwick.align(quat, 0.01, 0.02)
    return madgwick


def hold(madgwick, seconds, gyro=(0.0, 0.0, 0.0), has_field=True, dt=0.02):
    for _ in range(round(seconds / dt)):
        madgwick.step(Sample(dt, gyro, UP, NORTH, has_field, has_field, NORTH))
    return madgwick


def test_the_euler_step_is_that_of_the_ahrs_library():
    peer = pytest.importorskip("ahrs.filters").Madgwick(gain=0.3, frequency=50.0)
    random = np.random.default_rng(0)
    for _ in range(20):
        quat = batch.normalise(random.normal(size=4))
        gyro, accel, field = random.normal(size=(3, 3))
        madgwick = started(tuple(quat), gain=0.3, euler_step=True)
        madgwick.step(Sample(0.02, tuple(gyro), tuple(accel), tuple(field), True, True, (1.0, 0.0, 0.0)))
        expected = peer.updateMARG(np.roll(quat, 1), gyro, accel, field)
        np.testing.assert_allclose(np.roll(madgwick.quat, 1), expected, atol=1e-12)


@pytest.mark.parametrize("dt", [0.001, 0.05])
def test_corrects_at_twice_the_gain(dt):
    madgwick = hold(started(from_euler((0.1, 0.0, 0.0)), gain=0.02), 1.0, has_field=False, dt=dt)
    assert to_euler(madgwick.quat)[0] == pytest.approx(0.1 - 0.04, abs=1e-3)


def test_zeta_learns_the_bias_but_only_with_a_field():
    bias = (0.02, -0.01, 0.015)
    np.testing.assert_allclose(hold(started(zeta=0.01), 60.0, bias).gyro_bias, bias, atol=1e-3)
    assert hold(started(zeta=0.01), 5.0, bias, has_field=False).gyro_bias == (0.0, 0.0, 0.0)


def test_the_nominal_covariance_starts_as_aligned_and_settles():
    madgwick = started()
    assert np.diag(madgwick.covariance).tolist() == [0.01, 0.01, 0.02]
    np.testing.assert_allclose(np.sqrt(np.diag(hold(madgwick, 20.0).covariance)), np.radians([2, 2, 5]), rtol=1e-6)
    assert math.degrees(math.sqrt(hold(madgwick, 10.0, has_field=False).covariance[2][2])) == pytest.approx(7.0)
