"""How the robot's description, as /tf_static gives it, differs from what a drive has shown."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quat_filters.analysis.calibration.fit import Fit, listed
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry import batch
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Origin

_CLEARLY = 3.0  # standard deviations
_LEAST_TURN, _LEAST_SHIFT = math.radians(0.3), 0.05  # rad and m


def robot_frame(origin: Origin, base_frame: str) -> str | None:
    """Return the frame in which the static transforms place the IMU, or None if they do not."""
    imu = origin.frames.get(Source.IMU, "")
    if base_frame:
        return base_frame.lstrip("/") if origin.tree.pose(base_frame, imu) else None
    above = list(origin.tree.ancestors(imu))
    bases = (frame for name in ("base_link", "base_footprint") for frame in above if frame.rpartition("/")[2] == name)
    return next(bases, None)


def differences(origin: Origin, robot: str, fit: Fit) -> Iterator[str]:
    """Say of the IMU and the antenna whether the URDF has them right, and if not, what its joint should say."""
    tree, found = origin.tree, fit.parameters
    imu, antenna = (origin.frames.get(source, "").lstrip("/") for source in (Source.IMU, Source.FIX))
    if "mounting" not in found or not (drawn := tree.pose(robot, imu)):
        return
    rotation = batch.from_euler(found["mounting"])
    turn = batch.to_rotation_vector(batch.multiply(rotation, batch.conjugate(drawn.rotation)))
    turn *= _is_clear(turn, fit.stddevs["mounting"], _LEAST_TURN).any()
    shift = np.zeros(3)
    if "imu_position" in fit.stddevs:  # Its height is above the axis on which the body rocks, which is no frame's.
        shift = np.subtract(found["imu_position"], drawn.position) * [1, 1, 0]
        shift *= _is_clear(shift, fit.stddevs["imu_position"], _LEAST_SHIFT)
    yield _difference(origin, robot, imu, turn, shift)

    if "antenna_position" in found and antenna != robot and (mast := tree.pose(robot, antenna)):
        arm = np.subtract(found["antenna_position"], found.get("imu_position", 0.0))
        shift = drawn.position + shift + arm - mast.position
        shift *= _is_clear(shift, fit.stddevs["antenna_position"], _LEAST_SHIFT)
        yield _difference(origin, robot, antenna, np.zeros(3), shift)


def _is_clear(change: Array, stddev: Array, least: float) -> Array:
    return np.asarray(abs(change) > np.maximum(_CLEARLY * stddev, least))


def _difference(origin: Origin, robot: str, frame: str, turn: Array, shift: Array) -> str:
    """`turn` and `shift` take the frame from where it is drawn to where it is, in the robot's axes."""
    if not (turn.any() or shift.any()):
        return f"{frame} is where the URDF puts it."
    errors = [f"turned by {math.degrees(np.linalg.norm(turn)):.1f} deg"] * bool(turn.any())
    errors += [f"moved by {np.linalg.norm(shift):.2f} m"] * bool(shift.any())
    text = f"{frame} is {' and '.join(errors)} from where the URDF puts it."
    if frame == robot or not (parent := origin.tree.parent(frame)) or not (above := origin.tree.pose(robot, parent)):
        return (
            f"The IMU's driver names {frame}, but it is {' and '.join(errors)} from that. Give it a frame of its own."
        )
    drawn = origin.tree.links[frame][1]
    xyz = drawn.position + batch.rotate_back(above.rotation, shift)
    turned = batch.multiply(batch.from_rotation_vector(batch.rotate_back(above.rotation, turn)), drawn.rotation)
    place, angles = listed(xyz.round(3) + 0.0, ".3f"), listed(batch.to_euler(turned).round(4) + 0.0, ".4f")
    return f'{text} The joint from {parent} should have <origin xyz="{place}" rpy="{angles}"/>'
