"""What a run has learnt of its sensors, for a later run to start from."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.geometry.vector import ZERO, ZERO_MATRIX, Matrix, Vector


@dataclass(frozen=True)
class Learnt:
    """Whole errors, `Calibration`'s share included, in each sensor's own frame and units.

    A standard deviation of zero means that nothing is known of that error.
    """

    gyro_bias: Vector = ZERO  # rad/s
    gyro_bias_stddev: Vector = ZERO
    gyro_scale: Matrix = ZERO_MATRIX  # the share of the rate that the gyro reads too much
    gyro_scale_stddev: Matrix = ZERO_MATRIX
    accel_bias: Vector = ZERO  # m/s^2
    accel_bias_stddev: Vector = ZERO
    hard_iron: Vector = ZERO  # message units
    hard_iron_stddev: Vector = ZERO
    is_fresh: bool = False  # whether it comes from the same recording, and so cannot be stale
