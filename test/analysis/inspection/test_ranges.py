from dataclasses import replace

import numpy as np
import pytest

from quat_filters import simulation as sim
from quat_filters.analysis.inspection.ranges import check_ranges
from quat_filters.analysis.signals import Signals
from quat_filters.simulation.signals import spells

MEMS = sim.SCENARIOS["static"].sensors
WAVED = sim.scenario("hand_held", duration=60)
CALIBRATIONS = {
    "none": lambda rows: rows,
    "a matrix": lambda rows: rows @ (np.eye(3) + 0.003 * np.array([[1, -1, 1], [1, 0, -1], [-1, 1, 1]])) + 0.01,
    "by temperature": lambda rows: rows * (1 + 0.003 * np.sin(np.linspace(0, 9, len(rows))))[:, None],
    "noisy": lambda rows: rows * np.random.default_rng(0).normal(1, 0.003, rows.shape),
}


def advised_range(recording, gyro=None):
    finding = next(check_ranges(Signals.of(replace(recording, gyro=recording.gyro if gyro is None else gyro)), 0.0))
    return float(finding.remedy.partition("gyro_range=")[2][:-1]) if finding.remedy else None


def spins(sensors, length):
    turning = spells([(start, start + length) for start in range(5, 50, 15)], 2.5, over=0.2)
    return sim.simulate(sim.rover(0.3, turning, roughness=0), sensors, duration=50)


@pytest.mark.parametrize("calibrate", CALIBRATIONS.values(), ids=CALIBRATIONS)
def test_a_plateau_is_found_though_it_wanders_and_its_ends_differ(calibrate):
    assert advised_range(WAVED, calibrate(WAVED.gyro)) is None
    assert advised_range(WAVED, calibrate(WAVED.gyro.clip(-2.03, 2.0))) == pytest.approx(2.0, rel=0.02)


@pytest.mark.parametrize("length", [1, 10])
@pytest.mark.parametrize("sensors", [MEMS, sim.Sensors()], ids=["noisy", "exact"])
def test_a_robot_at_its_top_rate_does_not_clip(sensors, length):
    assert advised_range(spins(sensors, length)) is None


@pytest.mark.parametrize("calibration", ["none", "a matrix", "by temperature"])
def test_a_long_spin_beyond_the_range_does(calibration):
    spin = spins(MEMS, 10)
    assert advised_range(spin, CALIBRATIONS[calibration](spin.gyro.clip(-2.2, 2.2))) == pytest.approx(2.2, rel=0.02)
