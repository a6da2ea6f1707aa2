from dataclasses import replace

import numpy as np
import pytest

from quat_filters import load
from quat_filters import simulation as sim
from quat_filters.analysis.calibration import survey
from quat_filters.geometry import batch
from quat_filters.simulation import vehicles
from quat_filters.simulation.signals import spells, steps

WITH_GNSS = sim.SCENARIOS["ground_vehicle"].sensors
PATROL = sim.rover(lambda t: 1.5 + 0.5 * np.sin(t), spells([(start, start + 4) for start in range(5, 120, 20)], 0.4))


def suggested(recording, **parameters):
    settings = recording.settings({"vehicle": "generic", "use_mag": False, **parameters})
    return survey(recording, settings).parameters.get("vehicle")


@pytest.mark.parametrize(
    ("name", "vehicle"),
    [("ground_vehicle", "ground"), ("multirotor", "multirotor"), ("fixed_wing", "fixed_wing")]
    + [(name, None) for name in ("static", "sinusoid", "hand_held", "hover", "take_off")],
)
def test_a_scenarios_vehicle_is_recognised_or_left_open(name, vehicle):
    recording = sim.scenario(name, rate=25)
    assert suggested(recording) == vehicle


@pytest.mark.parametrize(("name", "vehicle"), [("ground_vehicle", "ground"), ("multirotor", "multirotor")])
def test_the_imu_alone_can_tell_and_corrects_a_wrong_choice(name, vehicle):
    assert suggested(replace(sim.scenario(name, rate=25), streams={}), vehicle="fixed_wing") == vehicle


@pytest.mark.parametrize(
    ("motion", "vehicle"),
    [(PATROL, "ground"), (vehicles.afloat(PATROL, 0, (0.8, 0, 0)), None), (vehicles.afloat(PATROL, 1), None)],
    ids=["on land", "in a current", "in waves"],
)
def test_a_boat_is_no_ground_vehicle(motion, vehicle):
    assert suggested(sim.simulate(motion, WITH_GNSS, duration=120, rate=50)) == vehicle


def test_mecanum_wheels_are_no_ground_vehicle():
    def velocity(t):
        return PATROL.velocity(t) + batch.rotate(PATROL.attitude(t), np.outer(np.sin(0.4 * t), [0, 0.4, 0]))

    sensors = replace(WITH_GNSS, gnss=None, wheels=sim.Wheels())
    assert suggested(sim.simulate(replace(PATROL, velocity=velocity), sensors, rate=25)) is None


def test_a_slow_rover_with_wheels_is_recognised_in_spite_of_poor_fixes():
    sensors = replace(WITH_GNSS, wheels=sim.Wheels(), gnss=sim.Gnss(velocity_stddev=None, wander_stddev=1.5))
    drive = sim.rover(spells([(10, 50), (55, 70), (75, 90)]), steps([(15, 0.4), (47, 0), (60, -0.4), (64, 0)]))
    assert suggested(sim.simulate(drive, sensors, duration=100, rate=50)) == "ground"


@pytest.mark.parametrize(
    ("folder", "vehicle", "fewest"),
    [
        ("robots/kitti", "ground", 9),
        ("robots/mair", "ground", 5),
        ("robots/phantom", "multirotor", 4),
        ("robots/blackbird", "multirotor", 1),
        ("recordings/fixedwing", "fixed_wing", 1),
        ("recordings/tumvi", None, 3),
    ],
)
def test_real_robots_are_recognised_and_never_mistaken(shared, folder, vehicle, fewest):
    found = [suggested(load(path)) for path in (shared / folder).glob("*.npz")]
    assert set(found) <= {vehicle, None} and found.count(vehicle) >= fewest
