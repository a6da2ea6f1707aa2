"""What a state file has stored helps a start in motion if it is right, and loses if it is stale."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from situations import drive, errors, mems, record

from quat_filters.estimation.learning.learnt import Learnt
from quat_filters.replay.estimate import replay
from quat_filters.simulation.signals import waves

SEEDS = range(3)
STALE, SWAPPED = np.radians([1.0, -1.0, 0.5]), np.radians([-4.0, 3.0, 2.0])


@functools.cache
def outcome(seed, vehicle, error):
    """Return the RMS error of tilt from 15 s on, in degrees, and the messages of the faults."""
    traffic = waves(seed, 0.02, 0.1)
    recording = record(drive(seed, lambda t: 8 + traffic(t)[:, 0], lambda t: 0.1 * traffic(t)[:, 1]), 60, seed)
    settings = recording.settings({"vehicle": vehicle, "state_file": "imu.state"})
    if error is not None:
        bias = tuple(np.add(mems(seed).gyro.bias, error).tolist())
        settings = replace(settings, prior=Learnt(bias, (0.003, 0.003, 0.003)))
    result = replay(recording, settings, False)
    tilt = math.degrees(np.sqrt(np.mean(np.sum(errors(result, recording, "tilt", 15)[0] ** 2, axis=1))))
    return tilt, {event.kind: event.message for event in result.events if event.is_fault}


@pytest.mark.parametrize("vehicle", ["ground", "generic"])
def test_a_true_bias_helps_and_raises_no_fault(vehicle):
    stored, without = ([outcome(seed, vehicle, error) for seed in SEEDS] for error in ((0, 0, 0), None))
    assert sum(tilt for tilt, _ in stored) < sum(tilt for tilt, _ in without)
    assert not any(faults for _, faults in stored)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("error", [STALE, SWAPPED], ids=["stale", "swapped"])
@pytest.mark.parametrize("vehicle", ["ground", "generic"])
def test_a_wrong_bias_loses_and_the_file_is_named(vehicle, error, seed):
    tilt, faults = outcome(seed, vehicle, tuple(error))
    assert tilt < 1.2 * outcome(seed, vehicle, None)[0] + 0.3
    assert "imu.state" in faults["stale_state"]
