"""What each sensor should read, and how each vehicle moves. Every model returns residuals, a row for each time.

The body's axes are the first guess at the robot's. `mounting` is the small rotation vector that is left between them.
"""

from __future__ import annotations

import numpy as np

from quat_filters.analysis.calibration.drive.trajectory import Motion, Values
from quat_filters.geometry import batch, quaternion
from quat_filters.numerics import Array


def to_robot(values: Values) -> Array:
    """Return the matrix from the body's axes to the robot's."""
    return np.array(quaternion.to_matrix(quaternion.from_rotation_vector(tuple(values["mounting"]))))


def origin_velocity(motion: Motion, values: Values) -> Array:
    """Return the velocity of the robot's origin, in its own axes."""
    velocity, rate = (each @ to_robot(values).T for each in (_in_body(motion, motion.velocity), motion.rate))
    return np.asarray(velocity - np.cross(rate, values["imu_position"]))


def earth_field(values: Values) -> Array:
    """Return the direction of the Earth's field."""
    (declination,), (dip,) = values["declination"], values["dip"]
    return np.array([np.cos(dip) * np.sin(declination), np.cos(dip) * np.cos(declination), -np.sin(dip)])


def rest(motion: Motion, _: Values, __: Array) -> Array:
    return np.hstack([motion.velocity, motion.rate])


def stays_near(motion: Motion, _: Values, __: Array) -> Array:
    """With nothing else to go by, the velocity does not grow without end. That alone shows which way is up."""
    return motion.velocity


def gnss_velocity(motion: Motion, values: Values, velocity: Array) -> Array:
    """The readings have two columns where the receiver gives no vertical speed."""
    swing = np.cross(motion.rate, values["antenna_arm"] @ to_robot(values))
    return np.asarray((motion.velocity + _in_world(motion, swing))[:, : velocity.shape[1]] - velocity)


def gnss_heading(motion: Motion, values: Values, heading: Array) -> Array:
    east, north, _ = (motion.attitude @ to_robot(values)[0]).T
    return batch.wrap(np.arctan2(north, east)[:, None] + values["heading_offset"] - heading)


def pose_turn(motion: Motion, _: Values, turn_rate: Array) -> Array:
    """Only its changes count, as a map has an origin of its own, drifts and jumps."""
    return np.asarray(_in_world(motion, motion.rate)[:, 2:] - turn_rate)


def wheel_speed(motion: Motion, values: Values, speed: Array, span: float = 0.0) -> Array:
    """Over `span` seconds of a turn the wheels roll along the arc, while the mean velocity is that of its chord."""
    chord = np.sinc(np.minimum(abs(motion.rate[:, 2:]) * span / (2 * np.pi), 0.5))
    motion = motion._replace(velocity=motion.velocity / chord)
    return np.asarray(origin_velocity(motion, values)[:, :1] * values["wheel_gain"] - speed)


def rolling(motion: Motion, values: Values, _: Array) -> Array:
    """Wheels go neither sideways nor up. But tyres slip in a bend, and springs let the body pitch as it brakes."""
    velocity, force = origin_velocity(motion, values), motion.force @ to_robot(values).T
    return np.asarray(velocity[:, 1:] + values["compliance"] * velocity[:, :1] * force[:, [1, 0]])


def on_the_ground(motion: Motion, values: Values, _: Array) -> Array:
    """On average the robot's y axis lies in a plane, which may slope. Nothing else shows the mounting's roll."""
    left = to_robot(values)[1]
    roll = (motion.attitude @ left) @ np.append(values["slope"], 1.0)
    inward = origin_velocity(motion, values)[:, 0] * motion.rate[:, 2]
    return np.asarray(roll - values["body_roll"] * inward)[:, None]


def rotor_drag(motion: Motion, values: Values, _: Array) -> Array:
    """The thrust is along z, so the other two accelerometers read the drag."""
    through_air = _in_body(motion, motion.velocity - np.append(values["wind"], 0.0))
    return np.asarray((motion.force + values["drag"] * through_air) @ to_robot(values)[:2].T)


def compass(motion: Motion, values: Values, field: Array) -> Array:
    """One matrix holds the axes, the slant and the soft iron."""
    true = earth_field(values) @ motion.attitude
    return np.asarray(true @ values["distortion"].reshape(3, 3).T + values["hard_iron"] - field)


def _in_world(motion: Motion, vectors: Array) -> Array:
    return np.asarray(np.einsum("nij,nj->ni", motion.attitude, vectors))


def _in_body(motion: Motion, vectors: Array) -> Array:
    return np.asarray(np.einsum("nji,nj->ni", motion.attitude, vectors))
