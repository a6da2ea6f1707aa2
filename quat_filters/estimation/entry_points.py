"""The entry points of the numerical code: one message, one sample, or a block of them."""

from __future__ import annotations

import math

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Request
from quat_filters.estimation.inputs.inbox import WIDTH
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.pipeline import Pipeline
from quat_filters.geometry.quaternion import Quaternion, multiply, to_matrix
from quat_filters.geometry.vector import Matrix, Vector, apply, diagonal, read, rotate_covariance, subtract, write
from quat_filters.numerics import Array, entry, kernel

# The bits of a status. The vehicle whose model is in use, and the heading's source, are in those above them.
ALIGNED, SETTLED, AT_REST, DISTURBED, MAGNETIC_NORTH = 1, 2, 4, 8, 16
NEW_SUMMARY = 32
VEHICLE_UNIT, SOURCE_UNIT = 64, 256

Output = tuple[Quaternion, Matrix, Vector, int]

_SETTLING_TIME = 1.0  # s
_SETTLED_TILT = 0.1**2  # rad^2
_UNKNOWN: Vector = (math.nan, math.nan, math.nan)


@kernel
def add_field(pipeline: Pipeline, stamp: float, x: float, y: float, z: float) -> None:
    slot = pipeline.fields.put(stamp, pipeline.tally)
    pipeline.fields.values[slot, 0], pipeline.fields.values[slot, 1], pipeline.fields.values[slot, 2] = x, y, z


@kernel
def add_message(pipeline: Pipeline, message: Array) -> None:
    """Queue a message of any other input, given as its source, its stamp and its values."""
    inbox = pipeline.inbox(int(message[0]))
    slot = inbox.put(float(message[1]), pipeline.tally)
    for column in range(WIDTH):
        inbox.values[slot, column] = message[2 + column]
    pipeline.is_aided = True


def add_sample(
    pipeline: Pipeline, stamp: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float
) -> tuple[Output, bool]:
    """Return the output, and whether the tally needs attention."""
    pipeline.add_imu(stamp, (gx, gy, gz), (ax, ay, az))
    return output(pipeline), pipeline.tally.needs_python()


@entry
def add_block(
    pipeline: Pipeline,
    cursor: Array,
    imu: tuple[Array, Array, Array],
    fields: tuple[Array, Array, Array],
    messages: tuple[Array, Array],
    out: tuple[Array, Array, Array, Array],
    epochs: Array,
) -> None:
    """Work through a block until it ends or the tally needs attention.

    Arrays of vectors are flat. `cursor` holds the next sample, field, other message and row of `epochs`.
    Fields and messages
    each come with the index of the sample that they arrived before. The last of `out` takes `corrected_rate`,
    unless it is empty. `epochs` takes a sample's index and the aids' part of each new summary.
    """
    t, gyro, accel = imu
    field_before, field_t, field = fields
    message_before, message = messages
    quats, covariances, biases, rates = out
    sample, next_field, next_message = int(cursor[0]), int(cursor[1]), int(cursor[2])
    while sample < len(t) and not pipeline.tally.needs_python():
        while next_field < len(field_before) and field_before[next_field] <= sample:
            x, y, z = read(field, 3 * next_field)
            add_field(pipeline, field_t[next_field], x, y, z)
            next_field += 1
        while next_message < len(message_before) and message_before[next_message] <= sample:
            add_message(pipeline, message[next_message])
            next_message += 1
        cursor[0], cursor[1], cursor[2] = sample, next_field, next_message  # where to go on, should Python raise
        pipeline.add_imu(float(t[sample]), read(gyro, 3 * sample), read(accel, 3 * sample))
        if pipeline.tally.request >= Request.REWIND:
            break
        quat, covariance, bias, _ = output(pipeline)
        write(quats, 4 * sample, quat[:3])
        quats[4 * sample + 3] = quat[3]
        write(covariances, 9 * sample, covariance[0])
        write(covariances, 9 * sample + 3, covariance[1])
        write(covariances, 9 * sample + 6, covariance[2])
        write(biases, 3 * sample, bias)
        if len(rates) > 0:
            rate, variance = corrected_rate(pipeline)
            write(rates, 6 * sample, rate)
            write(rates, 6 * sample + 3, variance)
        if pipeline.has_new_summary:
            row = epochs[cursor[3]]
            row[0], cursor[3] = sample, cursor[3] + 1
            for column in range(len(row) - 1):
                row[1 + column] = pipeline.summary[column]
        sample += 1
    cursor[0], cursor[1], cursor[2] = sample, next_field, next_message


@kernel
def corrected_rate(pipeline: Pipeline) -> tuple[Vector, Vector]:
    """Return the latest good rate less its known and learnt errors, in the body frame, and its variances."""
    filter_ = pipeline.driver.filter()
    rate = subtract(pipeline.readings.gyro, filter_.gyro_bias)
    return subtract(rate, apply(filter_.gyro_scale, rate)), filter_.rate_variance(
        rate, max(pipeline.clock.period, 1e-5)
    )


@kernel
def output(pipeline: Pipeline) -> Output:
    """Return the attitude, its covariance, the gyro's bias and the status, in the output's world frame."""
    driver, record, settings = pipeline.driver, pipeline.driver.record(), pipeline.settings
    quat, covariance, bias = driver.attitude(), driver.covariance(), driver.filter().gyro_bias
    tilt_variance = covariance[0][0] + covariance[1][1]
    is_sound = 0.0 <= tilt_variance + covariance[2][2] < 1e12 and math.isfinite(quat[3] + bias[0] + bias[1] + bias[2])
    if pipeline.is_aligned and not is_sound:
        pipeline.tally.note(Source.IMU, Kind.DIVERGED, 0.0)
        pipeline.tally.request = Request.RESTART

    status = SOURCE_UNIT * record.source + AT_REST * driver.is_at_rest() + NEW_SUMMARY * pipeline.has_new_summary
    status += VEHICLE_UNIT * driver.vehicle()
    status += DISTURBED * (driver.is_disturbed() and pipeline.readings.magnetometer.is_live())
    if pipeline.is_aligned and is_sound:
        is_settled = pipeline.tally.now - pipeline.aligned_at >= _SETTLING_TIME and tilt_variance < 2 * _SETTLED_TILT
        status += ALIGNED + SETTLED * is_settled
    is_magnetic = record.origin == HeadingSource.MAGNETOMETER and not pipeline.knows_declination
    status += MAGNETIC_NORTH * is_magnetic
    is_held = record.origin == HeadingSource.NONE and (settings.require_heading or settings.require_true_north)
    awaits_fix = settings.require_true_north and is_magnetic and math.isnan(pipeline.declination_place[0])
    if not status & ALIGNED or is_held or awaits_fix:
        return (math.nan, math.nan, math.nan, math.nan), (_UNKNOWN, _UNKNOWN, _UNKNOWN), _UNKNOWN, status

    if pipeline.world[3] != 1.0:
        quat, covariance = multiply(pipeline.world, quat), rotate_covariance(to_matrix(pipeline.world), covariance)
    if settings.orientation_stddev > 0.0:
        fixed = settings.orientation_stddev**2
        covariance = diagonal(fixed, fixed, fixed)
    return quat, covariance, bias, status
