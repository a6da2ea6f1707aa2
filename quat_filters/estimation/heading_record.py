"""Which source the yaw rests on."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Tally
from quat_filters.estimation.inputs.sources import Source
from quat_filters.numerics import Array, zeros

UNKNOWN_YAW = math.pi**2 / 3  # rad^2: the variance of an angle that may be anything
_QUIET = 5.0  # s after which a heading source no longer counts; motion is given longer, as it comes and goes


@dataclass(slots=True)
class HeadingRecord:
    origin: HeadingSource = HeadingSource.NONE  # the strongest source that has ever steered the yaw
    source: HeadingSource = HeadingSource.NONE  # the strongest that does so now
    gnss_standing: float = 0.0  # s for which GNSS has counted as the source
    heard: Array = zeros(len(HeadingSource))

    def hear(self, source: HeadingSource, tally: Tally) -> None:
        """Note that a source has just steered the yaw."""
        self.heard[source.value] = tally.now + (3 * _QUIET if source == HeadingSource.GNSS_MOTION else _QUIET)
        if source > self.origin:
            self.origin = source
        if source > self.source:
            self._rest_on(source, tally)

    def age(self, dt: float, tally: Tally) -> None:
        self.gnss_standing += dt if self.source > HeadingSource.MAGNETOMETER else 0.0
        if self.source > HeadingSource.GYRO and self.heard[self.source.value] < tally.now:
            if self.heard[HeadingSource.GNSS_MOTION.value] > tally.now:
                self._rest_on(HeadingSource.GNSS_MOTION, tally)
            elif self.heard[HeadingSource.MAGNETOMETER.value] > tally.now:
                self._rest_on(HeadingSource.MAGNETOMETER, tally)
            else:
                self._rest_on(HeadingSource.GYRO, tally)

    def gnss_was_fleeting(self) -> bool:
        """Return whether GNSS set the yaw and was gone again within a second or two: too brief to outrank a field."""
        quiet = 3 * _QUIET if self.origin == HeadingSource.GNSS_MOTION else _QUIET
        is_gnss = HeadingSource.MAGNETOMETER < self.origin < HeadingSource.EXTERNAL_POSE
        return is_gnss and self.source <= HeadingSource.MAGNETOMETER and self.gnss_standing < quiet + 3.0

    def _rest_on(self, source: HeadingSource, tally: Tally) -> None:
        self.source = source
        tally.note(Source.IMU, Kind.HEADING_SOURCE, float(source.value))
