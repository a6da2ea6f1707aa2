"""Where compiled code gives a NaN, plain Python raises. That must cost a restart, and no more."""

import itertools
import math

import numpy as np
import pytest

import quat_filters as qf
from quat_filters import simulation
from quat_filters.filters import FILTERS
from quat_filters.geometry import batch

POSE = (0.3, -0.2, 0.0)


@pytest.fixture(params=[lambda: 1 / 0, lambda: math.exp(1e3), lambda: math.sqrt(-1)], ids=["zero", "huge", "domain"])
def one_step_raises(request, monkeypatch):
    kind, steps = FILTERS["madgwick"], itertools.count()
    step = kind.step
    monkeypatch.setenv("QUAT_FILTERS_NUMBA", "0")
    monkeypatch.setattr(kind, "step", lambda *given: request.param() if next(steps) == 200 else step(*given))


def replayed(recording):
    result = qf.estimate(recording, "madgwick")
    return result.quat, result.events


def streamed(recording):
    estimator = qf.Estimator("madgwick")
    samples = zip(recording.t, recording.gyro, recording.accel, strict=True)
    return np.array([estimator.add_imu(*sample).quat for sample in samples]), estimator.events


@pytest.mark.parametrize("run", [replayed, streamed])
def test_the_filter_restarts_and_says_so(one_step_raises, run):
    sensors = simulation.Sensors(simulation.Triad(noise=1e-4), simulation.Triad(noise=1e-3))
    quat, events = run(simulation.simulate(simulation.static(POSE), sensors, duration=6, rate=100))
    assert [event.kind for event in events].count("diverged") == 1
    unclaimed = 100 + np.flatnonzero(np.isnan(quat[100:, 0]))
    assert 1 <= len(unclaimed) < 100 and unclaimed.min() >= 200
    np.testing.assert_allclose(batch.to_euler(quat[-1])[:2], POSE[:2], atol=0.01)
