"""A sensor on a table, or turning on it: the setting of most field faults. Expected values come from SciPy."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import quat_filters as qf
from quat_filters.estimation.engine import Engine
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.estimation.settings import Settings
from quat_filters.recordings.recording import Reference

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation

FIELD = np.array([0.0, 20e-6, -40e-6])
METRE = 1 / 111_200  # degrees of latitude


def record(seconds, rate=(0, 0, 0), *, start=(0, 0, 0), field=None, hertz=100, seed=0):
    """`rate` is in the sensor's frame, constant or a function of time; `start` is roll, pitch and yaw in degrees."""
    random = np.random.default_rng(seed)
    t = np.arange(round(seconds * hertz)) / hertz
    rates = (
        np.array([rate(each) for each in t], float) if callable(rate) else np.tile(np.array(rate, float), (len(t), 1))
    )
    changes = [0, *(np.flatnonzero(np.any(np.diff(rates, axis=0), axis=1)) + 1), len(t)]
    quat, attitude = np.empty((len(t), 4)), Rotation.from_euler("xyz", start, degrees=True)
    for begin, end in pairwise(changes):
        steps = np.arange(end - begin) + (begin > 0)
        quat[begin:end] = (attitude * Rotation.from_rotvec(np.outer(steps / hertz, rates[begin]))).as_quat()
        attitude = Rotation.from_quat(quat[end - 1])
    back = Rotation.from_quat(quat).inv()
    streams = {}
    if field is not None:
        streams[Source.MAGNETOMETER] = Stream(t, back.apply(field) + random.normal(0, 2e-7, rates.shape))
    gyro = rates + random.normal(0, 0.002, rates.shape)
    accel = back.apply([0, 0, 9.81]) + random.normal(0, 0.02, rates.shape)
    return qf.Recording(t, gyro, accel, streams, Reference(quat, np.ones(len(t), bool)))


def with_stream(recording, source, t, values):
    values = np.broadcast_to(values, (len(t), np.shape(values)[-1])).astype(float)
    return replace(recording, streams={**recording.streams, source: Stream(np.asarray(t, float), values)})


def with_headings(recording, t, degrees, variance=1e-4):
    quat = Rotation.from_euler("z", np.broadcast_to(degrees, len(t))[:, None], degrees=True).as_quat()
    unmeasured = np.full(len(t), 1000.0)
    values = np.column_stack([quat, unmeasured, unmeasured, np.broadcast_to(variance, len(t))])
    return with_stream(recording, Source.ATTITUDE, t, values)


def fields(recording):
    return recording.streams[Source.MAGNETOMETER].values


def yaw(quat):
    return Rotation.from_quat(quat).as_euler("xyz", degrees=True)[..., 2]


def errors(result, recording):
    """World-frame rotation vectors, in degrees."""
    error = Rotation.from_quat(result.quat) * Rotation.from_quat(recording.reference.quat).inv()
    return np.degrees(error.as_rotvec())


def tilt_error(result, recording):
    estimated, true = (Rotation.from_quat(q).inv().apply([0, 0, 1]) for q in (result.quat, recording.reference.quat))
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(estimated, true), axis=1), (estimated * true).sum(1)))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def event(result, kind):
    """The first event of this kind."""
    found = [each for each in result.events if each.kind == kind]
    assert found, f"no {kind} among {[each.kind for each in result.events]}"
    return found[0]


def faults(result):
    return {each.kind for each in result.events if each.is_fault}


def states(recording, **parameters):
    """Feed a recording by its stamps, one message at a time, and return each state."""
    engine = Engine(Settings.of(parameters))
    waiting = [
        (t, source, values)
        for source, each in recording.streams.items()
        for t, values in zip(each.t.tolist(), each.values.tolist(), strict=True)
    ]
    waiting.sort(key=lambda message: -message[0])
    found = []
    for t, gyro, accel in zip(recording.t.tolist(), recording.gyro.tolist(), recording.accel.tolist(), strict=True):
        while waiting and waiting[-1][0] <= t:
            stamp, source, values = waiting.pop()
            engine.add(source, stamp, values)
        found.append(engine.add_imu(t, gyro, accel))
    return found
