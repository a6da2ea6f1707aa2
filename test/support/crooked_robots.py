"""A simulated rover on which nothing is straight, on time or measured."""

from dataclasses import replace

import numpy as np
import pytest

from quat_filters import simulation as sim
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.simulation.signals import spells, steps

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation

MOUNTING = Rotation.from_euler("xyz", [93, -2, -86], degrees=True)
IMU_PLACE, ANTENNA = (0.3, -0.2, 0.2), (-0.4, 0.3, 0.6)
_SOFT_IRON = np.array([[1.06, 0.03, 0.0], [0.03, 0.95, 0.02], [0.0, 0.02, 1.0]])
TO_RAW = (
    np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1]]) @ Rotation.from_euler("z", 15, degrees=True).as_matrix() @ _SOFT_IRON
)

_TURNS = steps([(15, 0.5), (28, 0), (40, -0.5), (56, 0), (75, 0.5), (78, 0), (90, -0.5), (96, 0), (103, 0.5), (112, 0)])
_DRIVE = sim.rover(spells([(6, 33), (37, 62), (68, 118)], 1.5), _TURNS, yaw=2.0)
_SENSORS = sim.Sensors(
    sim.Triad(2e-4, (0.004, -0.006, 0.003)),
    sim.Triad(2e-3),
    sim.Magnetometer(sim.Triad(4e-8), field=(0.0, 22e-6, -44e-6)),
    sim.Gnss(position_stddev=0.02, heading_stddev=0.005),
    wheels=sim.Wheels(),
)


def straight_rover():
    """The same drive, with every sensor as it should be."""
    return sim.simulate(_DRIVE, _SENSORS, duration=120, rate=25)


def crooked_rover():
    """Its reference is the IMU's attitude. It has no defaults but the declination."""
    sensors = replace(
        _SENSORS,
        accel=sim.Triad(2e-3, (0.2, -0.3, 0.1)),
        gnss=replace(_SENSORS.gnss, delay=0.3, antenna_position=ANTENNA),
        wheels=sim.Wheels(scale=1.3),
        imu_position=IMU_PLACE,
    )
    drive = replace(sim.simulate(_DRIVE, sensors, duration=120, rate=25), defaults={"declination": 0.0})
    heading = drive.streams[Source.ATTITUDE].values.copy()
    yaw = Rotation.from_quat(heading[:, :4]).as_euler("xyz")[:, 2:]
    heading[:, :4] = Rotation.from_euler("z", np.pi / 2 - (yaw - 1.5)).as_quat()
    field = drive.streams[Source.MAGNETOMETER].values @ TO_RAW.T + [12e-6, -8e-6, 5e-6]
    drive = with_stream(with_stream(drive, Source.ATTITUDE, heading), Source.MAGNETOMETER, field)
    return mounted(with_poses(drive, 0.15), MOUNTING)


def with_stream(recording, source, values):
    return replace(recording, streams={**recording.streams, source: Stream(recording.streams[source].t, values)})


def with_poses(recording, delay):
    poses = Stream(recording.t[::5] + delay, np.pad(recording.reference.quat[::5], ((0, 0), (0, 3))))
    return replace(recording, streams={**recording.streams, Source.POSE: poses})


def mounted(recording, mounting):
    """Turn the gyro and the accelerometer, and the reference with them."""
    reference = replace(recording.reference, quat=(Rotation.from_quat(recording.reference.quat) * mounting).as_quat())
    gyro, accel = (mounting.inv().apply(rows) for rows in (recording.gyro, recording.accel))
    return replace(recording, gyro=gyro, accel=accel, reference=reference)
