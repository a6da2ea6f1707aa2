"""The filter's advice on the installation is right when it is given, and is given when it is due."""

import re
from dataclasses import replace

import numpy as np
import pytest
from crooked_robots import Rotation, mounted
from situations import mems, record

import quat_filters as qf
from quat_filters import simulation as sim
from quat_filters.estimation.engine import Engine
from quat_filters.estimation.inputs.sources import Source
from quat_filters.replay import feeding
from quat_filters.simulation import faults
from quat_filters.simulation.signals import ramp

GNSS = sim.Gnss(position_stddev=0.05, wander_stddev=0.5)
RATE = 25  # Hz
PLACE, ANTENNA = (0.6, -0.4, 0.0), (-0.3, 0.5, 0.0)


def rover(seed=0, gnss=GNSS, place=(0.0, 0.0, 0.0), scale=1.0):
    weaving = sim.rover(
        lambda t: ramp(t, 5, 2) * (2.5 + 1.2 * np.sin(t / 2)), lambda t: ramp(t, 8, 2) * 0.6 * np.sin(t / 5), seed=seed
    )
    sensors = replace(mems(seed, rate=RATE, gnss=gnss, wheels=sim.Wheels(scale=scale)), imu_position=place)
    return record(weaving, 180, seed, vehicle="ground", rate=RATE, sensors=sensors)


@pytest.fixture(params=["at the end", "each second"])
def advice(request, monkeypatch):
    """Give a function that runs the filter, and asks it for advice as replay does, or as the node does."""
    monkeypatch.setattr(feeding, "_BLOCK", RATE)

    def run(recording, **parameters):
        engine = Engine(recording.settings(parameters))
        events = feeding.feed(recording, engine, lambda _: request.param == "each second" and engine.events()).events
        lines = [re.search(r"`(\w+): (.*)`", each.message) for each in events if each.kind == "installation"]
        assert len(lines) == len({line[1] for line in lines})
        return {line[1]: np.array(line[2].strip("[]").split(","), float) for line in lines}

    return run


@pytest.mark.parametrize("seed", range(2))
def test_all_that_is_not_as_configured_is_advised_with_its_true_value(advice, seed):
    askew = Rotation.from_euler("xyz", [0.0, 0.06, -0.08])
    found = advice(mounted(rover(seed, replace(GNSS, delay=0.2, antenna_position=ANTENNA), PLACE, 1.1), askew))
    assert found.keys() == {"mounting", "imu_position", "antenna_position", "gnss_delay", "wheel_scale"}
    assert found["mounting"] == pytest.approx(askew.as_euler("xyz"), abs=0.02)
    assert found["imu_position"] == pytest.approx(PLACE, abs=0.15)
    assert found["antenna_position"] == pytest.approx(ANTENNA, abs=0.2)
    assert found["gnss_delay"] == pytest.approx(0.2, abs=0.03)
    assert found["wheel_scale"] == pytest.approx(1 / 1.1, abs=0.02)


def test_an_imu_that_points_straight_up_as_configured_gets_no_advice(advice):
    angles = [0.3, -1.56, 0.8]  # Here a tiny turn changes roll and yaw by much.
    assert advice(mounted(rover(), Rotation.from_euler("xyz", angles)), mounting=angles) == {}


@pytest.mark.parametrize("angles", [(0, 0, 90), (0, -88, 40), (180, 0, 80)])
def test_a_mounting_that_is_far_out_is_not_blamed_on_the_other_parameters(advice, angles):
    found = advice(mounted(rover(), Rotation.from_euler("xyz", angles, degrees=True)))
    assert found.keys() <= {"mounting"}
    for value in found.values():
        assert np.degrees(value) == pytest.approx(angles, abs=2)


def test_a_faulty_velocity_teaches_no_advice(advice):
    assert advice(faults.spoilt(rover(), Source.VELOCITY, "scaled", (0, 180), 0)) == {}


def test_antennas_that_stand_a_little_askew_are_not_blamed_on_the_imu(advice):
    found = advice(faults.wrong_heading(rover(gnss=replace(GNSS, heading_stddev=0.005)), 0.07))
    assert found == {"heading_offset": pytest.approx([0.07], abs=0.015)}


def test_a_noisy_accelerometer_is_not_taken_for_a_gnss_delay():
    sensors = sim.Sensors(sim.Triad(2e-4), sim.Triad(1.0), sim.Magnetometer(sim.Triad(4e-8)), GNSS)
    result = qf.estimate(record(sim.static(), 60, 0, rate=10, sensors=sensors), **{"eskf.accel_noise": 1.0})
    assert "installation" not in {each.kind for each in result.events}
    value, stddev = result.installation.get("gnss_delay", (0.0, 0.0))
    assert value <= 3 * stddev
