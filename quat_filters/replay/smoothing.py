"""Hindsight, for any filter: run it both ways through the recording, and weigh the two by their covariances."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from quat_filters.estimation.engine import Engine
from quat_filters.estimation.heading_record import UNKNOWN_YAW
from quat_filters.estimation.inputs.inbox import MOST_AHEAD, MOST_BEHIND
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.estimation.learning.learnt import Learnt
from quat_filters.estimation.settings import Settings
from quat_filters.geometry import batch
from quat_filters.geometry.quaternion import wrap
from quat_filters.geometry.vector import scale
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording
from quat_filters.recordings.result import Result
from quat_filters.replay.feeding import arrivals, feed

_GNSS = Source.FIX, Source.VELOCITY, Source.ATTITUDE
_ABOUT_TURN = np.array([0.0, 0.0, 1.0, 0.0])
_REUSE = 1.5  # by which a pass's doubt of the bias is widened for the next, which sees the same data
_BIAS_LEFT = 1e-4  # rad/s
_MOST_BIAS_LEFT = 0.003  # An axis that nothing has shown must not loosen the others.
_SCALE_LEFT = 0.0014
_PATIENCE = 3.0  # times as long that a pass can average the compass, once the gyro's errors are known
_NOISIEST = 10.0  # the parameter's limit
_CHUNK = 1 << 16  # rows fused at a time, to bound the memory


def smoothed(recording: Recording, settings: Settings, progress: Callable[[int], object]) -> Result:
    """Go forward, backward and forward again. Each pass starts from what the one before has learnt of the sensors."""
    count, fixed_error = len(recording.t), settings.estimation.orientation_stddev
    settings = settings.changed({"orientation_stddev": 0.0})
    engine = Engine(settings, None)
    first = feed(recording, engine, lambda done: progress(done // 3))
    if count < 2 or np.isnan(first.quat).all():
        return first
    events, causal = first.events, np.einsum("nii->ni", first.covariance).copy()
    del first
    if settings.filter == "eskf":
        settings = settings.changed({"eskf.field_noise": min(_PATIENCE * settings.tuning.field_noise, _NOISIEST)})

    engine = Engine(replace(_mirrored(settings), prior=_handed_on(engine.learnt()), runs_backward=True))
    backward = _backward(recording, engine, settings, lambda done: progress((count + done) // 3))
    engine = Engine(replace(settings, prior=_handed_on(engine.learnt())))
    result = feed(recording, engine, lambda done: progress((2 * count + done) // 3))
    for start in range(0, count - 1, _CHUNK):
        _fuse(result, backward, slice(start, min(start + _CHUNK, count - 1)))
    for start in range(0, count, _CHUNK):
        _limit(result.covariance[start : start + _CHUNK], causal[start : start + _CHUNK])
    if fixed_error > 0.0:
        result.covariance[~np.isnan(result.quat[:, 0])] = fixed_error**2 * np.eye(3)
    return replace(result, events=events)


def _handed_on(learnt: Learnt) -> Learnt:
    """Return a prior for a pass in the other direction, in which the gyro's bias has the other sign."""
    if not any(learnt.gyro_bias_stddev):
        return learnt
    bias_stddev = min(math.hypot(_REUSE * max(learnt.gyro_bias_stddev), _BIAS_LEFT), _MOST_BIAS_LEFT)
    scale_stddev = ((_SCALE_LEFT,) * 3,) * 3
    return Learnt(scale(learnt.gyro_bias, -1.0), (bias_stddev,) * 3, learnt.gyro_scale, scale_stddev, is_fresh=True)


def _mirrored(settings: Settings) -> Settings:
    """With time reversed, rates and velocities change sign. The body is turned about as well, so that a vehicle still
    travels along its x axis.
    """
    known = settings.calibration
    names = "gyro_bias", "gyro_temperature_slope", "gyro_g_sensitivity"
    changes: dict[str, Any] = {name: np.negative(getattr(known, name)) for name in names}
    changes |= {name: np.multiply(getattr(known, name), (-1, -1, 1)) for name in ("imu_position", "antenna_position")}
    roll, pitch, yaw = known.mounting
    changes["mounting"] = roll, pitch, wrap(yaw + math.pi)
    changes["heading_offset"] = wrap(settings.estimation.heading_offset - math.pi)
    return settings.changed({**changes, "gnss_delay": 0.0, "pose_delay": 0.0})


def _backward(recording: Recording, engine: Engine, settings: Settings, progress: Callable[[int], object]) -> Result:
    """Return the estimate from the future, for every sample but the last."""
    delays = dict.fromkeys(_GNSS, settings.estimation.gnss_delay) | {Source.POSE: settings.estimation.pose_delay}
    streams = {
        source: _reversed(source, stream, recording.t, delays.get(source, 0.0))
        for source, stream in recording.streams.items()
    }
    # Sample k covers the time since sample k - 1, so backward it leads to the attitude at k - 1.
    reverse = Recording(-recording.t[-2::-1], -recording.gyro[:0:-1], recording.accel[:0:-1], streams)
    result = feed(replace(reverse, origin=recording.origin), engine, progress)
    quat, bias = batch.multiply(result.quat[::-1], _ABOUT_TURN), result.gyro_bias[::-1] * [1, 1, -1]
    if Source.SET_POSE in streams:  # It holds for what follows it, which this pass meets first.
        result.covariance[:, 2, 2] += UNKNOWN_YAW
    return Result(recording.t[:-1], quat, result.covariance[::-1], bias, [])


def _reversed(source: Source, stream: Stream, t: Array, delay: float) -> Stream:
    before = np.minimum(arrivals(stream, t), len(t) - 1)
    age = t[before] - stream.t
    stamps = np.where((age >= -MOST_AHEAD) & (age <= MOST_BEHIND), stream.t, t[before]) - delay
    values = np.array(stream.values[::-1], dtype=float)
    if source == Source.VELOCITY:
        values[:, :3] *= -1
    elif source in (Source.POSE, Source.SET_POSE):
        values[:, :4] = batch.multiply(values[:, :4], _ABOUT_TURN)
    has_clock = t[-1] != t[0]
    return Stream(-stamps[::-1], values, None if has_clock else np.maximum(len(t) - 2 - before[::-1], 0))


def _fuse(forward: Result, backward: Result, rows: slice) -> None:
    """Replace these rows of the forward pass by the weighted mean of both."""
    for own, other in zip(_arrays(forward, rows), _arrays(backward, rows), strict=True):
        np.copyto(own, other, where=np.isnan(own))
        np.copyto(other, own, where=np.isnan(other))
    (quat, covariance, bias), (other_quat, other_covariance, other_bias) = (
        _arrays(forward, rows),
        _arrays(backward, rows),
    )
    variance, other_variance = np.einsum("nii->ni", covariance), np.einsum("nii->ni", other_covariance)
    tilt_share = variance[:, :2].sum(1) / (variance[:, :2].sum(1) + other_variance[:, :2].sum(1))
    yaw_share = variance[:, 2] / (variance[:, 2] + other_variance[:, 2])
    yaw_share[other_variance[:, 2] >= UNKNOWN_YAW] = 0.0  # Its origin is arbitrary.

    difference = batch.multiply(other_quat, batch.conjugate(quat))
    yaw = batch.wrap(2 * np.arctan2(difference[:, 2], difference[:, 3]))
    own = batch.multiply(batch.from_yaw(yaw_share * yaw), quat)
    other = batch.multiply(batch.from_yaw((yaw_share - 1) * yaw), other_quat)
    quat[:] = batch.slerp(own, other, tilt_share)
    bias += tilt_share[:, None] * (other_bias - bias)

    # The passes share their sensors' errors, so the covariances are averaged by weight and not halved.
    shares = np.column_stack([tilt_share, tilt_share, yaw_share])
    covariance[:] = _weighted(covariance, 1 - shares, yaw_share * yaw) + _weighted(
        other_covariance, shares, (yaw_share - 1) * yaw
    )


def _limit(covariance: Array, causal: Array) -> None:
    """Hindsight has all that the causal filter had. So where its bound on a variance is the looser, the other holds."""
    variance = np.einsum("nii->ni", covariance)
    limited = np.fmin(variance, causal)
    factor = np.sqrt(limited / variance)
    covariance *= factor[:, :, None] * factor[:, None, :]
    variance[:] = limited


def _weighted(covariance: Array, shares: Array, turn: Array) -> Array:
    """Turn covariances about the vertical, and scale each axis's variance by its share."""
    factor = np.sqrt(shares)[:, :, None] * batch.to_matrix(batch.from_yaw(turn))
    weighted = factor @ covariance @ factor.swapaxes(1, 2)
    return np.asarray((weighted + weighted.swapaxes(1, 2)) / 2)


def _arrays(result: Result, rows: slice) -> tuple[Array, Array, Array]:
    return result.quat[rows], result.covariance[rows], result.gyro_bias[rows]
