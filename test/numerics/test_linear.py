"""The loops that compiled code runs, and the NumPy that plain Python does, against the matrix algebra."""

import ctypes

import numpy as np
import pytest

from quat_filters.filters.eskf import Eskf
from quat_filters.numerics import linear, pack

both_forms = pytest.mark.parametrize("form", ["", "_"], ids=["NumPy", "loops"])


def sparse(rng, *shape):
    return rng.normal(size=shape) * (rng.random(shape) < 0.4)


@both_forms
@pytest.mark.parametrize("size", [1, 2, 3, 7, 19])
def test_products_with_zeros_anywhere(form, size):
    rng = np.random.default_rng(size)
    for _ in range(20):
        a, b, matrix, out = sparse(rng, size), sparse(rng, size), rng.normal(size=(size, size)), np.ones(size)
        getattr(linear, form + "row_times")(a, matrix, out)
        np.testing.assert_allclose(out, a @ matrix, atol=1e-12)
        expected = matrix + 0.5 * np.outer(a, b)
        getattr(linear, form + "add_outer")(matrix, a, b, 0.5)
        np.testing.assert_allclose(matrix, expected, atol=1e-12)


@both_forms
def test_leading_rows_stand_for_a_whole_transition(form):
    rng = np.random.default_rng(0)
    root, transition = rng.normal(size=(12, 12)), np.eye(12)
    covariance, transition[:4], noise = root @ root.T, sparse(rng, 4, 12), np.append(rng.normal(size=5), np.zeros(7))
    expected = transition @ covariance @ transition.T + 2.0 * np.outer(noise, noise)
    getattr(linear, form + "transform_leading")(covariance, transition[:4], np.empty((4, 12)))
    getattr(linear, form + "add_leading_outer")(covariance, noise[:5], 2.0)
    np.testing.assert_allclose(covariance, expected, atol=1e-12)


def test_each_row_of_a_packed_covariance_starts_on_a_cache_line():
    for member in pack(Eskf()).bank.members:
        assert {ctypes.addressof(row) % 64 for row in member.filter.state.covariance} == {0}
