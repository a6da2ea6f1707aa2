"""The units and the sign that a table does not state: from physics, or else from its layout, or else by asking."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quat_filters.estimation.inputs.sources import Stream
from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array
from quat_filters.recordings.checks import physics
from quat_filters.recordings.checks.stretches import Stretches
from quat_filters.recordings.flags.questions import Question
from quat_filters.recordings.flags.units import DEGREE, unit_text
from quat_filters.recordings.recording import Reference
from quat_filters.recordings.reference import interpolate
from quat_filters.recordings.tables.columns.sensors import Sensor
from quat_filters.recordings.tables.loggers import has_sign_of_ios

_FAST_SPIN = 15.0  # rad/s: hardly anything keeps this up for seconds
_WIDEST_RANGE = 5000.0  # deg/s


def accel_unit(sensor: Sensor, t: Array, gyro: Array, accel: Array) -> tuple[str, str]:
    """Return the unit, and the reason for it."""
    if not (reading := physics.gravity_reading(accel, Stretches.of(t, gyro, accel))):
        return "m/s^2", "for want of gravity to tell by"
    if unit := physics.accel_unit(reading):
        return unit, "from gravity's length"
    raise Question(
        f"{sensor.table.path} does not give the accelerometer's unit, and it reads {reading:.4g} for gravity, which "
        "fits no usual one. --unit accel takes the m/s^2 of one count.",
        *("--unit", f"accel={unit_text('accel', GRAVITY / reading)}"),
    )


def accel_sign(sensor: Sensor, accel: Array, unit: str) -> tuple[int, str]:
    """Return the sign, and any remark. iOS reads -1 g upward, which no motion tells from being upside down."""
    is_phone = sensor.table.logger.is_phone
    is_ios = has_sign_of_ios(sensor.table.path.parent) if is_phone else None
    if is_ios is not None:
        return (-1, "it is negated, as Metadata.csv says that it has the sign of iOS") if is_ios else (1, "")
    if is_phone and unit == "g":
        return -1, "it is negated, as a phone that logs in g runs iOS (--unit accel=g leaves it)"
    if (is_phone or unit == "g") and np.mean(accel[:, 2] < -GRAVITY / 2) > 0.5:
        if unit == "g" and not any(sensor.units):
            raise Question(
                f"In {sensor.table.path}, z reads -1: give --unit accel=-g if the log has the sign of iOS, or "
                "--unit accel=g if the sensor was upside down.",
                *("--unit", "accel=-g"),
            )
        return 1, f"the sensor is taken to be upside down: give --unit accel=-{unit} if the log has the sign of iOS"
    if is_phone and "total" not in sensor.table.label.lower():  # Only Android logs the total.
        return 1, f"the phone is taken to run Android: for iOS, give --unit accel=-{unit}"
    return 1, ""


def gyro_unit(
    sensor: Sensor, t: Array, gyro: Array, accel: Array, field: Stream | None, reference: Reference | None
) -> tuple[str, str]:
    """Return the unit, and the reason for it."""
    stretches, rates = Stretches.of(t, gyro, accel), physics.sample(gyro)
    fitted, peak = physics.gyro_scale(t, gyro, accel), np.percentile(np.nan_to_num(abs(rates)).max(axis=1), 99)
    is_counts = peak > _WIDEST_RANGE or np.array_equal(rates, rates.round(), equal_nan=True)
    logger, is_odd = sensor.table.logger, bool(fitted and not physics.gyro_unit(fitted))

    def scales() -> Iterator[float | None]:
        if stretches and reference:
            yield physics.reference_scale(stretches, reference.quat)
        mend = physics.gyro_mend(gyro, stretches, physics.gravity_reading(accel, stretches))
        if mend and not (mend[0] == DEGREE and (is_counts or (is_odd and (fitted or 0) < DEGREE and peak > 500))):
            yield mend[0]
        if "gyro" not in logger.units:
            yield fitted
            if field:
                yield physics.gyro_scale(t, gyro, interpolate(field.t, field.values, t))
            if stretches and physics.sustained_rate(stretches) > _FAST_SPIN and not (is_counts or is_odd):
                yield DEGREE

    if unit := next(filter(None, (physics.gyro_unit(scale) for scale in scales() if scale)), None):
        return unit, "from how the sensor turns"
    if "gyro" in logger.units:
        return logger.units["gyro"], f"as {logger.name} has it"
    guess = "deg/s" if peak > math.pi else "rad/s"
    if fitted and (is_counts or peak > 500):
        guess = unit_text("gyro", fitted)
    raise Question(
        f"{sensor.table.path} does not give the gyro's unit, and the motion in it does not settle that: it may be "
        "rad/s, deg/s, or counts, for which --unit gyro takes the rad/s of one.",
        *("--unit", f"gyro={guess}"),
    )
