"""The Gaussian mixture of sub-filters."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf import state as at
from quat_filters.filters.eskf.fusion import Fusion
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.priors.defaults import Priors
from quat_filters.filters.eskf.voting import probation
from quat_filters.filters.eskf.voting.bank import SLOTS, Bank, Premise
from quat_filters.filters.eskf.voting.rivals import Rivals


def bank_of(*members):
    """Each member is a yaw, a variance on every axis, and its odds against the first."""
    bank = Bank()
    for rank, (yaw, variance, odds) in enumerate(members):
        hypothesis = bank.branch(Premise.NORTH, -1, -math.log(odds), 0.0) if rank else bank.at(0)
        hypothesis.age = 10.0
        hypothesis.filter.state.quat = tuple(Rotation.from_euler("z", yaw).as_quat())
        hypothesis.filter.state.forget(at.ATTITUDE, 3, variance)
    return bank


def test_the_covariance_is_each_members_own_and_their_spread():
    yaws, variances, weights = np.array([0.0, 0.5, -1.0]), np.array([0.01, 0.04, 0.09]), np.array([1.0, 0.5, 0.25])
    own, spread = np.average(variances, weights=weights), np.average(yaws**2, weights=weights)
    covariance = bank_of(*zip(yaws, variances, weights, strict=True)).covariance()
    np.testing.assert_allclose(covariance, np.diag([own, own, own + spread]), atol=1e-12)


@pytest.mark.parametrize(("twin", "odds"), [(0.001, 0.5 / 1.25), (1.001, 0.75)], ids=["the leader's", "a rival's"])
def test_a_member_that_is_merged_leaves_its_weight_to_its_twin(twin, odds):
    bank = bank_of((0.0, 0.01, 1.0), (1.0, 0.01, 0.5), (twin, 0.01, 0.25))
    bank.prune()
    assert bank.count == 2
    assert bank.weight(1) == pytest.approx(odds)


def test_a_branch_keeps_nothing_of_the_member_whose_place_it_takes():
    bank = Bank()
    dropped = bank.branch(Premise.FAULT, aids.FIX, 3.0, 0.0).filter
    dropped.state.correction[:], dropped.records.alarm[:], dropped.departures.swing = 1.0, 1.0, 1.0
    bank.drop(1)
    bank.leader().state.values[:] = 2.0
    branch = bank.branch(Premise.FAULT, aids.FIX, 3.0, 0.0).filter
    assert not (branch.state.correction.any() or branch.records.alarm.any() or branch.departures.swing)
    branch.state.values += 1.0
    assert (branch.state.values - bank.leader().state.values == 1.0).all()


def test_a_rival_leads_only_when_it_is_clearly_ahead_and_has_served_its_probation():
    bank = Bank()
    rival = bank.branch(Premise.RECOVERED, aids.FIX, -0.5, 0.0)
    assert bank.elect() == Premise.INCUMBENT
    rival.score, rival.probation = 3.0, 4.0
    assert bank.elect() == Premise.INCUMBENT
    rival.served = 4.0
    assert bank.elect() == Premise.RECOVERED
    assert bank.at(0) is rival
    assert bank.weight(1) == pytest.approx(math.exp(-3.0))


def test_a_full_bank_gives_up_its_least_likely_member():
    bank = Bank()
    for handicap in range(SLOTS + 3, 0, -1):
        bank.branch(Premise.FAULT, aids.FIX, handicap, 0.0)
    assert sorted(-bank.at(rank).score for rank in range(bank.count)) == list(range(SLOTS))


@pytest.mark.parametrize(("leaders_alarm", "is_kept"), [(0.0, False), (1.0, True)])
def test_a_rival_that_still_misfits_goes_once_the_leader_fits(leaders_alarm, is_kept):
    bank = Bank()
    bank.leader().usable, bank.leader().records.alarm[aids.FIELD] = 1 << aids.FIELD, leaders_alarm
    bank.branch(Premise.FAULT, aids.FIX, 5.0, 0.0).filter.records.alarm[aids.FIELD] = tuning.HANDICAP
    Rivals().put_up(bank, Epoch(), Priors(), Fusion())
    assert (bank.find(Premise.FAULT, aids.FIX) > 0) == is_kept


@pytest.mark.parametrize(("felt", "tilted", "may_lead"), [(0.11, 0.05, False), (0.5, 0.01, True)], ids=["walk", "car"])
def test_only_motion_that_is_clearly_typical_counts_towards_wheels(felt, tilted, may_lead):
    bank, epoch = Bank(), Epoch()
    rival = bank.branch(Premise.MODEL, aids.ROLLING, 0.0, tuning.PROBATION)
    epoch.sums.time, epoch.tilting.upright, epoch.tilting.felt, epoch.tilting.tilted = 0.1, 1.0, felt, tilted
    for _ in range(600):
        probation.serve(rival, bank.leader(), epoch)
    assert (rival.served >= rival.probation) == may_lead
