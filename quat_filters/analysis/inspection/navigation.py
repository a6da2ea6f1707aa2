"""How the IMU is mounted, and where the heading can come from."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from quat_filters.analysis.inspection.axes import ROTATIONS, spelled
from quat_filters.analysis.inspection.finding import Finding, setting
from quat_filters.analysis.inspection.inertial import has_gravity
from quat_filters.analysis.rest import unbiased_gyro
from quat_filters.analysis.signals import Signals, integral, means, resample, usual_up
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import HeadingConvention
from quat_filters.estimation.settings import Settings
from quat_filters.filters.base import Vehicle
from quat_filters.geometry import batch
from quat_filters.geometry.geodesy import displacement
from quat_filters.numerics import Array

_WILD_HEADING = math.radians(10)
_CORRELATED = 0.3
_TRAVEL = frozenset({Source.FIX, Source.VELOCITY, Source.ATTITUDE, Source.AIRSPEED})  # These need the mounting.


def check_mounting(signals: Signals, settings: Settings) -> Iterator[Finding]:
    """Check which way is up and, on a vehicle with GNSS, which is forward."""
    if not has_gravity(signals) or (up := usual_up(signals)) is None:
        return
    up_axis, forward = _nearest_axis(up), _forward(signals, up)
    text = f"the IMU's {spelled(up_axis[None])} stays up"
    mounted = batch.to_matrix(batch.from_euler(settings.calibration.mounting))  # Its rows are forward, left and up.
    choices = [rotation for rotation in ROTATIONS if rotation[2] @ up_axis > 0]
    towards = mounted[0] if forward is None else forward
    rotation = max(choices, key=lambda rotation: rotation[0] @ towards)
    if forward is not None:
        text += f", and it travels along its {spelled(rotation[:1])}"
    travels = settings.estimation.vehicle is not Vehicle.GENERIC or not _TRAVEL.isdisjoint(signals.streams)
    if not travels or (mounted[2] @ up > 0.7 and (forward is None or mounted[0] @ forward > 0.7)):
        yield Finding("Mounting", text)
        return
    # The pitch of 90 degrees leaves roll and yaw one freedom, which goes to the roll.
    pitch = -math.asin(rotation[2, 0])
    roll = math.atan2(*(rotation[2, 1:] if not rotation[2, 0] else (-rotation[1, 2], rotation[1, 1])))
    yaw = math.atan2(rotation[1, 0], rotation[0, 0]) if not rotation[2, 0] else 0.0
    remedy = "If the robot is upright, give the IMU's mounting in TF with base_frame, "
    remedy += f"or as {setting('mounting', (roll, pitch, yaw))}"
    yield Finding(
        "Mounting", text, remedy + ("." if forward is not None else "; check its yaw, which this log does not show.")
    )


def check_heading(signals: Signals, settings: Settings) -> Iterator[Finding]:
    has_compass = Source.MAGNETOMETER in signals.streams and settings.estimation.use_mag
    if Source.ATTITUDE in signals.streams:
        yield from _gnss_heading(signals, settings)
    elif has_compass:
        yield Finding("Heading", "from the magnetometer")
    elif Source.FIX in signals.streams or Source.VELOCITY in signals.streams:
        remedy = (
            "If the robot goes where it points, set vehicle=ground or fixed_wing: its track then gives the heading."
        )
        yield Finding(
            "Heading", "from GNSS, once the body moves", remedy * (settings.estimation.vehicle is Vehicle.GENERIC)
        )
    else:
        yield Finding("Heading", "no source: yaw starts at initial_yaw, and drifts")


def _gnss_heading(signals: Signals, settings: Settings) -> Iterator[Finding]:
    """Compare the changes of the measured heading, over about a second, with the gyro's."""
    yield Finding("Heading", "from GNSS attitude")
    stream = signals.streams[Source.ATTITUDE]
    if not has_gravity(signals) or (up := usual_up(signals)) is None:
        return
    is_compass = settings.estimation.heading_convention is HeadingConvention.COMPASS
    yaw = batch.to_euler(stream.values[:, :4])[:, 2] * (-1.0 if is_compass else 1.0)
    turned = integral(signals.t, unbiased_gyro(signals) @ up[:, None], stream.t - settings.estimation.gnss_delay)[:, 0]
    lag = max(round(len(yaw) / max(np.ptp(stream.t), 1.0)), 1)
    measured, expected = yaw[lag:] - yaw[:-lag], turned[lag:] - turned[:-lag]
    turning = abs(expected) > math.radians(2)
    along, against = (abs(batch.wrap(measured - sign * expected)) for sign in (1, -1))
    if turning.sum() >= 10 and np.median(against[turning]) < np.median(along[turning]) / 2:
        remedy = f"Set heading_convention={'enu' if is_compass else 'compass'}."
        yield Finding("Heading", "the GNSS heading turns against the gyro", remedy)
    elif len(along) and (wild := 1.0 - math.sqrt(np.mean(along < _WILD_HEADING))) > 0.01:  # Each change has two ends.
        remedy = "Give the GNSS antennas a clear sky and a longer baseline." * (wild > 0.2)
        yield Finding("Heading", f"about {wild:.0%} of the GNSS headings jump by over 10 deg", remedy)


def _forward(signals: Signals, up: Array) -> Array | None:
    """Find the direction of travel: a vehicle that goes forward feels its turns towards their inside."""
    edges = np.arange(signals.t[0], signals.t[-1], 1.0)
    if len(edges) < 20 or (speed := _speed(signals, edges)) is None:
        return None
    accel = means(signals.t, signals.accel, edges)
    accel -= accel.mean(axis=0)
    accel -= np.outer(accel @ up, up)
    sideways = (speed[1:] + speed[:-1]) / 2 * (means(signals.t, unbiased_gyro(signals), edges) @ up)
    left = (sideways - sideways.mean()) @ accel
    if not left.any() or np.corrcoef(sideways, accel @ left)[0, 1] < max(_CORRELATED, 5 / math.sqrt(len(edges))):
        return None
    return batch.normalise(np.cross(left, up))


def _speed(signals: Signals, t: Array) -> Array | None:
    if stream := signals.streams.get(Source.VELOCITY):
        return np.interp(t, stream.t, np.hypot(*stream.values[:, :2].T))
    if stream := signals.streams.get(Source.FIX):
        fixes = resample(stream.t, np.nan_to_num(stream.values[:, :3]), np.append(t - 0.5, t[-1] + 0.5))
        return np.array([math.hypot(*displacement(start, end)[:2]) for start, end in pairwise(fixes)])
    return None


def _nearest_axis(direction: Array) -> Array:
    return np.asarray(np.sign(direction) * (np.arange(3) == abs(direction).argmax()))
