"""Which `vehicle` a motion fits, and about where its axes are. A wrong model does harm, so doubt leaves it open."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from quat_filters.analysis.calibration.drive.first_guess import forward_axis, upright
from quat_filters.analysis.calibration.drive.readings import Readings, gnss_velocities, speeds
from quat_filters.analysis.calibration.drive.trajectory import KNOT, Motion
from quat_filters.analysis.calibration.drive.windows import STEP, Windows
from quat_filters.analysis.rest import unbiased_gyro
from quat_filters.analysis.signals import Signals, integral, usual_up
from quat_filters.estimation.inputs.sources import Source
from quat_filters.filters.base import Vehicle
from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array

_DRAG = 0.12, 0.9  # 1/s: what multirotors have, with a margin
_DRAG_CORRELATION = 0.35
_LEAST_FLIGHT, _LEAST_DRIVE = 0.08, 0.01  # m/s RMS; smaller changes of speed are the sensors' own errors
_LEAST_TURNING = 0.03  # rad/s RMS; anything that goes straight looks like a car
_ROCKING = 0.08  # rad RMS, on wheels
_ALONG, _ALONG_WITH_SPEED = 3.5, 2.0  # how many times more the speed changes along the body than across it
_PUSHED = 0.35  # the least share of that change which the x accelerometer feels; bends take some of it
_SLIP = math.radians(8)  # by which a turn of the track may differ from the body's
_FAST = 7.0  # m/s: no wing flies slower, and nothing on legs runs faster
_NOSE_FIRST = 0.85  # the mean cosine of an aeroplane's drift
_SHORTEST_FLIGHT = 20  # s


class Guess(NamedTuple):
    vehicle: Vehicle  # generic where the motion fits no model
    axes: Array  # rows of forward, left and up, in the IMU's axes
    knows_forward: bool = False


def recognise(signals: Signals, mounted: Array, given: Vehicle) -> Guess:
    """`mounted` has the configured axes. A vehicle that is `given` as ground needs only to stay level."""
    mean_force = signals.accel.mean(axis=0)
    if np.linalg.norm(mean_force) < 0.8 * GRAVITY:  # It has no side that stays up.
        return Guess(Vehicle.GENERIC, mounted)
    axes = upright(batch.normalise(mean_force), mounted[0])
    velocities, wheels = gnss_velocities(signals), speeds(signals, Source.WHEELS)
    speed = wheels or speeds(signals, Source.AIRSPEED) or velocities
    is_level = usual_up(signals) is not None
    forward = forward_axis(signals, axes, speed) if speed and is_level else None
    on_wheels = Guess(Vehicle.GROUND, axes if forward is None else upright(axes[2], forward), forward is not None)
    if wheels and is_level:  # The fit will show if they slide, as mecanum wheels do.
        return on_wheels
    windows = Windows.of(signals, on_wheels.axes)
    if windows and _feels_drag(windows):
        return Guess(Vehicle.MULTIROTOR, axes)
    if windows and is_level and _rocking(windows) < _ROCKING:
        top_speed = np.quantile(np.linalg.norm(speed.values, axis=1), 0.9) if speed and speed is velocities else 0.0
        if not (velocities and _drifts(signals, axes[2], velocities)):
            if _rolls(windows, on_wheels.knows_forward) or (on_wheels.knows_forward and top_speed > _FAST):
                return on_wheels
            across = upright(axes[2], axes[1])
            if forward is None and (windows := Windows.of(signals, across)) and _rolls(windows, has_speed=False):
                return Guess(Vehicle.GROUND, across)
    return on_wheels if is_level and given is Vehicle.GROUND else Guess(Vehicle.GENERIC, axes)


def recognise_aircraft(motion: Motion, axes: Array) -> Guess:
    """Judge a motion that was fitted to GNSS with no model of the vehicle. It is in these axes, of which z is up."""
    velocity = np.einsum("nji,nj->ni", motion.attitude, motion.velocity)
    drag, correlation = _fitted_drag(motion, velocity)
    if _DRAG[0] < drag < _DRAG[1] and correlation > 2 * _DRAG_CORRELATION:
        return Guess(Vehicle.MULTIROTOR, axes)
    speed = np.linalg.norm(velocity, axis=1)
    if (is_fast := speed > _FAST).sum() * KNOT > _SHORTEST_FLIGHT:
        travel = batch.normalise(velocity[is_fast]).mean(axis=0)
        left = upright(np.array([0.0, 0.0, 1.0]), travel)[1]
        inward = (speed * np.einsum("nj,nj->n", motion.attitude[:, 2], motion.rate))[is_fast]
        banks = _rms(inward) > max(0.1 * GRAVITY, 4 * _rms(motion.force[is_fast] @ left))
        if banks and drag < _DRAG[0] and np.linalg.norm(travel[:2]) > _NOSE_FIRST:
            return Guess(Vehicle.FIXED_WING, upright(axes[2], travel @ axes), knows_forward=True)
    return Guess(Vehicle.GENERIC, axes)


def _fitted_drag(motion: Motion, velocity: Array) -> tuple[float, float]:
    """Return by how much the force across z opposes the velocity, whatever the wind, and how closely."""
    others = np.concatenate([motion.attitude[:, :2, :2].swapaxes(1, 2), np.tile(np.eye(2), (len(velocity), 1, 1))], 2)
    others, both = others.reshape(-1, 4), np.column_stack([velocity[:, :2].ravel(), motion.force[:, :2].ravel()])
    speed, force = (both - others @ np.linalg.lstsq(others, both, rcond=None)[0]).T
    if _rms(speed) < _LEAST_FLIGHT:
        return 0.0, 0.0
    drag = -float(speed @ force / (speed @ speed))
    return drag, drag * _rms(speed) / _rms(force)


def _feels_drag(windows: Windows) -> bool:
    """Whether the force in the rotors' plane opposes the velocity."""
    force = windows.force - windows.force.mean(axis=1, keepdims=True)
    velocity, force = (_calm(windows.unexplained(each, [0, 1])) for each in (windows.velocity, force))
    if _rms(velocity) < _LEAST_FLIGHT:
        return False
    drag = -np.mean(velocity * force) / _rms(velocity) ** 2
    return bool(_DRAG[0] < drag < _DRAG[1] and drag * _rms(velocity) > _DRAG_CORRELATION * _rms(force))


def _rocking(windows: Windows) -> float:
    return float(np.median(np.linalg.norm(windows.to_body[..., 2].std(axis=1), axis=-1)))


def _rolls(windows: Windows, has_speed: bool) -> bool:
    if _rms(_calm(windows.rate[..., 2:])) < (_LEAST_TURNING / 2 if has_speed else _LEAST_TURNING):
        return False
    ahead, left, upward = (windows.unexplained(windows.velocity, [axis]) for axis in range(3))
    across = max((_ALONG_WITH_SPEED if has_speed else _ALONG) * _rms(left), _ALONG * _rms(upward))
    if _rms(ahead) < max(_LEAST_DRIVE, across):
        return False
    # Wheels push along x, where the accelerometer feels it. A gentle multirotor leans instead.
    pushed = windows.unexplained(np.cumsum(windows.force - windows.force.mean(axis=1, keepdims=True), 1) * STEP, [0])
    return bool(np.mean(pushed * ahead) > _PUSHED * _rms(ahead) ** 2)


def _drifts(signals: Signals, up: Array, velocities: Readings) -> bool:
    """Whether the track turns otherwise than the body, as in a current. Reversing makes no difference."""
    t = np.arange(signals.t[0], signals.t[-1], 1.0)
    velocity = np.mean([velocities.at(t + shift)[:, :2] for shift in (-1.5, -0.5, 0.5, 1.5)], axis=0)
    yaw = integral(signals.t, unbiased_gyro(signals) @ up[:, None], t)[:, 0]
    is_straight = abs(np.interp(t + 2, t, yaw) - np.interp(t - 2, t, yaw)) < 0.3
    rows = np.flatnonzero(is_straight & (np.linalg.norm(velocity, axis=1) > 0.3))
    first, second = rows[:-10], rows[10:]
    slip = np.arctan2(velocity[:, 1], velocity[:, 0]) - yaw
    change = abs(batch.wrap(2 * (slip[second] - slip[first]))) / 2
    turned = abs(yaw[second] - yaw[first])
    in_corners, on_straights = change[(turned > 0.5) & (second - first < 60)], change[turned < 0.2]
    noise = np.median(on_straights) if len(on_straights) else 0.0
    return bool(len(in_corners) >= 5 and np.median(in_corners) > _SLIP + noise)


def _calm(values: Array) -> Array:
    """Average each half second, which leaves vibration out."""
    return np.asarray(values.reshape(len(values), -1, round(0.5 / STEP), values.shape[-1]).mean(axis=2))


def _rms(values: Array) -> float:
    return math.sqrt(np.mean(values**2))
