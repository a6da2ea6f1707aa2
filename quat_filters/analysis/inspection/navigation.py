"""How the IMU is mounted, and where the heading can come from."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quat_filters.analysis.inspection.axes import ROTATIONS, spelled
from quat_filters.analysis.inspection.finding import Finding, setting
from quat_filters.analysis.inspection.inertial import has_gravity
from quat_filters.analysis.inspection.travel import Turns
from quat_filters.analysis.inspection.vehicle import check_vehicle, moves_along
from quat_filters.analysis.rest import unbiased_gyro
from quat_filters.analysis.signals import Signals, integral, usual_up
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import HeadingConvention
from quat_filters.estimation.settings import Settings
from quat_filters.filters.base import Vehicle
from quat_filters.geometry import batch
from quat_filters.numerics import Array

_WILD_HEADING = math.radians(10)
_FASTEST_REVERSE = 4.0  # m/s
_TRAVEL = frozenset(
    {Source.FIX, Source.VELOCITY, Source.ATTITUDE, Source.AIRSPEED, Source.WHEELS}
)  # These need the mounting.


def check_mounting(signals: Signals, settings: Settings) -> Iterator[Finding]:
    """Check which way is up and, on a vehicle that knows its speed, which is forward. Then say what vehicle it is."""
    if not has_gravity(signals):
        return
    mounted = batch.to_matrix(batch.from_euler(settings.calibration.mounting))  # Its rows are forward, left and up.
    vehicle = settings.estimation.vehicle
    if (up := usual_up(signals)) is None:
        yield from check_vehicle(signals, mounted, vehicle)
        return
    turns = Turns.of(signals, up)
    up_axis, forward = _nearest_axis(up), turns.forward() if turns else None
    if forward is not None and -0.9 < mounted[0] @ forward <= 0.7 and not moves_along(signals, forward, up):
        forward = None  # Drag, or an IMU far from the turning point, can mimic a turn's force.
    text = f"the IMU's {spelled(up_axis[None])} stays up"
    choices = [rotation for rotation in ROTATIONS if rotation[2] @ up_axis > 0]
    towards = mounted[0] if forward is None else forward
    rotation = max(choices, key=lambda rotation: rotation[0] @ towards)
    if forward is not None:
        text += f", and it travels along its {spelled(rotation[:1])}"
    travels = vehicle is not Vehicle.GENERIC or not _TRAVEL.isdisjoint(signals.streams)
    is_upright = mounted[2] @ up > 0.7
    if not travels or (is_upright and (forward is None or mounted[0] @ forward > 0.7)):
        yield Finding("Mounting", text)
        yield from check_vehicle(signals, mounted, vehicle)
        return
    # GNSS cannot tell an IMU that faces backward from a robot that reverses, and the wrong choice costs 180 degrees.
    may_reverse = turns is not None and not turns.has_sign and np.quantile(turns.speed, 0.75) < _FASTEST_REVERSE
    if is_upright and may_reverse and mounted[0] @ rotation[0] < -0.7:
        remedy = "Unless the robot mostly reversed in this log, its IMU faces backward: add pi to the mounting's yaw."
    else:
        remedy = f"If the robot is upright{' and drove forward' * bool(may_reverse)}, give the IMU's mounting in TF "
        remedy += f"with base_frame, or as {setting('mounting', _angles(rotation))}"
        remedy += "." if forward is not None else "; check its yaw, which this log does not show."
    yield Finding("Mounting", text, remedy)
    yield from check_vehicle(signals, rotation, vehicle)


def check_heading(signals: Signals, settings: Settings) -> Iterator[Finding]:
    has_compass = Source.MAGNETOMETER in signals.streams and settings.estimation.use_mag
    if Source.ATTITUDE in signals.streams:
        yield from _gnss_heading(signals, settings)
    elif Source.POSE in signals.streams:
        yield Finding("Heading", "from the external pose")
    elif has_compass:
        yield Finding("Heading", "from the magnetometer")
    elif Source.FIX in signals.streams or Source.VELOCITY in signals.streams:
        yield Finding("Heading", "from GNSS, once the body moves")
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


def _angles(rotation: Array) -> tuple[float, float, float]:
    """A pitch of 90 degrees leaves roll and yaw one freedom, which goes to the roll."""
    if rotation[2, 0]:
        return math.atan2(-rotation[1, 2], rotation[1, 1]), -math.asin(rotation[2, 0]), 0.0
    return math.atan2(*rotation[2, 1:]), 0.0, math.atan2(rotation[1, 0], rotation[0, 0])


def _nearest_axis(direction: Array) -> Array:
    return np.asarray(np.sign(direction) * (np.arange(3) == abs(direction).argmax()))
