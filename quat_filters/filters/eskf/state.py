"""The state of one sub-filter, the covariance of its errors, and the algebra on them."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.geometry.quaternion import (
    IDENTITY,
    Quaternion,
    from_rotation_vector,
    from_yaw,
    multiply,
    rotate,
    to_matrix,
)
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    ZERO,
    Matrix,
    Vector,
    add,
    advance,
    compose,
    cross,
    largest_axis,
    read,
    subtract,
    transpose,
    write,
)
from quat_filters.numerics import Array, zeros
from quat_filters.numerics.linear import add_leading_outer, add_scaled, scale_one, turn_pair

# Where each error starts. The truth is the estimate plus its error, but the attitude's error first turns the attitude
# and the velocity, and its yaw turns the wind. That keeps an unobserved yaw from seeming observed.
ATTITUDE = 0  # a rotation vector in the world frame
YAW = 2
VELOCITY = 3
POSITION = 6  # east and north, with the slow wander of the fixes
WIND = 8  # east and north
MOVING = 10  # The errors from here on are constants or random walks.
# The IMU's.
GYRO_BIAS = 10
ACCEL_BIAS = 13
GYRO_SCALE = 16  # a matrix, by rows: scale factors and misalignment
AIDING = 25  # From here on each aid has a block. Updates skip trailing zeros, so the commonest come first.
# cruise
SWING_ARM = 25  # the IMU's place, from the point that a body without a model is swinging about
CRUISE_SPEED = 28
# field
FIELD = 29  # the local field across, along and above magnetic north
HARD_IRON = 32
FIELD_DELAY = 35
NORTH = 36  # by which the field points counter-clockwise of where the declination says
SOFT_IRON = 37  # the stretch of the body's x axis against y, and that of their diagonals
# pose
MAP = 39  # the published yaw less the world's
POSE_DELAY = 40
# rolling, and for the pivot every model of a vehicle
PIVOT = 41  # the IMU's place, from the point that the vehicle turns about
ROLLING_MOUNT = 44  # the slopes of the direction of travel, to the left and upward
# wheels
WHEEL_SCALE = 46
WHEEL_DELAY = 47
# velocity, fix and heading
ANTENNA = 48  # its place, from the IMU
VELOCITY_DELAY = 51
FIX_DELAY = 52
HEADING_DELAY = 53
HEADING_OFFSET = 54
# drag
DRAG = 55  # 1/s
THRUST_MOUNT = 56  # the slopes of the thrust along x and y
# airflow and airspeed
AIRFLOW_MOUNT = 58
AIRSPEED_SCALE = 60
AIRSPEED_DELAY = 61
SIZE = 64  # Two are spare, so that each row of the covariance starts on a cache line.


@dataclass(slots=True)
class State:
    quat: Quaternion = IDENTITY
    values: Array = zeros(SIZE)  # the rest of the estimate, laid out as its errors are
    correction: Array = zeros(SIZE)  # the errors that measurements have shown since the last injection
    covariance: Array = zeros(SIZE, SIZE)
    is_relative: bool = True  # whether the velocity is only the departure from an unknown cruise
    # GNSS is linearised about a velocity that follows the real one in steps of this size, or with zero freely.
    course: Vector = ZERO
    course_step: float = 0.0
    corrected: Vector = ZERO  # what corrections have added to the velocity since the last step
    aliasing: float = 1.0  # how much of the vibration is noise, beside the usual
    spurious: float = 0.0  # sqrt(s): noise in proportion to an acceleration that is not real
    # The last epoch: the body-to-world matrix at its start, and means over it.
    start: Matrix = UNIT_MATRIX
    axes: Matrix = UNIT_MATRIX  # rows: the body's axes in the world
    rate: Vector = ZERO
    force: Vector = ZERO
    change: Vector = ZERO  # of the velocity

    def value(self, index: int) -> float:
        return float(self.values[index])

    def vector(self, start: int) -> Vector:
        values = self.values
        return float(values[start]), float(values[start + 1]), float(values[start + 2])

    def yaw_scale_index(self) -> int:
        """Return the place of the scale error of the gyro's axis that is nearest to the vertical."""
        return GYRO_SCALE + 4 * largest_axis(self.start[2])

    def gyro_scale(self) -> Matrix:
        return self.vector(GYRO_SCALE), self.vector(GYRO_SCALE + 3), self.vector(GYRO_SCALE + 6)

    def wind(self) -> Vector:
        return self.value(WIND), self.value(WIND + 1), 0.0

    def speed(self) -> float:
        return math.hypot(self.value(VELOCITY), self.value(VELOCITY + 1))

    def published(self) -> Quaternion:
        return multiply(from_yaw(self.value(MAP)), self.quat)

    def variance(self, index: int) -> float:
        return float(self.covariance[index, index])

    def level_variance(self, start: int) -> float:
        """Return the sum of a world vector's variances to the east and the north."""
        return self.variance(start) + self.variance(start + 1)

    def block(self, start: int) -> Matrix:
        """Return a vector's covariance, exactly symmetric."""
        x, y = read(self.covariance[start], start), read(self.covariance[start + 1], start)
        return x, (x[1], y[1], y[2]), (x[2], y[2], self.variance(start + 2))

    def assume(self, start: int, count: int, value: float, stddev: float) -> None:
        """Give `count` values a prior."""
        for index in range(start, start + count):
            self.values[index] = value
        self.forget(start, count, stddev**2)

    def assume_vector(self, start: int, value: Vector, stddev: float) -> None:
        write(self.values, start, value)
        self.forget(start, 3, stddev**2)

    def forget(self, start: int, count: int, variance: float) -> None:
        """Keep `count` values, but as a prior that owes nothing to the other states."""
        for index in range(start, start + count):
            self.covariance[index, :] = 0.0
            self.covariance[:, index] = 0.0
            self.covariance[index, index] = variance
            self.correction[index] = 0.0

    def add_noise(self, start: int, count: int, variance: float) -> None:
        """Add independent process noise to `count` errors."""
        for index in range(start, start + count):
            self.covariance[index, index] += variance

    def add_noise_along(self, direction: Array, variance: float) -> None:
        """Add one noise, which moves the leading errors in these proportions. `direction` is left as zeros."""
        add_leading_outer(self.covariance, direction, variance)
        direction[:] = 0.0

    def add_vector_noise(self, start: int, direction: Vector, variance: float) -> None:
        """Add process noise to a vector, along one direction."""
        for row in range(3):
            for column in range(3):
                self.covariance[start + row, start + column] += variance * direction[row] * direction[column]

    def decay(self, index: int, lifetimes: float, stddev: float) -> None:
        """Let a Gauss-Markov value return towards zero, and its variance towards the usual one."""
        keep = math.exp(-lifetimes)
        self.values[index] *= keep
        scale_one(self.covariance, index, keep)
        self.add_noise(index, 1, stddev**2 * (1 - keep**2))

    def inject(self) -> None:
        """Move the errors that have been found into the estimate."""
        found = self.correction
        turn, gained, before = read(found, ATTITUDE), read(found, VELOCITY), self.vector(VELOCITY)
        self._rotate(from_rotation_vector(turn), turn[2])
        # The tilt's error turns with the yaw, lest a correction of that seem to show the accelerometer's bias.
        turn_pair(self.covariance, ATTITUDE, math.cos(turn[2]), math.sin(turn[2]))
        if not self.is_relative:  # The velocity's correction follows the arc of a large turn.
            bent = cross(turn, gained)
            write(found, VELOCITY, advance(advance(gained, bent, 0.5), cross(turn, bent), 1 / 6))
        write(found, ATTITUDE, ZERO)
        add_scaled(self.values, found, 1.0)
        found[:] = 0.0
        self.corrected = add(self.corrected, subtract(self.vector(VELOCITY), before))

    def turn(self, angle: float) -> None:
        """Turn about the vertical, with all that was reckoned from the attitude."""
        self.inject()
        turn = from_yaw(angle)
        self._rotate(turn, angle)
        self.start = compose(to_matrix(turn), self.start)
        self.axes = compose(self.axes, transpose(to_matrix(turn)))
        self.course, self.change = rotate(turn, self.course), rotate(turn, self.change)
        self.corrected = rotate(turn, self.corrected)
        for start in (ATTITUDE, VELOCITY, WIND):
            turn_pair(self.covariance, start, math.cos(angle), math.sin(angle))

    def _rotate(self, turn: Quaternion, yaw: float) -> None:
        self.quat = multiply(turn, self.quat)
        write(self.values, VELOCITY, rotate(turn, self.vector(VELOCITY)))
        self.values[WIND], self.values[WIND + 1], _ = rotate(from_yaw(yaw), self.wind())
