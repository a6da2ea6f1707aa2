"""The named scenarios that `quat-filters simulate` writes and `sensor_sim_node` plays."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from quat_filters.errors import InputError, suggestion
from quat_filters.recordings.recording import Recording
from quat_filters.simulation import trajectories, vehicles
from quat_filters.simulation.sensors import (
    ADXL210,
    ADXRS150,
    Airspeed,
    Gnss,
    Magnetometer,
    Sensors,
    Thermometer,
    Triad,
    Wheels,
)
from quat_filters.simulation.signals import spells, steps, waves
from quat_filters.simulation.simulator import simulate


class Scenario(NamedTuple):
    summary: str
    trajectory: trajectories.Trajectory
    sensors: Sensors
    duration: float  # s


# A consumer MEMS part, as on most robots.
_GYRO = Triad(noise=2e-4, bias=(0.004, -0.006, 0.003), bias_walk=1e-5)
_ACCEL = Triad(noise=2e-3, bias=(0.02, -0.01, 0.03))
_COMPASS = Magnetometer(Triad(noise=4e-8), rate=50.0)
_NINE_AXES = Sensors(_GYRO, _ACCEL, _COMPASS)

_MAGNET = replace(_NINE_AXES, magnetometer=replace(_COMPASS, disturbance=(25e-6, 0.0, 15e-6), disturbed=(25.0, 35.0)))
_AIRCRAFT = Sensors(ADXRS150, ADXL210, _COMPASS, airspeed=Airspeed())
_ONE_ANTENNA = Sensors(_GYRO, _ACCEL, gnss=Gnss(delay=0.11))
_TWO_ANTENNAS = Sensors(
    _GYRO, _ACCEL, gnss=Gnss(heading_stddev=math.radians(0.7), delay=0.11, outliers=0.07, outage=(90.0, 120.0))
)
_IN_ORBIT = Sensors(
    Triad(noise=3e-5, bias=(5e-5, -5e-5, 2e-5)),
    Triad(noise=1e-4),
    gnss=Gnss(rate=1.0, position_stddev=None, velocity_stddev=None, heading_stddev=0.005, tilt_stddev=0.005),
)
_IRON = Triad(4e-8, (12e-6, -20e-6, 7e-6), matrix=((1.08, 0.04, -0.02), (0.04, 0.95, 0.03), (-0.02, 0.03, 0.98)))
_UNCALIBRATED = Sensors(
    replace(
        _GYRO,
        temperature_slope=(3e-4, -2e-4, 4e-4),
        g_sensitivity=((1.5e-4, 0.0, 0.0), (0.0, -1e-4, 0.0), (0.0, 5e-5, 2e-4)),
    ),
    Triad(2e-3, (0.15, -0.1, 0.25), matrix=((1.02, 0.004, 0.0), (0.004, 0.985, -0.003), (0.0, -0.003, 1.01))),
    replace(_COMPASS, errors=_IRON),
    thermometer=Thermometer(),
)

_BENDS = spells([(start, start + 4.0) for start in range(0, 3600, 15)], 0.4)
_PAST_STEEL = Sensors(
    _GYRO, _ACCEL, replace(_COMPASS, disturbance=(18e-6, -6e-6, 15e-6), disturbed=(35.0, 45.0)), wheels=Wheels()
)
_PATROL = vehicles.rover(1.5, _BENDS, yaw=0.6).after(2.0)
_SURVEY = vehicles.multirotor(lambda t: waves(0, 0.02, 0.12)(t) * (4.0, 4.0, 0.5), 0.05, yaw=2.0, wind=(3.0, -2.0, 0.0))
_ON_A_MAST = Sensors(_GYRO, _ACCEL, gnss=Gnss(wander_stddev=1.5, antenna_position=(-0.1, 0.0, 0.2)))
_LOITER = vehicles.fixed_wing(bank=steps([(60.0, -0.35)], first=0.35, over=3.0), wind=(6.0, 0.0, 0.0))
_WITH_PITOT = Sensors(_GYRO, _ACCEL, gnss=Gnss(wander_stddev=1.5), airspeed=Airspeed(stddev=0.3))

SCENARIOS = {
    "static": Scenario("nine axes at rest", trajectories.static((-0.09, 0.03, 1.0)), _NINE_AXES, 120.0),
    "sinusoid": Scenario("nine axes, swinging by 15 deg", trajectories.sinusoid(), _NINE_AXES, 60.0),
    "hand_held": Scenario("nine axes, waved about", trajectories.hand_held(), _NINE_AXES, 60.0),
    "magnet": Scenario("as hand_held, near a magnet from 25 to 35 s", trajectories.hand_held(), _MAGNET, 60.0),
    "coordinated_turn": Scenario(
        "an aeroplane with airspeed, banking by 23 deg", trajectories.coordinated_turn(), _AIRCRAFT, 300.0
    ),
    "take_off": Scenario("an aeroplane with airspeed, at 0.15 g", trajectories.take_off(), _AIRCRAFT, 120.0),
    "hover": Scenario("a rotorcraft with airspeed, braking at 0.1 g", trajectories.hover(), _AIRCRAFT, 120.0),
    "spacecraft": Scenario("weightless, with a measured attitude", trajectories.spacecraft(), _IN_ORBIT, 300.0),
    "ground_vehicle": Scenario("a car with six axes and late GNSS", trajectories.ground_vehicle(), _ONE_ANTENNA, 120.0),
    "dual_antenna": Scenario(
        "that car with GNSS heading, outliers and an outage", trajectories.ground_vehicle(), _TWO_ANTENNAS, 180.0
    ),
    "rover": Scenario("nine axes and wheels, started in a bend, passing steel at 35 s", _PATROL, _PAST_STEEL, 60.0),
    "multirotor": Scenario("six axes and GNSS, started in flight, in wind", _SURVEY, _ON_A_MAST, 120.0),
    "fixed_wing": Scenario("six axes, GNSS and airspeed, circling in wind", _LOITER, _WITH_PITOT, 120.0),
    "calibration": Scenario("uncalibrated sensors, warming up in 26 poses", trajectories.poses(), _UNCALIBRATED, 156.0),
}


def scenario(name: str, *, duration: float | None = None, rate: float = 100.0, seed: int = 0) -> Recording:
    """Simulate one of `SCENARIOS`, for its own duration unless another is given."""
    if name not in SCENARIOS:
        hint = suggestion(name, SCENARIOS)
        raise InputError(f"No scenario is called '{name}'.{hint} Choose from {', '.join(SCENARIOS)}.")
    chosen = SCENARIOS[name]
    duration = chosen.duration if duration is None else duration
    return simulate(chosen.trajectory, chosen.sensors, duration=duration, rate=rate, seed=seed)
