"""Carry sensors along a trajectory and record them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.geometry import batch
from quat_filters.geometry.geodesy import metres_per_radian
from quat_filters.geometry.vector import Vector
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording, Reference
from quat_filters.simulation.sensors import ROOM_TEMPERATURE, Airspeed, Gnss, Magnetometer, Sensors, Thermometer, Wheels
from quat_filters.simulation.signals import gauss_markov, within
from quat_filters.simulation.trajectories import Trajectory

MOST_SAMPLES = 20_000_000
_UNMEASURED = 1e6  # the variance by which drivers mark an angle that they do not give
_PERFECT = Sensors()


def simulate(
    trajectory: Trajectory, sensors: Sensors = _PERFECT, *, duration: float = 60.0, rate: float = 100.0, seed: int = 0
) -> Recording:
    """Record `duration` seconds from time zero, with the IMU at `rate` Hz. The same seed gives the same noise.

    IMU sample k covers the time since sample k - 1. The gyro reads the constant rate that makes exactly that turn.
    The accelerometer reads exactly that change of velocity, less gravity, in the axes that the sensor had halfway.
    """
    if not (rate > 0 and 2 <= duration * rate <= MOST_SAMPLES):
        raise InputError(
            f"Cannot simulate {duration:g} s at {rate:g} Hz. "
            f"Choose a positive duration and rate that give 2 to {MOST_SAMPLES:,} samples."
        )
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    edges = np.arange(-1, round(duration * rate)) / rate
    quat, velocity = trajectory.attitude(edges), trajectory.at(sensors.imu_position).velocity(edges)
    turns = batch.between(quat[:-1], quat[1:])
    halfway = batch.multiply(quat[:-1], batch.from_rotation_vector(turns / 2))
    force = batch.rotate_back(halfway, np.diff(velocity, axis=0) * rate + (0.0, 0.0, trajectory.gravity))

    run = _Run(trajectory, edges[1:], rate, force, sensors.thermometer, seed)
    temperature = run.temperature(run.t)
    return Recording(
        run.t,
        sensors.gyro.measure(turns * rate, force, temperature, 1 / rate, run.random(Source.IMU, 0)),
        sensors.accel.measure(force, force, temperature, 1 / rate, run.random(Source.IMU, 1)),
        run.streams(sensors),
        Reference(quat[1:], np.ones(len(run.t), dtype=bool), kind="simulated"),
        _defaults(trajectory, sensors),
    )


def _defaults(trajectory: Trajectory, sensors: Sensors) -> dict[str, Any]:
    defaults: dict[str, Any] = {"vehicle": trajectory.vehicle}
    if sensors.magnetometer:
        defaults["declination"] = math.atan2(*sensors.magnetometer.field[:2])
    if sensors.gnss:
        defaults["gnss_delay"] = sensors.gnss.delay
        if any(sensors.gnss.antenna_position):
            defaults["antenna_position"] = sensors.gnss.antenna_position
    if any(sensors.imu_position):
        defaults["imu_position"] = sensors.imu_position
    return defaults


@dataclass(frozen=True)
class _Run:
    """The truth of one simulation, from which each sensor beside the IMU takes its readings."""

    trajectory: Trajectory
    t: Array
    rate: float
    force: Array
    thermometer: Thermometer | None
    seed: int

    def streams(self, sensors: Sensors) -> dict[Source, Stream]:
        streams = self._gnss(sensors.gnss) if sensors.gnss else {}
        if sensors.magnetometer:
            streams[Source.MAGNETOMETER] = self._magnetometer(sensors.magnetometer)
        if sensors.airspeed:
            streams[Source.AIRSPEED] = self._airspeed(sensors.airspeed)
        if sensors.wheels:
            streams[Source.WHEELS] = self._wheels(sensors.wheels)
        if sensors.thermometer:
            t = self._times(sensors.thermometer.rate)
            streams[Source.TEMPERATURE] = Stream(t, self.temperature(t)[:, None])
        return streams

    def random(self, *sensor: int) -> np.random.Generator:
        """Give each sensor its own numbers, so that adding one leaves the others' noise as it was."""
        return np.random.default_rng([self.seed, *map(int, sensor)])

    def temperature(self, t: Array) -> Array:
        return self.thermometer.at(t) if self.thermometer else np.full(len(t), ROOM_TEMPERATURE)

    def _times(self, rate: float) -> Array:
        if not rate > 0:
            raise InputError(f"A sensor's rate must be above 0 Hz, not {rate:g}.")
        return np.arange(math.floor(self.t[-1] * rate + 1e-6) + 1) / rate

    def _sampled(self, rows: Array, t: Array) -> Array:
        return np.column_stack([np.interp(t, self.t, column) for column in rows.T])

    def _magnetometer(self, model: Magnetometer) -> Stream:
        rate = model.rate or self.rate
        t = self._times(rate)
        field = np.outer(within(t, model.disturbed), model.disturbance) + model.field
        true = batch.rotate_back(self.trajectory.attitude(t), field)
        force, random = self._sampled(self.force, t), self.random(Source.MAGNETOMETER)
        return Stream(t, model.errors.measure(true, force, self.temperature(t), 1 / rate, random))

    def _airspeed(self, model: Airspeed) -> Stream:
        t = self._times(model.rate)
        speed = self._forward_speed(t, self.trajectory.wind(t) + model.wind)
        noise = self.random(Source.AIRSPEED).normal(0.0, model.stddev, len(t))
        return Stream(t, _with_variances(speed + noise, model.stddev**2))

    def _wheels(self, model: Wheels) -> Stream:
        t = self._times(model.rate)
        scale = self.random(Source.WHEELS).normal(model.scale, model.noise, len(t))
        return Stream(t, _with_variances(scale * self._forward_speed(t, 0.0), 0.0))

    def _forward_speed(self, t: Array, medium: Array | float) -> Array:
        return batch.rotate_back(self.trajectory.attitude(t), self.trajectory.velocity(t) - medium)[:, 0]

    def _gnss(self, model: Gnss) -> dict[Source, Stream]:
        t = self._times(model.rate)
        t = t[~within(t, model.outage) & (t + model.delay <= self.t[-1])]

        def errors(source: Source, stddev: Vector) -> Array:
            return model.errors(stddev, len(t), self.random(source))

        values = {}
        if (stddev := model.position_stddev) is not None:
            offsets = batch.rotate(self.trajectory.attitude(t), model.antenna_position) + self._wander(model, t)
            fixes = self._fixes(model.origin, t, offsets + errors(Source.FIX, (stddev, stddev, stddev)))
            values[Source.FIX] = _with_variances(fixes, model.claimed**2 * (stddev**2 + model.wander_stddev**2))
        if (stddev := model.velocity_stddev) is not None:
            velocity = self.trajectory.at(model.antenna_position).velocity(t)
            velocity = velocity + errors(Source.VELOCITY, (stddev, stddev, stddev))
            values[Source.VELOCITY] = _with_variances(velocity, *[(model.claimed * stddev) ** 2] * 3)
        if (stddev := model.heading_stddev) is not None:
            tilt = model.tilt_stddev or 0.0
            error = batch.from_rotation_vector(errors(Source.ATTITUDE, (tilt, tilt, stddev)))
            quat, tilt_variance = batch.multiply(error, self.trajectory.attitude(t)), (model.claimed * tilt) ** 2
            if model.tilt_stddev is None:
                quat, tilt_variance = batch.from_yaw(batch.to_euler(quat)[:, 2]), _UNMEASURED
            values[Source.ATTITUDE] = _with_variances(quat, tilt_variance, tilt_variance, (model.claimed * stddev) ** 2)
        return {source: Stream(t + model.delay, rows) for source, rows in values.items()}

    def _wander(self, model: Gnss, t: Array) -> Array:
        white = self.random(Source.FIX, 1).standard_normal((len(self._times(model.rate)), 3))
        wander = gauss_markov(white, math.exp(-1 / (model.rate * model.wander_time)))
        return np.asarray(model.wander_stddev * wander[np.rint(t * model.rate).astype(int)])

    def _fixes(self, origin: Vector, t: Array, offsets: Array) -> Array:
        """Integrate the velocity over the ellipsoid, a step for each fix, so that ENU stays the local frame."""
        midpoints = self.trajectory.velocity(self.t[1:] - 0.5 / self.rate)
        path = np.vstack([np.zeros(3), np.cumsum(midpoints, axis=0) / self.rate])
        latitude, longitude, height = origin
        fixes = []
        for east, north, up in np.diff(self._sampled(path, t) + offsets, axis=0, prepend=0.0):
            along_parallel, along_meridian = metres_per_radian(latitude, height)
            latitude += math.degrees(north / along_meridian)
            longitude = (longitude + math.degrees(east / along_parallel) + 180.0) % 360.0 - 180.0
            height += up
            fixes.append((latitude, longitude, height))
        return np.reshape(fixes, (-1, 3))


def _with_variances(values: Array, *variances: float) -> Array:
    return np.column_stack([values, np.tile(variances, (len(values), 1))])
