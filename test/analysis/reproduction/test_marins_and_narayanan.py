import pytest

from quat_filters.analysis.reproduction import reproduce

pytest.importorskip("numba")


@pytest.mark.parametrize("paper", ["marins", "narayanan"])
def test_every_threshold_holds(paper):
    result = reproduce(paper, quick=True)
    assert sum(bool(check.threshold) for check in result.checks) > 10
    assert result.missed == []
