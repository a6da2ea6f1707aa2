"""Trajectories and sensor error models, which give a `Recording` with its true attitude.

from quat_filters import simulation

recording = simulation.scenario("dual_antenna", seed=3)

sensors = simulation.Sensors(gyro=simulation.Triad(noise=2e-4), magnetometer=simulation.Magnetometer())
recording = simulation.simulate(simulation.hand_held(), sensors, duration=30, rate=200)
"""

from quat_filters.simulation.scenarios import SCENARIOS, scenario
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
from quat_filters.simulation.simulator import simulate
from quat_filters.simulation.trajectories import (
    Trajectory,
    coordinated_turn,
    ground_vehicle,
    hand_held,
    hover,
    poses,
    sinusoid,
    spacecraft,
    static,
    take_off,
)
from quat_filters.simulation.vehicles import fixed_wing, multirotor, rover

__all__ = [
    "ADXL210",
    "ADXRS150",
    "SCENARIOS",
    "Airspeed",
    "Gnss",
    "Magnetometer",
    "Sensors",
    "Thermometer",
    "Trajectory",
    "Triad",
    "Wheels",
    "coordinated_turn",
    "fixed_wing",
    "ground_vehicle",
    "hand_held",
    "hover",
    "multirotor",
    "poses",
    "rover",
    "scenario",
    "simulate",
    "sinusoid",
    "spacecraft",
    "static",
    "take_off",
]
