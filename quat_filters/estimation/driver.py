"""What the pipeline asks of whatever drives its filter."""

from __future__ import annotations

from typing import ClassVar, Protocol

from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.heading_record import HeadingRecord
from quat_filters.estimation.inputs.readings import Readings
from quat_filters.filters.base import Filter, Vehicle
from quat_filters.geometry.quaternion import Quaternion
from quat_filters.geometry.vector import Matrix, Vector
from quat_filters.numerics import Array


class Driver(Protocol):
    """`Reporter` drives the default filter, and `Supervisor` the others. An `age` is in s before the current sample."""

    reads_held_field: ClassVar[bool]  # whether it needs a field at the samples between the magnetometer's messages

    def filter(self) -> Filter: ...

    def record(self) -> HeadingRecord: ...

    def attitude(self) -> Quaternion:
        """Return the one to publish, body to ENU."""

    def covariance(self) -> Matrix:
        """Return that of `attitude`. An arbitrary yaw has the variance of an angle that may be anything."""

    def north(self) -> Vector:
        """Return the magnetic field's direction in the world."""

    def is_at_rest(self) -> bool: ...

    def vehicle(self) -> Vehicle:
        """Return the one whose motion model is in use."""

    def is_disturbed(self) -> bool: ...

    def knows_velocity(self) -> bool:
        """Return whether GNSS holds the velocity, so that a manoeuvre cannot pass for a tilt."""

    def rests_on_antennas(self) -> bool:
        """Return whether their heading has set the yaw, and nothing else could have outvoted it."""

    def has_field(self) -> bool:
        """Return whether a magnetic field has been taken as the Earth's."""

    def summarise(self, summary: Array) -> bool:
        """Fill in a summary if this sample has changed it, and return whether so."""

    def catch_up(self) -> None:
        """Do the work that the last sample has put off until its attitude was published."""

    def forget_field(self) -> None:
        """Let the next field set the yaw again, as the tilt that the first was seen at has proved wrong."""

    def keeps_attitude(self, tilt: float) -> bool:
        """Return whether the attitude outlasts a jump of the clock, after which gravity seems `tilt` rad away."""

    def forget_past(self, yaw_variance: float) -> None:
        """Compare no later message with the motion before a gap."""

    def step(self, dt: float, readings: Readings, tally: Tally) -> None:
        """Advance the filter by one sample."""

    def remember(self, dt: float, readings: Readings) -> None:
        """Keep this sample's motion, for messages that come late."""

    def take_field(self, readings: Readings, tally: Tally) -> None:
        """Each `take_` method finds its message in `readings`."""

    def take_speed(self, readings: Readings, age: float) -> None: ...

    def take_fix(self, readings: Readings, age: float, tally: Tally) -> None: ...

    def take_velocity(self, readings: Readings, age: float, tally: Tally) -> None: ...

    def takes_attitude_now(self, age: float) -> bool: ...

    def take_attitude(self, readings: Readings, age: float, offset: float, tally: Tally) -> None: ...

    def take_pose(self, readings: Readings, age: float, tally: Tally) -> None: ...

    def review(self, dt: float, readings: Readings, tally: Tally) -> None:
        """Look back over the monitor's last window."""

    def set_declination(self, change: float, tally: Tally) -> None: ...
