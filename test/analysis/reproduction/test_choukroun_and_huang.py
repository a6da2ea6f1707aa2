import pytest

from quat_filters.analysis.reproduction import reproduce
from quat_filters.numerics import can_compile


@pytest.mark.skipif(not can_compile(), reason="Monte Carlo runs take minutes without Numba")
@pytest.mark.parametrize(("paper", "thresholds"), [("choukroun", 11), ("huang", 7)])
def test_every_threshold_holds_on_fewer_runs(paper, thresholds):
    result = reproduce(paper, quick=True)
    assert result.missed == []
    assert sum(check.verdict == "ok" for check in result.checks) == thresholds
