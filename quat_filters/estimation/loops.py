"""The entry points of the numerical code: one message, one sample, or a block of them."""

from __future__ import annotations

import math

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.events.tally import Request
from quat_filters.estimation.inputs.inbox import WIDTH
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.pipeline import Core
from quat_filters.geometry.quaternion import Quaternion, multiply, to_matrix
from quat_filters.geometry.vector import Matrix, Vector, apply, diagonal, read, rotate_covariance, subtract, write
from quat_filters.numerics import Array, entry, kernel

# The bits of a status. The heading's source is in those above them.
ALIGNED, SETTLED, AT_REST, DISTURBED, MAGNETIC_NORTH = 1, 2, 4, 8, 16
SOURCE_UNIT = 32

Output = tuple[Quaternion, Matrix, Vector, int]

_SETTLING_TIME = 1.0  # s
_SETTLED_TILT = 0.1**2  # rad^2
_UNKNOWN: Vector = (math.nan, math.nan, math.nan)


@kernel
def add_field(core: Core, stamp: float, x: float, y: float, z: float) -> None:
    slot = core.fields.put(stamp)
    core.fields.values[slot, 0], core.fields.values[slot, 1], core.fields.values[slot, 2] = x, y, z


@kernel
def add_message(core: Core, message: Array) -> None:
    """Queue a message of any other input, given as its source, its stamp and its values."""
    inbox = core.inbox(int(message[0]))
    slot = inbox.put(float(message[1]))
    for column in range(WIDTH):
        inbox.values[slot, column] = message[2 + column]
    core.is_aided = True


def add_sample(
    core: Core, stamp: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float
) -> tuple[Output, bool]:
    """Return the output, and whether the log needs attention."""
    core.add_imu(stamp, (gx, gy, gz), (ax, ay, az))
    return output(core), core.log.needs_python()


@entry
def add_block(
    core: Core,
    cursor: Array,
    imu: tuple[Array, Array, Array],
    fields: tuple[Array, Array, Array],
    messages: tuple[Array, Array],
    out: tuple[Array, Array, Array, Array],
) -> None:
    """Work through a block until it ends or the log needs attention.

    Arrays of vectors are flat. `cursor` holds the next sample, field and other message. Fields and messages
    each come with the index of the sample that they arrived before. The last of `out` takes `corrected_rate`,
    unless it is empty.
    """
    t, gyro, accel = imu
    field_before, field_t, field = fields
    message_before, message = messages
    quats, covariances, biases, rates = out
    sample, next_field, next_message = int(cursor[0]), int(cursor[1]), int(cursor[2])
    while sample < len(t) and not core.log.needs_python():
        while next_field < len(field_before) and field_before[next_field] <= sample:
            x, y, z = read(field, 3 * next_field)
            add_field(core, field_t[next_field], x, y, z)
            next_field += 1
        while next_message < len(message_before) and message_before[next_message] <= sample:
            add_message(core, message[next_message])
            next_message += 1
        cursor[0], cursor[1], cursor[2] = sample, next_field, next_message  # where to go on, should Python raise
        core.add_imu(float(t[sample]), read(gyro, 3 * sample), read(accel, 3 * sample))
        if core.log.request >= Request.REWIND:
            break
        quat, covariance, bias, _ = output(core)
        write(quats, 4 * sample, quat[:3])
        quats[4 * sample + 3] = quat[3]
        write(covariances, 9 * sample, covariance[0])
        write(covariances, 9 * sample + 3, covariance[1])
        write(covariances, 9 * sample + 6, covariance[2])
        write(biases, 3 * sample, bias)
        if len(rates) > 0:
            rate, variance = corrected_rate(core)
            write(rates, 6 * sample, rate)
            write(rates, 6 * sample + 3, variance)
        sample += 1
    cursor[0], cursor[1], cursor[2] = sample, next_field, next_message


@kernel
def corrected_rate(core: Core) -> tuple[Vector, Vector]:
    """Return the latest good rate less its known and learnt errors, in the body frame, and its variances."""
    filter_ = core.track.filter
    rate = subtract(core.gyro, filter_.gyro_bias)
    return subtract(rate, apply(filter_.gyro_scale, rate)), filter_.rate_variance(rate, max(core.clock.period, 1e-5))


@kernel
def output(core: Core) -> Output:
    """Return the attitude, its covariance, the gyro's bias and the status, in the output's world frame."""
    track, settings = core.track, core.settings
    quat, covariance, bias = track.attitude(), track.covariance(), track.filter.gyro_bias
    tilt_variance = covariance[0][0] + covariance[1][1]
    is_sound = 0.0 <= tilt_variance + covariance[2][2] < 1e12 and math.isfinite(quat[3] + bias[0] + bias[1] + bias[2])
    if track.aligned and not is_sound:
        core.log.note(Source.IMU, Kind.DIVERGED, 0.0)
        core.log.request = Request.RESTART

    status = SOURCE_UNIT * track.source.value + AT_REST * track.at_rest
    status += DISTURBED * (track.compass.disturbed and track.compass.is_live())
    if track.aligned and is_sound:
        is_settled = core.log.now - track.aligned_at >= _SETTLING_TIME and tilt_variance < 2 * _SETTLED_TILT
        status += ALIGNED + SETTLED * is_settled
    is_magnetic = track.origin == HeadingSource.MAGNETOMETER and not core.knows_declination
    status += MAGNETIC_NORTH * is_magnetic
    is_held = track.origin == HeadingSource.NONE and (settings.require_heading or settings.require_true_north)
    awaits_fix = settings.require_true_north and is_magnetic and math.isnan(core.declination_place[0])
    if not status & ALIGNED or is_held or awaits_fix:
        return (math.nan, math.nan, math.nan, math.nan), (_UNKNOWN, _UNKNOWN, _UNKNOWN), _UNKNOWN, status

    if core.world[3] != 1.0:
        quat, covariance = multiply(core.world, quat), rotate_covariance(to_matrix(core.world), covariance)
    if settings.orientation_stddev > 0.0:
        fixed = settings.orientation_stddev**2
        covariance = diagonal(fixed, fixed, fixed)
    return quat, covariance, bias, status
