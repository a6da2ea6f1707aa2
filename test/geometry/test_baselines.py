import numpy as np
import pytest

from quat_filters.errors import InputError
from quat_filters.geometry.baselines import attitude_from_differences, solve_baselines
from quat_filters.simulation.huang import LINES_OF_SIGHT

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation

BODY = np.array([[3.0, 0.0, 0.0], [1.0, 2.0, 0.0]])
NOISE = 0.005**2 * (np.eye(5) + 1.0)  # Each double difference shares the reference satellite's error.
TRUTH = Rotation.from_rotvec([0.4, -2.5, 1.0])


def from_ranges(antennas):
    """Double differences from the true distances to satellites 20,000 km away."""
    satellites = 2e7 * LINES_OF_SIGHT
    single = np.linalg.norm(satellites, axis=1) - np.linalg.norm(satellites - antennas[:, None], axis=2)
    return single[:, 1:] - single[:, :1]


def test_true_ranges_give_the_baselines_and_the_attitude():
    differences = from_ranges(TRUTH.apply(BODY))
    assert solve_baselines(LINES_OF_SIGHT, differences, NOISE)[0] == pytest.approx(TRUTH.apply(BODY), abs=1e-5)
    quat, _ = attitude_from_differences(BODY, LINES_OF_SIGHT, differences, NOISE)
    assert (Rotation.from_quat(quat) * TRUTH.inv()).magnitude() < 1e-5


def test_the_covariance_matches_the_scatter():
    random, differences, scores = np.random.default_rng(0), from_ranges(TRUTH.apply(BODY)), []
    for noise in random.multivariate_normal(np.zeros(5), NOISE, (400, 2)):
        quat, covariance = attitude_from_differences(BODY, LINES_OF_SIGHT, differences + noise, NOISE)
        error = (Rotation.from_quat(quat) * TRUTH.inv()).as_rotvec()
        scores.append(error @ np.linalg.solve(covariance, error))
    assert np.mean(scores) == pytest.approx(3.0, rel=0.12)


@pytest.mark.parametrize(
    ("lines", "differences", "noise", "words"),
    [
        (LINES_OF_SIGHT[:3], np.ones((2, 2)), np.eye(2), "four or more"),
        (LINES_OF_SIGHT * [1, 1, 0], np.ones((2, 5)), NOISE, "one circle"),
        (LINES_OF_SIGHT, np.ones((2, 6)), NOISE, "S - 1"),
        (LINES_OF_SIGHT, np.full((2, 5), np.nan), NOISE, "not finite"),
        (LINES_OF_SIGHT, np.ones((2, 5)), 0 * NOISE, "positive definite"),
    ],
)
def test_it_says_why_there_is_no_baseline(lines, differences, noise, words):
    with pytest.raises(InputError, match=words):
        attitude_from_differences(BODY, lines, differences, noise)
