"""Sensor error models. Equation numbers and the two named parts are from Narayanan's thesis (2010), chapter 3."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.vector import UNIT_MATRIX, ZERO, Matrix, Vector
from quat_filters.numerics import Array
from quat_filters.simulation.signals import gauss_markov

ROOM_TEMPERATURE = 25.0  # deg C


@dataclass(frozen=True)
class Triad:
    """The errors of a gyro, accelerometer or magnetometer (3.9, 3.14, 3.19), in the unit that it measures."""

    noise: float = 0.0  # white noise density, unit/sqrt(Hz)
    bias: Vector = ZERO  # constant; a magnetometer's hard iron
    bias_walk: float = 0.0  # unit/s/sqrt(Hz)
    markov_stddev: float = 0.0  # of a Gauss-Markov bias
    markov_time: float = 500.0  # its time constant, s
    matrix: Matrix = UNIT_MATRIX  # scale and misalignment; a magnetometer's soft iron
    temperature_slope: Vector = ZERO  # bias for each kelvin above 25 deg C
    g_sensitivity: Matrix = (ZERO, ZERO, ZERO)  # bias for each m/s^2 of specific force
    range: float = math.inf  # Readings clip here.

    def measure(self, true: Array, force: Array, temperature: Array, dt: float, random: np.random.Generator) -> Array:
        white, walk, markov = random.standard_normal((len(true), 3, 3)).swapaxes(0, 1)
        reading = true @ np.transpose(self.matrix) + self.bias + white * self.noise / math.sqrt(dt)
        reading += np.outer(temperature - ROOM_TEMPERATURE, self.temperature_slope)
        reading += force @ np.transpose(self.g_sensitivity)
        reading += np.cumsum(walk, axis=0) * self.bias_walk * math.sqrt(dt)
        if self.markov_stddev:
            reading += self.markov_stddev * gauss_markov(markov, math.exp(-dt / self.markov_time))
        return np.asarray(np.clip(reading, -self.range, self.range))


@dataclass(frozen=True)
class Magnetometer:
    errors: Triad = Triad()
    rate: float | None = None  # Hz; None reads it with each IMU sample
    field: Vector = (0.0, 20e-6, -44e-6)  # the Earth's, ENU, T; its direction gives the declination
    disturbance: Vector = ZERO  # added to that field...
    disturbed: tuple[float, float] = (0.0, math.inf)  # ...between these times


@dataclass(frozen=True)
class Gnss:
    """A receiver. Each message is sent if its error is given."""

    rate: float = 5.0  # Hz
    position_stddev: float | None = 0.5  # m
    velocity_stddev: float | None = 0.05  # m/s
    heading_stddev: float | None = None  # rad
    tilt_stddev: float | None = None  # rad; with it the heading becomes a full attitude
    delay: float = 0.0  # s from the time at which a measurement held to its stamp
    outliers: float = 0.0  # the share of messages that are 15 to 100 standard deviations out, and do not say so
    outage: tuple[float, float] = (0.0, 0.0)  # Nothing is sent between these times.
    origin: Vector = (47.0, 8.0, 400.0)  # latitude and longitude in degrees, height in m
    antenna_position: Vector = ZERO  # in the body, m
    wander_stddev: float = 0.0  # m; a Gauss-Markov error of the fix, beside the white one
    wander_time: float = 60.0  # its time constant, s
    claimed: float = 1.0  # the share of its true standard deviation that a message claims; 0 sends no covariance

    def errors(self, stddev: Vector, count: int, random: np.random.Generator) -> Array:
        sigmas = random.standard_normal((count, 3))
        wild = random.random(count) < self.outliers
        sigmas[wild] = np.sign(sigmas[wild]) * random.uniform(15.0, 100.0, (wild.sum(), 3))
        return np.asarray(sigmas * stddev)


@dataclass(frozen=True)
class Airspeed:
    """A pitot tube."""

    rate: float = 20.0  # Hz
    stddev: float = 0.1  # m/s
    wind: Vector = ZERO  # ENU, m/s, beside the trajectory's own


@dataclass(frozen=True)
class Wheels:
    """Odometry: the forward speed of the body's origin. It is exactly zero at rest, and has no covariance."""

    rate: float = 20.0  # Hz
    noise: float = 0.01  # as a share of the speed
    scale: float = 1.0  # from worn tyres, or steady slip


@dataclass(frozen=True)
class Thermometer:
    """The IMU's temperature, which settles exponentially."""

    start: float = ROOM_TEMPERATURE  # deg C
    end: float = 45.0
    time_constant: float = 120.0  # s
    rate: float = 1.0  # Hz

    def at(self, t: Array) -> Array:
        return np.asarray(self.end + (self.start - self.end) * np.exp(-t / self.time_constant))


@dataclass(frozen=True)
class Sensors:
    """What a body carries. The default is a perfect six-axis IMU."""

    gyro: Triad = Triad()
    accel: Triad = Triad()
    magnetometer: Magnetometer | None = None
    gnss: Gnss | None = None
    airspeed: Airspeed | None = None
    thermometer: Thermometer | None = None
    wheels: Wheels | None = None
    imu_position: Vector = ZERO  # in the body, m


# Section 3.3.7, and the figures under 3.8 and 3.11.
ADXRS150 = Triad(noise=math.radians(0.035), markov_stddev=math.radians(math.sqrt(3e-4)), markov_time=500.0)
ADXL210 = Triad(noise=10**-3.65 * GRAVITY, markov_stddev=math.sqrt(7e-7) * GRAVITY, markov_time=500.0)
