"""How far the settings are from the installation that a drive has shown, and whether that matters."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quat_filters.analysis.calibration.arrangements import nearest, spelled
from quat_filters.analysis.calibration.fit import Fit
from quat_filters.estimation.settings import Settings
from quat_filters.geometry import batch

_CLEARLY = 3.0  # standard deviations
_MATTERS = {  # The filter allows for less than this.
    "mounting": math.radians(1.5),
    "heading_offset": math.radians(1.0),
    "gnss_delay": 0.1,
    "pose_delay": 0.05,
    "wheel_scale": 0.05,
    "antenna_position": 0.4,
    "accel_bias": 0.17,
}


class Discrepancy(NamedTuple):
    name: str  # of the parameter
    text: str
    size: float  # in its unit
    matters: bool
    heading: float = 0.0  # rad by which it turns the robot's heading


def discrepancies(fit: Fit, settings: Settings) -> Iterator[Discrepancy]:
    """Yield one for each parameter that the drive has shown, however small."""
    found, known, estimation = fit.parameters, settings.calibration, settings.estimation

    def judged(name: str, size: float, text: str = "", heading: float = 0.0) -> Discrepancy:
        stddev = np.min(fit.stddevs[name]) if name == "mounting" else np.max(np.ravel(fit.stddevs[name])[:2])
        matters = size > max(_MATTERS[name], _CLEARLY * stddev)
        return Discrepancy(name, f"{name}: {fit.facts[name]}{text}", size, bool(matters), heading)

    if "mounting" in found:
        mounting = batch.from_euler(found["mounting"])
        turn = batch.to_rotation_vector(batch.multiply(mounting, batch.conjugate(batch.from_euler(known.mounting))))
        size, (forward, _, up) = float(np.linalg.norm(turn)), nearest(batch.to_matrix(mounting))[:, None]
        text = f"; the IMU's {spelled(up)} stays up, and it travels along its {spelled(forward)}"
        text += f", which is {math.degrees(size):.1f} deg from the settings"
        yield judged("mounting", size, text, abs(turn[2]))
    is_mirrored = found.get("heading_convention", name := estimation.heading_convention.name.lower()) != name
    if is_mirrored:
        yield Discrepancy("heading_convention", "the GNSS heading turns against the gyro", math.pi, True)
    if "heading_offset" in found:
        size = float(abs(batch.wrap(found["heading_offset"] - estimation.heading_offset)))
        yield judged("heading_offset", size, heading=size)
    for name in ("gnss_delay", "pose_delay"):
        if name in found:
            yield judged(name, abs(found[name] - getattr(estimation, name)))
    if "wheel_scale" in found:
        yield judged("wheel_scale", abs(estimation.wheel_scale / found["wheel_scale"] - 1))
    if "antenna_position" in found:
        arm = np.nan_to_num(known.antenna_position - np.nan_to_num(known.imu_position))
        change = np.subtract(found["antenna_position"], found.get("imu_position", 0.0)) - arm
        yield judged("antenna_position", math.hypot(*change[:2]))
    if "accel_bias" in found:  # Only its level part tilts the estimate.
        mounting = batch.from_euler(found.get("mounting", known.mounting))
        change = batch.rotate(mounting, np.subtract(found["accel_bias"], known.accel_bias))
        yield judged("accel_bias", math.hypot(*change[:2]))
