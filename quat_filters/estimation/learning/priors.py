"""Between a `Learnt`, in the sensors' frames, and a filter's state, in the body's."""

from __future__ import annotations

from typing import Any

import numpy as np

from quat_filters.estimation.learning.learnt import Learnt
from quat_filters.estimation.parameters import Calibration
from quat_filters.estimation.pipeline import Pipeline
from quat_filters.filters.eskf import Eskf
from quat_filters.filters.eskf.state import ACCEL_BIAS, GYRO_BIAS, GYRO_SCALE, HARD_IRON
from quat_filters.geometry.quaternion import from_euler, to_matrix
from quat_filters.geometry.vector import subtract
from quat_filters.numerics import Array


def learnt_by(pipeline: Pipeline, calibration: Calibration) -> Learnt:
    filter_, magnetometer, back = pipeline.driver.filter(), pipeline.readings.magnetometer, _mounting(calibration).T
    if not pipeline.is_aligned:
        return Learnt()
    if not isinstance(filter_, Eskf):
        return Learnt(_tuples(back @ filter_.gyro_bias), _tuples(np.sqrt(filter_.rate_variance((0.0, 0.0, 0.0), 1.0))))
    leader = filter_.bank.leader().state

    def error(start: int, value: Any, to_sensor: Array, known: Any = 0.0) -> list[Any]:
        span, shape = slice(start, start + np.size(value)), np.shape(value)
        variance = np.diag(to_sensor @ leader.covariance[span, span] @ to_sensor.T)
        return [_tuples(np.reshape(x, shape)) for x in (to_sensor @ np.ravel(value) + known, np.sqrt(abs(variance)))]

    parts = error(GYRO_BIAS, filter_.gyro_bias, back) + error(GYRO_SCALE, filter_.gyro_scale, np.kron(back, back))
    to_accelerometer = np.linalg.pinv(calibration.accel_matrix) @ back
    parts += error(ACCEL_BIAS, filter_.accel_bias, to_accelerometer, calibration.accel_bias)
    if magnetometer.factor > 0.0:
        to_magnetometer = np.linalg.pinv(magnetometer.correction) / magnetometer.factor
        parts += error(HARD_IRON, leader.vector(HARD_IRON), to_magnetometer, magnetometer.hard_iron)
    return Learnt(*parts)


def start_from(prior: Learnt, pipeline: Pipeline, calibration: Calibration) -> None:
    """Call this on a new pipeline, before its magnetometer is calibrated."""
    filter_, mounting = pipeline.driver.filter(), _mounting(calibration)
    if any(prior.gyro_bias_stddev):
        filter_.gyro_bias = _tuples(mounting @ prior.gyro_bias)
    if any(prior.hard_iron_stddev):
        known = calibration.mag_bias_x, calibration.mag_bias_y, calibration.mag_bias_z
        pipeline.readings.magnetometer.prior_iron = subtract(prior.hard_iron, known)
    if isinstance(filter_, Eskf):
        accel_bias = mounting @ calibration.accel_matrix @ subtract(prior.accel_bias, calibration.accel_bias)
        filter_.stored.may_be_stale = not prior.is_fresh
        for first, values, stddevs in (
            (GYRO_BIAS, mounting @ prior.gyro_bias, prior.gyro_bias_stddev),
            (ACCEL_BIAS, accel_bias, prior.accel_bias_stddev),
            (GYRO_SCALE, np.ravel(mounting @ prior.gyro_scale @ mounting.T), prior.gyro_scale_stddev),
        ):
            span = slice(first, first + len(values))
            filter_.stored.values[span], filter_.stored.stddevs[span] = values, np.max(stddevs)


def _mounting(calibration: Calibration) -> Array:
    return np.array(to_matrix(from_euler(calibration.mounting)))


def _tuples(array: Array) -> Any:
    return tuple(array.tolist()) if array.ndim == 1 else tuple(map(_tuples, array))
