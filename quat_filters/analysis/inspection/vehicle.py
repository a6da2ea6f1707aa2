"""Which `vehicle` a log's motion fits. A wrong model does harm, so any doubt leaves it open."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quat_filters.analysis.inspection.finding import Finding
from quat_filters.analysis.inspection.inertial import gravity_reading
from quat_filters.analysis.inspection.motion import STEP, Windows
from quat_filters.analysis.inspection.travel import Turns, ground_velocity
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
_SLOWEST_WING = 7.0  # m/s
_SHORTEST_FLIGHT = 20  # s

_SEEN = {
    Vehicle.GROUND: ("it stays level and moves along its x axis alone", "If it runs on wheels or tracks"),
    Vehicle.MULTIROTOR: ("its x and y accelerometers read drag, as under rotors", "If it is a multirotor"),
    Vehicle.FIXED_WING: ("it keeps up its speed and banks into its turns", "If it is an aeroplane"),
}


def check_vehicle(signals: Signals, axes: Array, given: Vehicle) -> Iterator[Finding]:
    """The rows of `axes` are the robot's forward, left and up."""
    found = _recognise(signals, axes)
    if found is None:
        yield Finding("Vehicle", "cannot tell; that takes a minute of turning and of changing speed")
    else:
        text, condition = _SEEN[found]
        yield Finding("Vehicle", text, f"{condition}, set vehicle={found.name.lower()}." * (found is not given))


def moves_along(signals: Signals, forward: Array, up: Array) -> bool:
    """Whether the speed changes clearly more along this direction than across it."""
    if (windows := Windows.of(signals, np.array([forward, np.cross(up, forward), up]))) is None:
        return False
    ahead, left = (_rms(windows.unexplained(windows.velocity, [axis])) for axis in range(2))
    return ahead > _ALONG_WITH_SPEED * left


def _recognise(signals: Signals, axes: Array) -> Vehicle | None:
    is_upright = batch.normalise(signals.accel.mean(axis=0)) @ axes[2] > 0.85
    if not is_upright or abs(gravity_reading(signals) / GRAVITY - 1) > 0.4:
        return None
    if (windows := Windows.of(signals, axes)) is None:
        return None
    if _feels_drag(windows):
        return Vehicle.MULTIROTOR
    if _banks(signals, axes):
        return Vehicle.FIXED_WING
    return Vehicle.GROUND if _rolls(signals, axes, windows) else None


def _feels_drag(windows: Windows) -> bool:
    """Whether the force in the rotors' plane opposes the velocity."""
    force = windows.force - windows.force.mean(axis=1, keepdims=True)
    velocity, force = (_calm(windows.unexplained(each, [0, 1])) for each in (windows.velocity, force))
    if _rms(velocity) < _LEAST_FLIGHT:
        return False
    drag = -np.mean(velocity * force) / _rms(velocity) ** 2
    return bool(_DRAG[0] < drag < _DRAG[1] and drag * _rms(velocity) > _DRAG_CORRELATION * _rms(force))


def _banks(signals: Signals, axes: Array) -> bool:
    """Whether it takes turns that a car would feel strongly, and feels neither them nor a multirotor's drag."""
    if Source.WHEELS in signals.streams or (turns := Turns.of(signals, axes[2])) is None:
        return False
    if (is_fast := turns.speed > _SLOWEST_WING).sum() < _SHORTEST_FLIGHT:
        return False
    ahead, left, _ = axes @ turns.force[is_fast].T
    return bool(np.median(ahead) > -0.05 * GRAVITY and _rms(turns.inward[is_fast]) > max(0.1 * GRAVITY, 4 * _rms(left)))


def _rolls(signals: Signals, axes: Array, windows: Windows) -> bool:
    if (up := usual_up(signals)) is None or up @ axes[2] < math.cos(math.radians(10)):
        return False
    rocking = np.median(np.linalg.norm((windows.to_body @ (axes @ up)).std(axis=1), axis=-1))
    if rocking > _ROCKING or _rms(_calm(windows.rate[..., 2:])) < _LEAST_TURNING:
        return False
    if Source.WHEELS not in signals.streams and _drifts(signals, up):
        return False
    ahead, left, upward = (windows.unexplained(windows.velocity, [axis]) for axis in range(3))
    turns = Turns.of(signals, up)
    has_speed = turns is not None and turns.forward() is not None
    if _rms(ahead) < max(
        _LEAST_DRIVE, (_ALONG_WITH_SPEED if has_speed else _ALONG) * _rms(left), _ALONG * _rms(upward)
    ):
        return False
    # Wheels push along x, where the accelerometer feels it. A gentle multirotor leans instead.
    pushed = windows.unexplained(np.cumsum(windows.force - windows.force.mean(axis=1, keepdims=True), 1) * STEP, [0])
    return bool(np.mean(pushed * ahead) > _PUSHED * _rms(ahead) ** 2)


def _drifts(signals: Signals, up: Array) -> bool:
    """Whether the track turns otherwise than the body, as in a current. Reversing makes no difference."""
    t = np.arange(signals.t[0], signals.t[-1], 1.0)
    if (velocity := ground_velocity(signals, t, baseline=4.0)) is None:
        return False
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
