"""What the estimator gives for one sample."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from quat_filters.estimation import entry_points
from quat_filters.estimation.events.kinds import HeadingSource
from quat_filters.estimation.learning.aid_records import AidRecord, aids_of
from quat_filters.estimation.learning.installation import Estimate, installation_of
from quat_filters.estimation.settings import Settings
from quat_filters.filters.base import Vehicle
from quat_filters.geometry.quaternion import Quaternion
from quat_filters.numerics import Array


@dataclass(frozen=True)
class Status:
    aligned: bool  # the tilt has been found
    settled: bool  # and the start's large error has died down
    heading_aligned: bool  # a heading source has set the yaw; until then its origin is arbitrary
    heading_source: str  # none, gyro (a source went quiet), magnetometer, gnss_motion, gnss_attitude or external_pose
    at_rest: bool
    disturbed: bool  # the magnetic field is not the usual one
    magnetic_north: bool = False  # the yaw is from the magnetometer, and no declination is known
    vehicle: str = "generic"  # whose motion model is in use, whether it was named or found; generic for none


class State:
    """The estimate at one IMU sample. Its numbers are NaN where no attitude is claimed."""

    __slots__ = ("_output", "_settings", "_summary", "t")

    def __init__(
        self, t: float, output: entry_points.Output, summary: Array | None = None, settings: Settings | None = None
    ) -> None:
        self.t = t
        self._output, self._summary, self._settings = output, summary, settings

    @property
    def quat(self) -> Array:
        """(4,) x, y, z, w."""
        return np.array(self._output[0])

    @property
    def covariance(self) -> Array:
        """(3, 3) rad^2, about the world's axes."""
        return np.array(self._output[1])

    @property
    def gyro_bias(self) -> Array:
        """(3,) rad/s, in the frame whose attitude this is."""
        return np.array(self._output[2])

    @property
    def status(self) -> Status:
        return decode_status(self._output[3])

    @property
    def aids(self) -> dict[str, AidRecord]:
        """By each aid's name, its test ratio and whether it is in use. Only the default filter has them."""
        return {} if self._summary is None else aids_of(self._summary)

    @property
    def installation(self) -> dict[str, Estimate]:
        """By each parameter's name, what the default filter has learnt of it."""
        return {} if self._summary is None or self._settings is None else installation_of(self._summary, self._settings)

    @property
    def has_attitude(self) -> bool:
        return not math.isnan(self._output[0][3])

    def __repr__(self) -> str:
        return f"State(t={self.t}, quat={self.quat}, status={self.status})"


def plain_attitude(state: State) -> tuple[Quaternion, tuple[float, ...]]:
    """Return the quaternion and the flat covariance without making arrays, which a node would pay for each sample."""
    quat, (x, y, z), _, _ = state._output
    return quat, (*x, *y, *z)


@functools.cache
def decode_status(bits: int) -> Status:
    source = HeadingSource(bits // entry_points.SOURCE_UNIT)
    return Status(
        aligned=bool(bits & entry_points.ALIGNED),
        settled=bool(bits & entry_points.SETTLED),
        heading_aligned=source != HeadingSource.NONE,
        heading_source=source.name.lower(),
        at_rest=bool(bits & entry_points.AT_REST),
        disturbed=bool(bits & entry_points.DISTURBED),
        magnetic_north=bool(bits & entry_points.MAGNETIC_NORTH),
        vehicle=Vehicle(bits % entry_points.SOURCE_UNIT // entry_points.VEHICLE_UNIT).name.lower(),
    )
