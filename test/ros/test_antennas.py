"""The geometry behind gnss_attitude_node, which needs no ROS."""

import math

import numpy as np
import pytest

from quat_filters.errors import InputError
from quat_filters.ros.antennas import UNMEASURED, Fix, Pairing, solve

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation

TRIANGLE = {0: (-0.5, 0.0, 1.0), 1: (0.7, 0.4, 1.0), 2: (0.7, -0.4, 1.0)}
COVARIANCE = np.diag([0.01, 0.01, 0.02]) ** 2


def fix(east_north_up=(0, 0, 0), t=0.0):
    """On the equator, a radian is WGS 84's semi-major axis eastward, and b^2 / a northward."""
    east, north, up = east_north_up
    return Fix(t, (math.degrees(north / 6335439.327), 10 + math.degrees(east / 6378137.0), float(up)), COVARIANCE)


def epoch(attitude, positions, errors=None):
    errors = np.zeros((len(positions), 3)) if errors is None else errors
    return {k: fix(attitude.apply(position) + errors[k]) for k, position in positions.items()}


@pytest.mark.parametrize("count", [2, 3])
def test_the_attitude_is_right_and_its_covariance_is_that_of_the_errors(count):
    positions = dict(list(TRIANGLE.items())[:count])
    truth = Rotation.from_euler("xyz", [20, -10, 130] if count == 3 else [0, 0, 130], degrees=True)
    noise = np.random.default_rng(0).normal(0, np.sqrt(np.diag(COVARIANCE)), (600, count, 3))
    results = [solve(epoch(truth, positions, errors), positions, 0.2) for errors in noise]
    errors = (Rotation.from_quat([quat for quat, _, _ in results]) * truth.inv()).as_rotvec()
    claimed = np.diag(results[0][1])
    measured = slice(0 if count == 3 else 2, 3)
    assert abs(errors.mean(axis=0)).max() < 0.004
    assert errors.var(axis=0)[measured] == pytest.approx(claimed[measured], rel=0.2)
    assert count == 3 or claimed[:2].tolist() == [UNMEASURED] * 2


def test_a_baseline_of_the_wrong_length_is_rejected():
    positions = {0: (0, 0, 0), 1: (1, 0, 0)}
    with pytest.raises(InputError, match=r"1\.30 m apart, not 1\.00 m"):
        solve({0: fix(), 1: fix((0, 1.3, 0))}, positions, 0.1)


def test_one_bad_antenna_of_three_leaves_a_heading():
    truth = Rotation.from_euler("z", 40, degrees=True)
    quat, covariance, fault = solve(
        epoch(truth, TRIANGLE, np.array([[2.0, 2, 0], [0, 0, 0], [0, 0, 0]])), TRIANGLE, 0.1
    )
    assert (Rotation.from_quat(quat) * truth.inv()).magnitude() < 1e-6
    assert covariance[0, 0] == UNMEASURED
    assert "antennas 1 and 2" in fault


@pytest.mark.parametrize("height", [0.0, math.nan])
def test_antennas_in_line_or_without_heights_give_a_heading(height):
    positions = TRIANGLE if math.isnan(height) else {k: (float(k), 0.0, 0.0) for k in range(3)}
    truth = Rotation.from_euler("z", -100, degrees=True)
    quat, covariance, _ = solve(epoch(truth, positions, np.tile([0, 0, height], (3, 1))), positions, 0.1)
    assert (Rotation.from_quat(quat) * truth.inv()).magnitude() < 1e-6
    assert covariance[0, 0] == UNMEASURED


def test_antennas_above_one_another_give_nothing():
    with pytest.raises(InputError, match="above one another"):
        solve({0: fix(), 1: fix((0, 0, 1))}, {0: (0, 0, 0), 1: (0, 0, 1)}, 0.1)


def test_fixes_pair_by_stamp_though_one_receiver_lags_and_drops_one():
    pairing, pairs = Pairing(2, 0.04), []
    for k in range(20):
        pairs += pairing.add(0, fix(t=k / 10))
        if k >= 3 and k != 10:
            pairs += pairing.add(1, fix(t=(k - 3) / 10 + 0.01))
    pairs = [each for each in pairs if len(each) == 2]
    assert [each[0].t for each in pairs] == [k / 10 for k in range(17) if k != 7]
    assert all(each[1].t == pytest.approx(each[0].t + 0.01) for each in pairs)


def test_a_dead_antenna_is_soon_not_waited_for():
    pairing = Pairing(3, 0.04)
    closed = [pairing.add(0, fix(t=k / 10)) + pairing.add(1, fix(t=k / 10)) for k in range(40)]
    assert [each[0].t for epochs in closed for each in epochs] == [k / 10 for k in range(40)]
    assert [len(epochs) for epochs in closed[25:]] == [1] * 15
