"""No ordinary fault leads the default filter astray, and each one is named."""

import functools
from typing import NamedTuple

import cheap_hardware
import pytest
import situations
from situations import HEALTHY, judge

import quat_filters as qf

SEEDS = range(3)
SITUATIONS = situations.SITUATIONS | cheap_hardware.SITUATIONS


class Outcome(NamedTuple):
    peak: float  # deg
    within_three_sigma: float
    faults: set


@functools.cache
def outcome(name, seed, size):
    situation = SITUATIONS[name]
    recording = situation.make(seed, size)
    result = qf.estimate(recording)
    faults = {(event.source, event.kind) for event in result.events if event.is_fault}
    return Outcome(*judge(result, recording, situation.angle, situation.start), faults)


@pytest.mark.parametrize("name", SITUATIONS)
def test_the_error_stays_within_its_limit(name):
    assert max(outcome(name, seed, 1).peak for seed in SEEDS) <= SITUATIONS[name].limit


@pytest.mark.parametrize("name", SITUATIONS)
def test_the_covariance_covers_the_error(name):
    assert min(outcome(name, seed, 1).within_three_sigma for seed in SEEDS) >= 0.9


@pytest.mark.parametrize("name", [name for name, situation in SITUATIONS.items() if situation.causes])
def test_the_cause_is_named(name):
    for seed in SEEDS:
        faults = outcome(name, seed, 1).faults
        assert faults & set(SITUATIONS[name].causes), f"seed {seed} raises {faults or 'nothing'}"


@pytest.mark.parametrize("name", [name for name, situation in SITUATIONS.items() if situation.causes == HEALTHY])
def test_hard_motion_is_no_fault(name):
    assert set().union(*(outcome(name, seed, 1).faults for seed in SEEDS)) == set()


@pytest.mark.parametrize("name", SITUATIONS)
def test_healthy_sensors_raise_no_fault(name):
    assert outcome(name, 0, 0).faults == set()
