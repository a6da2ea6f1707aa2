"""Where the fit starts: the robot's axes and each knot's state, to some degrees, from any way up."""

from __future__ import annotations

import numpy as np

from quat_filters.analysis.calibration.drive.readings import Readings
from quat_filters.analysis.calibration.drive.trajectory import KNOT, Imu, States, Trajectory, Values, smoothed
from quat_filters.analysis.rest import unbiased_gyro
from quat_filters.analysis.signals import Signals, means
from quat_filters.geometry import batch, frames, quaternion
from quat_filters.numerics import Array

_FELT = 0.4, 2.5  # the share of the expected acceleration that the IMU may read, with the speed's errors
_EVIDENCE = 5.0  # standard deviations
_LEVELLING = 6.0  # s to either side, over which the specific force is gravity
_ALIGNING = 20.0  # s to either side, over which the gyro holds the yaw


def upright(up: Array, forward: Array) -> Array:
    """Return rows of forward, left and up. Forward is levelled, and if it was near the vertical, chosen anew."""
    if abs(batch.normalise(forward) @ up) > 0.9:
        forward = np.eye(3)[np.argmax(abs(up) < 0.6)]
    left = batch.normalise(np.cross(up, forward))
    return np.array([np.cross(left, up), left, up])


def forward_axis(signals: Signals, level_axes: Array, speeds: Readings) -> Array | None:
    """Find where wheels point: a change of speed is felt along that direction, and a turn across it.

    An aircraft leans into both and feels neither. The level force is taken as a complex number, so that each
    coefficient holds the angle.
    """
    edges = np.arange(signals.t[0], signals.t[-1], 1.0)
    speed = np.linalg.norm(speeds.at(edges)[:, :2], axis=1) if speeds.values.shape[1] > 1 else speeds.at(edges)[:, 0]
    rate = means(signals.t, unbiased_gyro(signals), edges) @ level_axes[2]
    force = means(signals.t, signals.accel, edges) @ (level_axes[0] + 1j * level_axes[1])
    change, inward = np.diff(speed), 1j * rate * (speed[1:] + speed[:-1]) / 2
    table = smoothed(
        np.column_stack([change, inward, 1j * np.gradient(rate) - rate**2, np.ones(len(rate)), force]), 1.0
    )
    causes, felt = np.hsplit(table[np.isfinite(table[:, 0])], [4])
    if len(felt) < 20:
        return None
    # The third cause is the IMU's lever arm, in m. It is held near zero where the turns are all alike.
    covariance = np.linalg.inv(causes.conj().T @ causes + np.diag([1e-9, 1e-9, 1.0, 0.0]))
    found = covariance @ causes.conj().T @ felt[:, 0]
    stddevs = np.std(felt[:, 0] - causes @ found) * np.sqrt(abs(covariance.diagonal()))
    # Noise in the speed hides its changes, and a straight road has no turns, so either may decide.
    shown = [each for each in range(2) if max(_FELT[0], _EVIDENCE * stddevs[each]) < abs(found[each]) < _FELT[1]]
    if not shown or abs(found[1]) + _EVIDENCE * stddevs[1] < _FELT[0]:
        return None
    best = found[min(shown, key=lambda each: stddevs[each] / abs(found[each]))]
    return batch.normalise(best.real * level_axes[0] + best.imag * level_axes[1])


def first_states(
    imu: Imu, values: Values, velocities: Readings | None, speeds: Readings | None, goes_forward: bool
) -> States:
    """Level the gyro's attitude by the mean force, and turn it until its travel or acceleration is that of GNSS."""
    t, count = imu.knots, len(imu.knots)
    states = States(np.tile(quaternion.IDENTITY, (count, 1)), np.zeros((count, 3)), np.zeros((count, 3)))
    quat, force = Trajectory(imu, states, values).by_gyro_alone()
    levelling = [quaternion.IDENTITY]
    for mean_force in smoothed(force, _LEVELLING).tolist():
        levelling.append(frames.level_with(levelling[-1], mean_force))
    quat, force = batch.multiply(levelling[1:], quat), batch.rotate(levelling[1:], force)
    forward = batch.rotate(quat, [1.0, 0.0, 0.0])
    travel = forward * (np.nan_to_num(speeds.at(t)) if speeds else 0.0)
    if velocities is None:
        return states._replace(quat=quat, velocity=travel)

    measured = np.pad(velocities.at(t), ((0, 0), (0, 3 - velocities.values.shape[1])))
    if goes_forward:
        ours, theirs = travel if speeds else forward, measured
    else:
        ours, theirs = smoothed(force, 1.0), smoothed(np.gradient(measured, KNOT, axis=0), 1.0)
    agreement = np.nan_to_num((theirs @ [1, 1j, 0]) * (ours @ [1, -1j, 0]))
    # The wider window decides only where the narrow one has seen nothing.
    turn = sum(weight * smoothed(agreement[:, None], _ALIGNING / weight**0.5) for weight in (1.0, 0.1, 0.01))
    yaw = batch.from_yaw(np.angle(np.ravel(turn)))
    velocity = np.where(np.isfinite(measured), measured, batch.rotate(yaw, travel))
    return states._replace(quat=batch.multiply(yaw, quat), velocity=velocity)
