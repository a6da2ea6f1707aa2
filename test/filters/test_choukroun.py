"""Choukroun's filters against the paper's equations, written out here with whole matrices."""

from dataclasses import replace

import numpy as np
import pytest

from quat_filters.errors import InputError
from quat_filters.filters.adaptive_qkf import AdaptiveQkf
from quat_filters.filters.aekf import Aekf
from quat_filters.filters.base import Sample
from quat_filters.filters.qkf import Qkf

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation
expm = pytest.importorskip("scipy.linalg").expm

GYRO, DT, RHO = np.array([0.3, -0.2, 0.5]), 0.25, 0.02**2
BODY, WORLD = np.array([0.6, 0.0, 0.8]), np.array([2.0, -1.0, 2.0]) / 3


def skew(v):
    return np.cross(np.eye(3), v)


def pattern(s, d):
    return np.block([[-skew(s), d[:, None]], [-d, 0.0]])


def spread(q, p):
    m = np.outer(q, q) + p[:4, :4]
    return np.trace(m) * np.eye(4) - m


def started(kind, **values):
    root = np.random.default_rng(0).normal(0.0, 0.02, (7, 7))
    kalman = kind(replace(kind().parameters, **values), gyro_bias=(0.01, 0.02, -0.03))
    kalman.align((0.1, -0.5, 0.5, 0.7), 1.0, 1.0)
    kalman.error[:] = root @ root.T
    return kalman


def state(kalman):
    return np.array([*kalman.quat, *kalman.gyro_bias]), kalman.error.copy()


def assert_updated(kalman, x, p, h, residual, noise):
    h = np.hstack([h, np.zeros((len(h), 3))])
    gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + noise)
    x, kept = x + gain @ residual, np.eye(7) - gain @ h
    x[:4] /= np.linalg.norm(x[:4])
    assert state(kalman)[0] == pytest.approx(x, abs=1e-7)
    assert kalman.error == pytest.approx(kept @ p @ kept.T + gain @ noise @ gain.T, abs=1e-9)


def pseudo_measurement(q, p, alpha):
    b, m = pattern(BODY, BODY), np.outer(q, q) + p[:4, :4]
    return pattern((BODY + WORLD) / 2, (BODY - WORLD) / 2), RHO / 4 * (spread(q, p) - b @ m @ b.T + alpha * np.eye(4))


def test_propagation_is_equation_61():
    kalman = started(Qkf, readout_noise=1e-3, gyro_noise=2e-3, bias_walk=3e-3)
    x, p = state(kalman)
    kalman.propagate(tuple(GYRO), DT)
    q, raw, corrected = x[:4], GYRO * DT, (GYRO - x[4:]) * DT
    psi = np.eye(7)
    psi[:4] = np.hstack([expm(pattern(raw, raw) / 2), -DT / 2 * np.vstack([skew(q[:3]) + q[3] * np.eye(3), -q[:3]])])
    noise = np.diag([0, 0, 0, 0, 1, 1, 1]) * 9e-6 * DT
    noise[:4, :4] = (1e-6 + 4e-6 * DT) / 4 * spread(np.array(kalman.quat), psi @ p @ psi.T)
    assert kalman.quat == pytest.approx(expm(pattern(corrected, corrected) / 2) @ q, abs=1e-12)
    assert kalman.error == pytest.approx(psi @ p @ psi.T + noise, abs=1e-12)


@pytest.mark.parametrize("alpha", [0.0, 1.0])
def test_the_qkf_update_is_equation_62(alpha):
    kalman = started(Qkf, alpha=alpha)
    x, p = state(kalman)
    kalman.add_vector(5 * BODY, WORLD, 0.02)
    h, noise = pseudo_measurement(x[:4], p, alpha)
    assert_updated(kalman, x, p, h, -h @ x[:4], noise)


@pytest.mark.parametrize("alpha", [0.0, 1.0])
def test_the_aekf_update_is_equation_79_with_a_numerical_gradient(alpha):
    def predicted(q):
        return (q @ q) * Rotation.from_quat(q).inv().apply(WORLD)

    kalman = started(Aekf, alpha=alpha)
    x, p = state(kalman)
    kalman.add_vector(BODY, WORLD, 0.02)
    h = np.column_stack([(predicted(x[:4] + step) - predicted(x[:4] - step)) / 2e-3 for step in 1e-3 * np.eye(4)])
    assert_updated(kalman, x, p, h, BODY - predicted(x[:4]), RHO * (np.eye(3) + (alpha - 1) * np.outer(BODY, BODY)))


@pytest.mark.parametrize("ratio", [0.0, 1.0, 5.0])
def test_the_adaptive_noise_is_equation_73_within_its_bounds(ratio):
    kalman = started(AdaptiveQkf, noise_ratio=ratio, gyro_noise=0.01)
    kalman.propagate(tuple(GYRO), DT)
    x, p = state(kalman)
    kalman.add_vector(BODY, WORLD, 0.02)
    h, noise = pseudo_measurement(x[:4], p, 1.0)
    residual, shape = -h @ x[:4], h @ spread(x[:4], p) @ h.T / 4
    excess = np.sum((np.outer(residual, residual) - h @ p[:4, :4] @ h.T - noise) * shape) / np.sum(shape**2)
    assert excess > 0.1
    p[:4, :4] += ((ratio**2 - 1) * 0.01**2 * DT if ratio else excess) * spread(x[:4], p) / 4
    assert_updated(kalman, x, p, h, residual, noise)


def test_any_vectors_bring_the_qkf_home_from_far_away():
    random, truth, kalman = np.random.default_rng(2), Rotation.from_rotvec([0.0, 3.0, 0.5]), Qkf()
    kalman.align((0.0, 0.0, 0.0, 1.0), 20.0, 20.0)
    for star in random.normal(size=(20, 3)):
        kalman.propagate((0.0, 0.0, 0.0), 1.0)
        kalman.add_vector(truth.inv().apply(star), star, 1e-3)
    assert (Rotation.from_quat(kalman.quat) * truth.inv()).magnitude() < 1e-3


@pytest.mark.parametrize(
    ("body", "stddev", "words"),
    [((0, 0, 0), 0.1, "zero"), ((1, np.nan, 0), 0.1, "finite"), ((1, 0), 0.1, "three"), (BODY, 0.0, "stddev")],
)
def test_a_bad_observation_is_refused(body, stddev, words):
    with pytest.raises(InputError, match=words):
        started(Qkf).add_vector(body, WORLD, stddev)


def test_an_observation_needs_an_attitude_to_correct():
    with pytest.raises(InputError, match="align"):
        Qkf().add_vector(BODY, WORLD, 0.1)


def test_an_unknown_yaw_keeps_a_bounded_variance_that_spares_the_tilt():
    kalman = Qkf()
    kalman.align((0.0, 0.0, 0.0, 1.0), 1e-2, 1e4)
    for _ in range(100):
        kalman.step(Sample(0.05, (0.0, 0.0, 0.1), (0.0, 0.0, 9.8)))
    assert kalman.covariance[2][2] == pytest.approx((2 * np.pi) ** 2)
    assert kalman.covariance[0][0] < 1e-2


def test_the_covariance_stays_finite_under_the_greatest_noise():
    kalman = started(Qkf, readout_noise=10.0)
    for _ in range(300):
        kalman.step(Sample(0.01, (0.1, 0.0, 0.0), (0.0, 0.0, 9.8)))
    assert np.isfinite(kalman.error).all()
