import numpy as np
import pytest

from quat_filters.geometry.gauss_newton import converge, gauss_newton_step, newton_step, solution_covariance

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation

BODY = np.array([[1.2, 3.1, 4.8], [1.9, -3.7, 0.3]])
WORLD = np.array([[5.0, 1.0, 3.0], [0.0, 2.0, -4.0]])
GUESS = np.array([0.2, 0.3, 0.6, 0.7]) / np.sqrt(0.98)


def residual(quat):
    """The error of (4.10). The matrix (2.24) scales with the square of the quaternion's length."""
    return (WORLD - quat @ quat * Rotation.from_quat(quat).apply(BODY)).ravel()


def derivative(function, at):
    return np.stack([(function(at + step) - function(at - step)) / 2e-4 for step in 1e-4 * np.eye(4)], axis=-1)


def test_a_gauss_newton_step_is_the_one_on_four_components():
    expected = GUESS - np.linalg.pinv(derivative(residual, GUESS)) @ residual(GUESS)
    np.testing.assert_allclose(gauss_newton_step(GUESS, BODY, WORLD), expected, atol=1e-9)


def test_a_newton_step_is_the_one_on_four_components():
    def gradient(quat):
        return 2.0 * residual(quat) @ derivative(residual, quat)

    expected = GUESS - np.linalg.solve(derivative(gradient, GUESS), gradient(GUESS))
    np.testing.assert_allclose(newton_step(GUESS, BODY, WORLD), expected, atol=1e-6)


@pytest.mark.parametrize("newton", [False, True])
def test_converges_to_the_least_squares_rotation(newton):
    found = Rotation.from_quat(converge(GUESS, BODY, WORLD, 20, newton))
    assert (found.inv() * Rotation.align_vectors(WORLD, BODY)[0]).magnitude() < 1e-6


def test_stays_a_unit_quaternion_with_both_vectors_reversed():
    axes = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0))
    assert np.linalg.norm(converge((0.0, 0.0, 1.0, 0.0), axes, axes, 5, False)) == pytest.approx(1.0)


def test_the_covariance_is_that_of_noisy_solutions():
    truth, random = Rotation.from_quat(GUESS), np.random.default_rng(0)
    body, stddev = truth.inv().apply(WORLD), np.array([[0.01, 0.05, 0.02], [0.03, 0.01, 0.06]])
    found = [converge(GUESS, random.normal(body, stddev).tolist(), WORLD.tolist(), 4, False) for _ in range(3000)]
    sampled = np.cov((Rotation.from_quat(found) * truth.inv()).as_rotvec().T)
    np.testing.assert_allclose(solution_covariance(GUESS, body, stddev**2), sampled, atol=0.06 * sampled.max())
