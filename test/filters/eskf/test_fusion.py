"""The one update, against the Kalman equations in matrix form."""

import numpy as np
import pytest

from quat_filters.filters.eskf import aids
from quat_filters.filters.eskf import state as at
from quat_filters.filters.eskf.fusion import Fusion
from quat_filters.filters.eskf.records import Records

NOISE = np.array([0.5, 2.0, 1.0])
INTERVAL = 0.1


class Case:
    """A dense covariance, and a measurement of three rows whose innovations are this many sigmas."""

    def __init__(self, sigmas=(0.5, -1.0, 1.5), correlation_time=0.0):
        random = np.random.default_rng(0)
        root = random.normal(size=(at.SIZE, at.SIZE)) / at.SIZE
        self.prior, self.jacobian = root @ root.T, random.normal(size=(3, at.SIZE))
        self.spread = self.jacobian @ self.prior @ self.jacobian.T
        self.residual = np.multiply(sigmas, np.sqrt(self.spread.diagonal() + NOISE))
        self.state, self.records, self.fusion = at.State(covariance=self.prior.copy()), Records(), Fusion()
        self.fusion.measurement.begin(INTERVAL, 1.0, 1.0, 3.0)
        for residual, noise, row in zip(self.residual, NOISE, self.jacobian, strict=True):
            self.fusion.measurement.add(residual, noise, correlation_time)[:] = row

    def fuse(self, is_used=True):
        self.fusion.fuse(self.state, self.records, aids.VELOCITY, is_used)
        return self

    def gain(self, noise=NOISE):
        return self.prior @ self.jacobian.T @ np.linalg.inv(self.spread + np.diag(noise))

    def joseph(self, gain, noise=NOISE):
        """Return the true covariance after an update with any gain."""
        kept = np.eye(at.SIZE) - gain @ self.jacobian
        return kept @ self.prior @ kept.T + gain @ np.diag(noise) @ gain.T


@pytest.mark.parametrize(("correlation_time", "repeats"), [(0.0, 1), (2.0, 20)])
def test_it_is_kalmans_update_in_which_an_error_that_lasts_counts_once(correlation_time, repeats):
    case = Case(correlation_time=correlation_time).fuse()
    gain = case.gain(repeats * NOISE)
    np.testing.assert_allclose(case.state.correction, gain @ case.residual, rtol=0.01, atol=1e-5)
    np.testing.assert_allclose(case.state.covariance, case.joseph(gain, repeats * NOISE), rtol=0.01, atol=1e-5)


def test_schmidts_mask_spares_the_tilt_and_keeps_the_covariance_true():
    case = Case(sigmas=(1.0, 0.0, 0.0))
    case.fusion.measurement.size = 1
    case.fusion.mask(True, False, (0.0, 0.0, 1.0), (0.0, 0.0, 0.0))
    correction = case.fuse().state.correction
    assert correction[[0, 1, at.VELOCITY, at.GYRO_BIAS, at.ACCEL_BIAS]] == pytest.approx(0, abs=1e-15)
    assert correction[[at.YAW, at.GYRO_BIAS + 2, at.HARD_IRON]].all()
    gain = np.outer(correction / case.residual[0], [1, 0, 0])
    np.testing.assert_allclose(case.state.covariance, case.joseph(gain), atol=1e-12)


def test_an_outlier_is_weighted_down_and_beyond_the_gate_rejected():
    ordinary, doubted, wild = (Case((sigmas, 0.0, 0.0)).fuse() for sigmas in (2.5, 5.0, 7.0))
    assert 0 < np.linalg.norm(doubted.state.correction) < np.linalg.norm(ordinary.state.correction)
    assert not wild.state.correction.any()
    np.testing.assert_array_equal(wild.state.covariance, wild.prior)
    assert (ordinary.records.fused, wild.records.fused) == (1 << aids.VELOCITY, 0)


def test_an_aid_that_is_left_out_is_tested_and_not_fused():
    case = Case((1.0, 2.0, 2.0)).fuse(is_used=False)
    assert case.records.test_ratio[aids.VELOCITY] == pytest.approx(3.0)
    assert case.records.innovation[aids.VELOCITY] == pytest.approx(case.residual)
    assert not case.state.correction.any()
    assert case.records.cost == 0


def test_the_cost_is_minus_the_log_likelihood_of_its_share_of_the_evidence():
    stats = pytest.importorskip("scipy.stats")
    case = Case().fuse()
    density = stats.norm.logpdf(case.residual, scale=np.sqrt(case.spread.diagonal() + NOISE)) + np.log(2 * np.pi) / 2
    assert case.records.cost == pytest.approx(-INTERVAL * density.sum())


def test_one_outlier_is_no_evidence_against_an_aid_and_two_in_a_row_are():
    case = Case((20.0, 0.0, 0.0))
    assert case.fuse().records.misfit == 0
    assert case.fuse().records.misfit > 0
