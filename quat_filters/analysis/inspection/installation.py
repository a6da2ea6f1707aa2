"""Where the settings differ from the installation that `calibrate` finds in the log."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quat_filters.analysis.calibration import Outcome
from quat_filters.analysis.calibration.arrangements import ROTATIONS, angles_of, nearest, spelled
from quat_filters.analysis.calibration.drive.discrepancies import Discrepancy, discrepancies
from quat_filters.analysis.calibration.drive.installation import DRIVERS_FAULTS
from quat_filters.analysis.inspection.finding import Finding, setting
from quat_filters.analysis.inspection.inertial import has_gravity
from quat_filters.analysis.signals import Signals, usual_up
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings
from quat_filters.geometry import batch
from quat_filters.numerics import Array

_SQUARE = math.cos(math.radians(1.0))
_TRAVEL = frozenset({Source.FIX, Source.VELOCITY, Source.ATTITUDE, Source.AIRSPEED, Source.WHEELS})
_VEHICLES = {
    "ground": ("it stays level and moves along its x axis alone", "If it runs on wheels or tracks"),
    "multirotor": ("its x and y accelerometers read drag, as under rotors", "If it is a multirotor"),
    "fixed_wing": ("it keeps up its speed and banks into its turns", "If it is an aeroplane"),
}


def check_installation(signals: Signals, settings: Settings, outcome: Outcome) -> Iterator[Finding]:
    found = outcome.drive.fit.parameters if outcome.drive else {}
    if vehicle := found.get("vehicle"):
        text, condition = _VEHICLES[vehicle]
        is_news = vehicle != settings.estimation.vehicle.name.lower()
        yield Finding("Vehicle", text, f"{condition}, set vehicle={vehicle}." * is_news)
    else:
        yield Finding("Vehicle", "cannot tell; that takes a minute of turning and of changing speed")
    if "mounting" not in found:
        yield from _which_way_up(signals, settings)
    if outcome.drive:
        for each in discrepancies(outcome.drive.fit, settings):
            yield Finding("Installation", each.text, _remedy(each, outcome) if each.matters else "")
        for name in sorted(DRIVERS_FAULTS.keys() & outcome.drive.fit.facts.keys()):
            yield Finding("Installation", f"{name}: {outcome.drive.fit.facts[name]}", DRIVERS_FAULTS[name])
    yield from (Finding("Installation", difference) for difference in outcome.urdf)


def _remedy(discrepancy: Discrepancy, outcome: Outcome) -> str:
    assert outcome.drive is not None
    name, found = discrepancy.name, outcome.drive.fit.parameters
    if name == "mounting":
        mounting = batch.to_matrix(batch.from_euler(found[name]))
        is_square = (nearest(mounting) * mounting).sum(axis=1).min() > _SQUARE
        given = setting(name, angles_of(nearest(mounting)) if is_square else found[name])
        # GNSS cannot tell an IMU that faces backward from a robot that reverses, and the wrong choice costs 180 deg.
        may_reverse = discrepancy.size > math.radians(135) and outcome.drive.fit.facts[name].endswith("forward")
        opening = "Unless the robot mostly reversed in this log, set" if may_reverse else "Set"
        return f"{opening} {given}, or mend the URDF."
    names = ["imu_position", name] if name == "antenna_position" and "imu_position" in found else [name]
    given = " and ".join(
        f"{x}={found[x]}" if isinstance(found[x], str) else setting(x, np.ravel(found[x])) for x in names
    )
    return f"Set {given}, or let `quat-filters calibrate` write it."


def _which_way_up(signals: Signals, settings: Settings) -> Iterator[Finding]:
    """A sensor may rightly lie on its side, unless it is a vehicle's. One that stays upside down is so mounted."""
    if not has_gravity(signals) or (up := usual_up(signals)) is None:
        return
    mounted = batch.to_matrix(batch.from_euler(settings.calibration.mounting))  # Its rows are forward, left and up.
    rotation: Array = nearest(
        mounted * [[1], [0], [0]], ROTATIONS[ROTATIONS[:, 2] @ up == (ROTATIONS[:, 2] @ up).max()]
    )
    travels = settings.estimation.vehicle or not _TRAVEL.isdisjoint(signals.streams)
    remedy = (
        "If the robot is upright, give the IMU's mounting in TF with base_frame, or as "
        f"{setting('mounting', angles_of(rotation))}; check its yaw, which this log does not show."
    )
    is_wrong = mounted[2] @ up < (0.7 if travels else -0.7)
    yield Finding("Installation", f"the IMU's {spelled(rotation[2:])} stays up", remedy * bool(is_wrong))
