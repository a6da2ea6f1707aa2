"""The complementary filter with a fuzzy gain, which stops trusting the accelerometer in a manoeuvre.

K. Narayanan (2010; see `reference`), sections 4.3 and 4.4, with his equation numbers. Each body axis has a controller
that lowers its gain as its tilt residual, or that residual's rate, grows. The gyro then carries the attitude through a
turn or a take-off. A filter that ignores large residuals would also ignore its own large errors, so a guard is added.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import IntEnum

from quat_filters.filters.base import Sample
from quat_filters.filters.complementary import Complementary, ComplementaryParameters
from quat_filters.filters.parts.reference import Trend, tilt_error
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import Quaternion, rotate, rotate_back
from quat_filters.geometry.vector import Vector, blend, norm, subtract
from quat_filters.numerics import kernel
from quat_filters.parameters import parameter

_GUARD_SMOOTHING = 3.0  # s
_TURNING = math.radians(1.0)  # rad/s about the vertical
_BEYOND_DOUBT = math.radians(15.0)  # A real acceleration that tilts the force so far also makes it 3.5 % longer.


class RuleTable(IntEnum):
    ZERO_OUTER = 0
    HALVING = 1


@dataclass(frozen=True)
class FuzzyParameters(ComplementaryParameters):
    rule_table: RuleTable = parameter(
        RuleTable.ZERO_OUTER, "The outermost rules give no gain, or half of their neighbours' as printed"
    )
    residual_width: float = parameter(
        0.035, "Spacing of the rules on the tilt residual", unit="rad", low=1e-4, high=3, tunable=True
    )
    residual_rate_width: float = parameter(
        0.0175, "Spacing of the rules on the residual's rate", unit="rad/s", low=1e-4, high=100, tunable=True
    )
    residual_time: float = parameter(
        0.5, "Smoothing of the residual and its rate; 0 takes raw differences", unit="s", low=0, high=100, tunable=True
    )
    guard_time: float = parameter(
        60.0, "Trust a residual that lasts this long outside a turn; 0 is no guard", unit="s", low=0, tunable=True
    )


@dataclass(slots=True)
class LockOutGuard:
    """Tells a wrong attitude from a manoeuvre, by the mean specific force in the estimated world frame."""

    force: Vector = (0.0, 0.0, GRAVITY)
    turn_rate: float = 0.0
    waited: float = 0.0  # s for which the force has leant, outside turns
    tripped: bool = False

    def watch(self, force: Vector, turn_rate: float, parameters: FuzzyParameters, dt: float) -> None:
        share = dt / (_GUARD_SMOOTHING + dt)
        self.force = blend(self.force, force, share)
        self.turn_rate += (turn_rate - self.turn_rate) * share
        x, y, z = self.force
        lean = math.atan2(math.sqrt(x * x + y * y), z)
        # A level acceleration lengthens the force and leaves its vertical part at g. A wrong tilt does the reverse.
        accelerating = norm(self.force) - GRAVITY > GRAVITY - z

        if parameters.guard_time == 0.0 or lean < 0.5 * parameters.residual_width:
            self.waited, self.tripped = 0.0, False
        elif lean > parameters.residual_width and not (accelerating and abs(self.turn_rate) > _TURNING):
            self.waited += dt
            if self.waited > parameters.guard_time or (lean > _BEYOND_DOUBT and not accelerating):
                self.tripped = True


@dataclass(slots=True)
class FuzzyComplementary(Complementary):
    parameters: FuzzyParameters = FuzzyParameters()
    x_residual: Trend = field(default_factory=Trend)
    y_residual: Trend = field(default_factory=Trend)
    z_residual: Trend = field(default_factory=Trend)  # Zero while level; it stands in for an upright axis.
    guard: LockOutGuard = field(default_factory=LockOutGuard)

    def weigh(self, quat: Quaternion, force: Vector, sample: Sample) -> tuple[Vector, float, float]:
        turn_rate = rotate(quat, subtract(sample.gyro, self.gyro_bias))[2]
        self.guard.watch(rotate(quat, force), turn_rate, self.parameters, sample.dt)
        # After a rough start or a gap, a large residual is our own error until the full gain has worn it down.
        self.tilt_doubt /= 1.0 + self.parameters.gain * sample.dt

        x, y, z = rotate_back(quat, tilt_error(quat, force))
        x_gain = self.control(self.x_residual, 2.0 * x, sample.dt)
        y_gain = self.control(self.y_residual, 2.0 * y, sample.dt)
        z_gain = self.control(self.z_residual, 2.0 * z, sample.dt)
        east, north, _ = rotate(quat, (x_gain * x, y_gain * y, z_gain * z))  # (4.11), (4.12)
        return (east, north, 0.0), min(x_gain, y_gain, z_gain), x_gain  # Heading takes roll's gain (section 4.4).

    def control(self, residual: Trend, angle: float, dt: float) -> float:
        """Return one channel's gain."""
        parameters = self.parameters
        residual.follow(angle, parameters.residual_time, dt)
        if self.guard.tripped or self.tilt_doubt > parameters.residual_width**2:
            return parameters.gain
        outermost = 0.125 if parameters.rule_table == RuleTable.HALVING else 0.0
        by_size = _rules(residual.value / parameters.residual_width, outermost)
        return parameters.gain * by_size * _rules(residual.rate / parameters.residual_rate_width, outermost)  # (2.51)


@kernel
def _rules(position: float, outermost: float) -> float:
    """Return the weighted sum of one input's seven rules, which are triangles centred at -3 to 3 (figure 2.4).

    Each rule of the 7x7 table is the product of two of these, so the table's weighted sum is the product of two sums.
    """
    outputs = (1.0, 0.5, 0.25, outermost)
    distance = min(abs(position), 3.0)
    inner = min(int(distance), 2)
    return outputs[inner] + (outputs[inner + 1] - outputs[inner]) * (distance - inner)
