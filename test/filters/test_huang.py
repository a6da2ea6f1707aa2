"""Huang's filters against the paper's equations, written out here in its body frame."""

import math

import numpy as np
import pytest

from quat_filters.filters.base import Sample
from quat_filters.filters.mekf import Mekf
from quat_filters.filters.slerp_mekf import SlerpMekf
from quat_filters.geometry.vector import UNIT_MATRIX, ZERO

transform = pytest.importorskip("scipy.spatial.transform")
Rotation = transform.Rotation

START = Rotation.from_rotvec([1.0, -0.4, 2.0])
MEASURED = START * Rotation.from_rotvec([0.05, 0.02, -0.03])
AXES, VARIANCE = Rotation.from_rotvec([0.3, 0.2, 0.1]).as_matrix(), (1e-3, 2e-3, 5e-3)
TO_PAPER = np.block([[START.as_matrix().T / 2, np.zeros((3, 3))], [np.zeros((3, 3)), np.eye(3)]])
NOISE = TO_PAPER[:3, :3] @ AXES.T @ np.diag(VARIANCE) @ AXES @ TO_PAPER[:3, :3].T


def corrected(kind, sign):
    """Return a filter after one correction, and its covariance before and after, in the paper's terms."""
    root = np.random.default_rng(0).normal(0.0, 0.02, (6, 6))
    kalman = kind()
    kalman.align(tuple(START.as_quat()), 1.0, 1.0)
    kalman.error[:] = root @ root.T
    kalman.publish()
    kalman.add_attitude(tuple(sign * MEASURED.as_quat()), tuple(map(tuple, AXES)), VARIANCE)
    return kalman, TO_PAPER @ root @ root.T @ TO_PAPER.T, TO_PAPER @ kalman.error @ TO_PAPER.T


def angle(kalman, rotation):
    return (Rotation.from_quat(kalman.quat) * rotation.inv()).magnitude()


@pytest.mark.parametrize("sign", [1, -1])
def test_the_mekf_update_is_equation_37(sign):
    kalman, before, after = corrected(Mekf, sign)
    gain = before[:, :3] @ np.linalg.inv(before[:3, :3] + NOISE)
    change = gain @ (START.inv() * MEASURED).as_quat()[:3]
    assert angle(kalman, START * Rotation.from_quat([*change[:3], 1.0])) < 1e-12
    assert kalman.gyro_bias == pytest.approx(change[3:], abs=1e-12)
    assert after == pytest.approx(before - gain @ before[:3], abs=1e-12)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_slerp_update_is_equations_40_to_46(sign):
    kalman, before, after = corrected(SlerpMekf, sign)
    u = np.trace(before[:3, :3]) / np.trace(before[:3, :3] + NOISE)
    assert angle(kalman, transform.Slerp([0, 1], Rotation.from_quat([START.as_quat(), MEASURED.as_quat()]))(u)) < 1e-12
    assert kalman.gyro_bias == ZERO
    assert after[:3, :3] == pytest.approx((1 - u) ** 2 * before[:3, :3] + u**2 * NOISE, abs=1e-12)
    assert after[:3, 3:] == pytest.approx((1 - u) * before[:3, 3:], abs=1e-12)
    assert after[3:, 3:] == pytest.approx(before[3:, 3:], abs=1e-12)


@pytest.mark.parametrize("kind", [Mekf, SlerpMekf])
@pytest.mark.parametrize("tilt_variance", [1e-4, math.inf])
def test_gravity_and_field_serve_only_the_axes_that_gnss_does_not(kind, tilt_variance):
    other = Rotation.from_euler("xz", [0.1, 0.2])  # What gravity and field say; GNSS says level and east.
    north = (0.0, 0.6, -0.8)
    sample = Sample(
        0.05, ZERO, tuple(other.inv().apply([0, 0, 9.8])), tuple(other.inv().apply(north)), True, True, north
    )
    kalman = kind()
    kalman.align((0.0, 0.0, 0.0, 1.0), 0.1, 0.1)
    for _ in range(20):
        roll = 0.0 if tilt_variance < math.inf else Rotation.from_quat(kalman.quat).as_euler("xyz")[0]
        quat = tuple(Rotation.from_euler("x", roll).as_quat())
        kalman.add_attitude(quat, UNIT_MATRIX, (tilt_variance, tilt_variance, 1e-4))
        for _ in range(20):
            kalman.step(sample)
    assert angle(kalman, Rotation.from_euler("x", 0.0 if tilt_variance < math.inf else 0.1)) < 0.01
    for _ in range(3000):
        kalman.step(sample)
    assert angle(kalman, other) < 0.02
