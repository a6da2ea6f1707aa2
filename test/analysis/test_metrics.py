import numpy as np
import pytest

from quat_filters.analysis.metrics import error_vectors, score
from quat_filters.geometry import batch
from quat_filters.recordings.recording import Reference

TRUTH = batch.normalise(np.random.default_rng(0).normal(size=(100, 4)))
REFERENCE = Reference(TRUTH, np.ones(100, dtype=bool))


def turned(*world_vector):
    return batch.multiply(batch.from_rotation_vector(world_vector), TRUTH)


def test_heading_and_inclination_are_told_apart_at_any_attitude():
    assert score(turned(0, 0, 0.2), REFERENCE) == pytest.approx((0.2, 0.2, 0))
    assert score(-turned(0.03, 0.04, 0), REFERENCE) == pytest.approx((0.05, 0, 0.05))


def test_a_free_yaw_removes_one_offset_and_no_tilt():
    estimate = batch.multiply(batch.from_yaw(3.0), turned(0.1, 0, 0))
    estimate[::2] *= -1
    assert score(estimate, REFERENCE, yaw_free=True) == pytest.approx((0.1, 0, 0.1))


def test_a_missing_estimate_counts_as_upside_down_and_a_missing_reference_not_at_all():
    estimate, truth = TRUTH.copy(), TRUTH.copy()
    estimate[[0, 60, 99]] = truth[60:75] = np.nan
    assert score(estimate, Reference(truth, np.arange(100) < 79)).total == pytest.approx(np.pi / np.sqrt(64))


def test_error_vectors_are_about_the_world_axes():
    assert error_vectors(turned(0.01, -0.02, 0.03), TRUTH) == pytest.approx(np.tile([0.01, -0.02, 0.03], (100, 1)))
