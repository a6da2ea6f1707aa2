import numpy as np
import pytest

from quat_filters.errors import InputError
from quat_filters.geometry.quest import quest, quest_series

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation

ROUND = 1e-4 * np.array([np.eye(3)] * 3)


def directions(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_it_finds_the_weighted_optimum_that_scipy_does(count):
    random = np.random.default_rng(count)
    for _ in range(30):
        body, weights = random.normal(size=(count, 3)), random.uniform(0.1, 1.0, count)
        world = Rotation.from_quat(random.normal(size=4)).apply(body) + random.normal(0.0, 0.1, body.shape)
        quat, _ = quest(body, world, [np.eye(3)] * count, weights)
        best, _ = Rotation.align_vectors(directions(world), directions(body), weights)
        assert (best.inv() * Rotation.from_quat(quat)).magnitude() < 1e-9


@pytest.mark.parametrize("axis", [*np.eye(3), (1, 1, 0), (1, -2, 3)])
@pytest.mark.parametrize("angle", [0.0, np.pi - 1e-9, np.pi])
def test_it_is_exact_at_no_turn_and_at_half_a_turn(axis, angle):
    truth, body = Rotation.from_rotvec(angle * directions(np.array(axis, dtype=float))), np.eye(3)[:2]
    quat, _ = quest(body, truth.apply(body), ROUND[:2])
    assert (truth.inv() * Rotation.from_quat(quat)).magnitude() < 1e-12


def test_an_accurate_direction_outweighs_a_poor_one():
    quat, _ = quest(np.eye(3)[:2], [[1, 0, 0], [0.2, 1, 0]], [1e-8 * np.eye(3), 1e-2 * np.eye(3)])
    assert Rotation.from_quat(quat).apply([1, 0, 0]) == pytest.approx([1, 0, 0], abs=1e-6)


def test_the_covariance_is_that_of_the_errors_about_the_world_axes():
    random = np.random.default_rng(1)
    truth, body = Rotation.from_rotvec([1.0, -2.0, 0.5]), np.array([[2.0, 0, 0], [1.0, 1.0, 0], [0, 0.5, 0.2]])
    noise = np.diag([1e-6, 4e-6, 25e-6])
    world = truth.apply(body) + random.multivariate_normal(np.zeros(3), noise, (5000, 3))
    quats, covariances = quest_series(body, world, [noise] * 3)
    errors = (Rotation.from_quat(quats) * truth.inv()).as_rotvec()
    whitened = np.linalg.solve(np.linalg.cholesky(covariances[0]), errors.T)
    assert np.cov(whitened) == pytest.approx(np.eye(3), abs=0.06)


@pytest.mark.parametrize(
    ("body", "world", "covariances", "words"),
    [
        ([[1, 0, 0]], [[0, 1, 0]], ROUND[:1], "one line"),
        ([[1, 0, 0], [-2, 0, 0]], np.eye(3)[:2], ROUND[:2], "one line"),
        (np.eye(3), np.diag([1, 1, 0]), ROUND, "no direction"),
        (np.eye(3), np.diag([1, 1, np.nan]), ROUND, "no direction"),
        (np.eye(3), np.eye(3), 0 * ROUND, "covariance"),
        (np.eye(3), np.eye(3)[:2], ROUND, "N world vectors"),
        (np.eye(3), np.diag([1, 1, -1]), ROUND, "right-handed"),
    ],
)
def test_it_says_why_there_is_no_attitude(body, world, covariances, words):
    with pytest.raises(InputError, match=words):
        quest(body, world, covariances)
