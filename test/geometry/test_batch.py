import numpy as np
import pytest

from quat_filters.geometry import batch

transform = pytest.importorskip("scipy.spatial.transform")
Rotation = transform.Rotation

RANDOM = np.random.default_rng(0)
A, B = (Rotation.from_quat(RANDOM.normal(size=(50, 4))) for _ in range(2))
VECTORS = RANDOM.normal(size=(50, 3))


def assert_same_attitude(quat, rotation):
    assert np.max((Rotation.from_quat(quat) * rotation.inv()).magnitude()) < 1e-10


def test_products_and_rotations_match_scipy():
    assert_same_attitude(batch.multiply(A.as_quat(), batch.conjugate(B.as_quat())), A * B.inv())
    assert batch.rotate(A.as_quat(), VECTORS) == pytest.approx(A.apply(VECTORS))
    assert batch.rotate_back(A.as_quat(), VECTORS) == pytest.approx(A.inv().apply(VECTORS))
    assert batch.to_matrix(A.as_quat()) == pytest.approx(A.as_matrix())


def test_one_row_broadcasts_against_many():
    assert batch.rotate(A.as_quat(), (0, 0, 1)) == pytest.approx(A.apply([0, 0, 1]))
    assert_same_attitude(batch.multiply(batch.from_yaw(0.3), B.as_quat()), Rotation.from_rotvec([0, 0, 0.3]) * B)


def test_conversions_match_scipy():
    assert batch.to_rotation_vector(-A.as_quat()) == pytest.approx(A.as_rotvec())
    assert batch.to_euler(A.as_quat()) == pytest.approx(A.as_euler("xyz"))
    assert_same_attitude(batch.from_rotation_vector(VECTORS), Rotation.from_rotvec(VECTORS))
    assert_same_attitude(batch.from_euler(VECTORS), Rotation.from_euler("xyz", VECTORS))


def test_no_rotation_and_a_pitch_of_90_degrees_are_ordinary():
    assert batch.to_rotation_vector(batch.from_rotation_vector([0, 0, 0])).tolist() == [0, 0, 0]
    upright = Rotation.from_euler("xyz", [0.4, np.pi / 2, -1.0])
    assert_same_attitude(batch.from_euler(batch.to_euler(upright.as_quat())), upright)


def test_slerp_matches_scipy():
    shares = np.linspace(0, 1, 7)
    assert_same_attitude(batch.slerp(A[0].as_quat(), -A[1].as_quat(), shares), transform.Slerp([0, 1], A[:2])(shares))


def test_accumulate_composes_turns_in_order():
    expected = Rotation.identity()
    for turn, quat in zip(VECTORS, batch.accumulate(VECTORS), strict=True):
        expected = expected * Rotation.from_rotvec(turn)
        assert_same_attitude(quat, expected)
