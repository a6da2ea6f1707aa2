"""How hard the body accelerates by its IMU, and by the GNSS velocity. Only sizes are compared, so yaw plays no part."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.inputs.message import Message
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.vector import ZERO, Vector, blend, scale, squared, subtract
from quat_filters.numerics import kernel


@dataclass(slots=True)
class Accelerations:
    by_imu: Vector = ZERO
    lasting: Vector = ZERO  # the part of that which an error of tilt may have caused
    by_gnss: Vector = ZERO
    # Their mean squares, in (m/s^2)^2.
    felt: float = 0.0
    seen: float = 0.0

    def feel(self, change: Vector, dt: float) -> None:
        """Take the change of velocity over an epoch."""
        self.by_imu = blend(self.by_imu, scale(change, 1 / dt), min(dt / tuning.ACCELERATION_TIME, 1.0))
        self.lasting = blend(self.lasting, self.by_imu, min(dt / tuning.RECENT_TIME, 1.0))
        self.felt = _mean_square(self.felt, subtract(self.by_imu, self.lasting), dt)

    def see(self, velocity: Message) -> None:
        dt = velocity.interval
        self.by_gnss = blend(self.by_gnss, scale(velocity.step, 1 / dt), min(dt / tuning.ACCELERATION_TIME, 1.0))
        self.seen = _mean_square(self.seen, self.by_gnss, dt)

    def are_unmatched(self) -> bool:
        return self.felt > tuning.UNMATCHED_RATIO * self.seen + tuning.POOR_ACCEL**2


@kernel
def _mean_square(mean: float, acceleration: Vector, dt: float) -> float:
    """One spike must not be remembered for long, so nothing counts for more than gravity."""
    return mean + min(dt / tuning.TEST_TIME, 1.0) * (min(squared(acceleration), GRAVITY**2) - mean)
