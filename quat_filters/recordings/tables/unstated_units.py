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
from quat_filters.recordings.flags.units import DEGREE, UNKNOWN_COUNT, unit_text
from quat_filters.recordings.recording import Reference
from quat_filters.recordings.reference import interpolate
from quat_filters.recordings.tables.columns.sensors import Sensor
from quat_filters.recordings.tables.loggers import has_sign_of_ios

_FAST_SPIN = 15.0  # rad/s: hardly anything keeps this up for seconds
_SLOWEST_PEAK, _FASTEST_PEAK = 0.03, 20.0  # rad/s, of what is not at rest
_CLEAR = 0.9  # the agreement with gravity from which a fitted scale is good to a tenth
_WIDEST_RANGE = 5000.0  # deg/s
# At rest, a gyro's noise and bias are under the first figures in rad/s. Over the second, they can only be deg/s,
# and over the third not even that.
_NOISES, _BIASES = (0.01, 0.04, 2.0), (0.1, 0.2, 20.0)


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
                "--unit accel=g if its z axis pointed down. No motion tells the two apart.",
                *("--unit", "accel=-g"),
                blank="UNIT",
            )
        return 1, f"the sensor is taken to be upside down: give --unit accel=-{unit} if the log has the sign of iOS"
    if is_phone and "total" not in sensor.table.label.lower():  # Only Android logs the total.
        return 1, f"the phone is taken to run Android: for iOS, give --unit accel=-{unit}"
    if sensor.table.logger.is_autopilot:
        return (
            1,
            "the axes are kept as the autopilot's, forward, right and down (--param mounting=3.14159,0,0 turns them)",
        )
    return 1, ""


def gyro_unit(
    sensor: Sensor, t: Array, gyro: Array, accel: Array, field: Stream | None, reference: Reference | None
) -> tuple[str, str]:
    """Return the unit, and the reason for it."""
    stretches, rates = Stretches.of(t, gyro, accel), physics.sample(gyro)
    fitted, peak = physics.gyro_scale(t, gyro, accel), np.percentile(np.nan_to_num(abs(rates)).max(axis=1), 99)
    is_counts = peak > _WIDEST_RANGE or np.array_equal(rates, rates.round(), equal_nan=True)
    logger, is_odd = sensor.table.logger, bool(fitted and not physics.gyro_unit(fitted))

    is_clear = physics.agreement(t, gyro, accel) > _CLEAR

    def scales() -> Iterator[float | None]:
        if stretches and reference:
            yield physics.reference_scale(stretches, reference.quat)
        mend = physics.gyro_mend(gyro, stretches, physics.gravity_reading(accel, stretches))
        if mend and not (mend[0] == DEGREE and (is_counts or (is_odd and (fitted or 0) < DEGREE and peak > 500))):
            yield mend[0]
        if "gyro" not in logger.units and (is_clear or not is_counts):
            yield fitted
            if field:
                yield physics.gyro_scale(t, gyro, interpolate(field.t, field.values, t))
            if stretches and physics.sustained_rate(stretches) > _FAST_SPIN and not (is_counts or is_odd):
                yield DEGREE

    if unit := next(filter(None, (physics.gyro_unit(scale) for scale in scales() if scale)), None):
        return unit, "from how the sensor turns"
    if "gyro" in logger.units:
        return logger.units["gyro"], f"as {logger.name} has it"
    problem = f"{sensor.table.path} does not give the gyro's unit."
    if fitted and is_clear and (is_counts or peak > 500):
        evidence = "It seems to be counts, and how gravity turns gives the rad/s of one only to about a tenth."
        raise Question(f"{problem} {evidence}", "--unit", f"gyro={unit_text('gyro', fitted)}")
    if is_counts or (is_odd and peak > 500):
        evidence = "It seems to be counts, and the motion does not tell the rad/s of one: see its data sheet."
        raise Question(f"{problem} {evidence}", "--unit", "gyro=deg/s", blank=UNKNOWN_COUNT)
    likely, evidence = _by_rest(t, gyro, accel) or _by_drift(stretches, float(peak))
    value = likely or ("deg/s" if peak > math.pi else "rad/s")
    raise Question(f"{problem} {evidence}", "--unit", f"gyro={value}", blank="" if likely else "UNIT")


def _by_rest(t: Array, gyro: Array, accel: Array) -> tuple[str | None, str] | None:
    """Return the unit in which the gyro is as still as gravity says, if it is ever at rest, and the evidence."""
    if not (found := physics.rates_at_rest(t, gyro, accel)):
        return None
    noise, bias = found
    text = f"While gravity stands still it reads a bias of {bias:.2g} and a noise of {noise:.2g}, which"
    level = max(int(np.searchsorted(_NOISES, noise)), int(np.searchsorted(_BIASES, bias)))
    return [
        ("rad/s", f"{text} is usual in rad/s. The check cannot rule out a very good gyro in deg/s."),
        (None, f"{text} could be a poor gyro in rad/s or a good one in deg/s."),
        ("deg/s", f"{text} is too much for rad/s. The check cannot tell deg/s from a smaller unit."),
        (None, f"{text} is too much for rad/s or deg/s. --unit gyro also takes the rad/s of one count."),
    ][level]


def _by_drift(stretches: Stretches | None, peak: float) -> tuple[str | None, str]:
    """Return the unit that the fastest rate suggests, unless the gyro then turns the sensor away from gravity."""
    unit, scale = ("deg/s", DEGREE) if peak > math.pi else ("rad/s", 1.0)
    is_usual = _SLOWEST_PEAK < peak <= math.pi or _FASTEST_PEAK < peak < 500  # A runner's hand is between the two.
    if stretches and is_usual and physics.keeps_gravity(stretches, scale):
        return unit, f"It reads up to {peak:.3g}, and in {unit} that agrees with gravity. The motion does not prove it."
    return None, "The motion does not tell whether it is rad/s, deg/s or counts; --unit gyro takes the rad/s of one."
