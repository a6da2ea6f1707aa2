"""What goes wrong with sensors. Each function returns a simulated recording with one more fault.

Gyro bias, scale errors, warming up, hard iron and GNSS outliers are part of the models in `sensors`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quat_filters.estimation.inputs.sources import SENSORS, Source, Stream
from quat_filters.geometry import batch
from quat_filters.geometry.geodesy import metres_per_radian
from quat_filters.geometry.vector import Vector
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording
from quat_filters.simulation.signals import Profile, Span, integral, signal, spells, waves, within

_CONVERSIONS = 10  # that an accelerometer makes for each sample
# An error that is plainly wrong, in T, m, m/s or rad.
_GROSS = {
    Source.MAGNETOMETER: 15e-6,
    Source.FIX: 20.0,
    Source.VELOCITY: 2.0,
    Source.ATTITUDE: 0.7,
    Source.POSE: 0.7,
    Source.WHEELS: 1.5,
    Source.AIRSPEED: 8.0,
}
# Each takes the time since the fault began, the values, a gross error and a generator.
WAYS: dict[str, Callable[[Array, Array, Array, np.random.Generator], Array]] = {
    "late": lambda t, x, *_: _delayed(t, x, 0.4),
    "backlog": lambda t, x, *_: _delayed(t, x, 3.0),
    "frozen": lambda t, x, *_: x[np.argmax(t >= 0.0)],
    "zero": lambda t, x, *_: np.zeros_like(x),
    "spikes": lambda t, x, gross, random: (
        x + random.normal(0.0, 2 * math.hypot(*gross), x.shape) * (random.random(len(t)) < 0.05)[:, None]
    ),
    "noisy": lambda t, x, gross, random: x + _wandering(t, x, math.hypot(*gross) / 4, random),
    "shifted": lambda t, x, gross, _: x + gross,
    "drifting": lambda t, x, gross, _: x + gross * np.clip(t / 60, 0.0, 2.0)[:, None],
    "mirrored": lambda t, x, *_: x[:, [1, 0, 2]] if x.shape[1] == 3 else -x,
    "scaled": lambda t, x, *_: 3.6 * x,  # km/h
}


def gyro_drift(recording: Recording, bias: Vector, share: Profile) -> Recording:
    """The gyro's bias moves by `share` of this much."""
    return replace(recording, gyro=recording.gyro + np.outer(signal(share)(recording.t), bias))


def clipped_gyro(recording: Recording, limit: float, seed: int = 0) -> Recording:
    """The driver calibrates what the converter has clipped, so the plateau wanders, and differs between its ends."""
    calibration = np.eye(3) + np.random.default_rng(seed).normal(0.0, 0.003, (3, 3))
    return replace(recording, gyro=np.clip(recording.gyro, -limit, limit) @ calibration + (0.01, 0.0, 0.0))


def vibration(
    recording: Recording,
    amplitude: Vector,
    frequency: float,
    running: Profile = 1.0,
    *,
    limit: float = math.inf,
    aliased: bool = False,
) -> Recording:
    """A rotor shakes the accelerometer, which clips at `limit`. An `aliased` sample is one conversion, not the mean."""
    t, wobble = recording.t, waves(0, 0.02, 0.2, count=4)
    ages = np.arange(1 if aliased else _CONVERSIONS) * (t[1] - t[0]) / _CONVERSIONS
    phase = math.tau * frequency * integral(lambda t: 1.0 + 0.005 * wobble(t)[:, 0])(t)[:, None] + (0.0, 1.6, 1.0)
    size = np.outer(signal(running)(t), amplitude)
    conversions = [recording.accel + size * np.sin(phase - math.tau * frequency * age) for age in ages]
    return replace(recording, accel=np.clip(conversions, -limit, limit).mean(axis=0))


def stray_field(recording: Recording, field: Vector, share: Profile) -> Recording:
    """Steel in the surroundings adds `share` of this ENU field."""

    def change(t: Array, values: Array) -> Array:
        assert recording.reference is not None
        attitude = recording.reference.quat[np.searchsorted(recording.t[:-1], t - 1e-9)]
        return np.asarray(values + batch.rotate_back(attitude, np.outer(signal(share)(t), field)))

    return _changed(recording, Source.MAGNETOMETER, change)


def motor_field(recording: Recording, field: Vector, throttle: Profile) -> Recording:
    """The robot's own currents add this field, in its own axes, at full throttle."""
    return _changed(recording, Source.MAGNETOMETER, lambda t, values: values + np.outer(signal(throttle)(t), field))


def frozen(recording: Recording, source: Source, span: Span) -> Recording:
    """The driver goes on sending its last reading, with new stamps."""

    def change(t: Array, values: Array) -> Array:
        stuck = within(t, span)
        return np.where(stuck[:, None], values[np.argmax(stuck)], values)

    if source == Source.IMU:
        return replace(recording, gyro=change(recording.t, recording.gyro), accel=change(recording.t, recording.accel))
    return _changed(recording, source, change)


def silent(recording: Recording, span: Span, *sources: Source) -> Recording:
    """These inputs, of those that there are, send nothing."""
    streams = dict(recording.streams)
    for source in streams.keys() & sources:
        heard = ~within(streams[source].t, span)
        streams[source] = Stream(streams[source].t[heard], streams[source].values[heard])
    return replace(recording, streams=streams)


def multipath(recording: Recording, size: float = 4.0, start: float = 20.0, seed: int = 0) -> Recording:
    """About twice a minute, reflections move the fix by `size` metres RMS on each axis, for 2 to 10 s."""
    random, end = np.random.default_rng(seed), recording.t[-1]

    def change(t: Array, values: Array) -> Array:
        offset = np.zeros((len(t), 3))
        for begin in random.uniform(start, end, int(end / 30)):
            length = random.uniform(2.0, 10.0)
            reflected = spells([(begin, begin + length)], over=random.uniform(0.2, min(length, 4.0)))
            offset += np.outer(reflected(t), random.normal(0.0, size, 3))
        along_parallel, along_meridian = np.radians(metres_per_radian(values[0, 0], values[0, 2]))
        return np.asarray(values + np.column_stack([offset / (along_meridian, along_parallel, 1.0), np.zeros(len(t))]))

    return _changed(recording, Source.FIX, change)


def wild_velocities(recording: Recording, span: Span, error: Vector, every: int = 10) -> Recording:
    """One GNSS velocity in `every` is out by this much at first, and by a sixth of it in the end."""

    def change(t: Array, values: Array) -> Array:
        rows = np.flatnonzero(within(t, span))[::every]
        values[rows, :3] += np.outer(np.linspace(1.0, 1 / 6, len(rows)), error)
        return values

    return _changed(recording, Source.VELOCITY, change)


def wrong_heading(recording: Recording, error: Profile) -> Recording:
    """The two antennas' heading is out by this angle, and claims its usual variance."""

    def change(t: Array, values: Array) -> Array:
        values[:, :4] = batch.multiply(batch.from_yaw(signal(error)(t)), values[:, :4])
        return values

    return _changed(recording, Source.ATTITUDE, change)


def spinning_wheels(recording: Recording, excess: Profile) -> Recording:
    """The wheels run faster than the ground, by this many m/s."""
    return _changed(recording, Source.WHEELS, lambda t, values: values + np.outer(signal(excess)(t), (1.0, 0.0)))


def spoilt(recording: Recording, source: Source, fault: str, span: Span, seed: int = 0) -> Recording:
    """One input goes wrong in one of the ordinary ways, which are the keys of `WAYS`."""
    random = np.random.default_rng([seed, list(WAYS).index(fault)])

    def change(t: Array, values: Array) -> Array:
        plain, restore = _in_plain_form(source, values)
        angle = random.uniform(0.0, math.tau)
        direction = [math.cos(angle), math.sin(angle), 0.0] if plain.shape[1] == 3 else [random.choice([-1.0, 1.0])]
        bad = WAYS[fault](t - span[0], plain, _GROSS[source] * np.array(direction), random)
        return restore(np.where(within(t, span)[:, None], bad, plain))

    return _changed(recording, source, change)


def _in_plain_form(source: Source, values: Array) -> tuple[Array, Callable[[Array], Array]]:
    """Return an input as metres from the first fix, as an unwrapped yaw, or without its variances; and the way back."""
    if source == Source.FIX:
        metres = np.append(np.radians(metres_per_radian(values[0, 0], values[0, 2]))[::-1], 1.0)
        return (values[:, :3] - values[0, :3]) * metres, lambda x: np.hstack(
            [values[0, :3] + x / metres, values[:, 3:]]
        )
    if source in (Source.ATTITUDE, Source.POSE):
        yaw = np.unwrap(2 * np.arctan2(values[:, 2], values[:, 3]))[:, None]
        return yaw, lambda x: np.hstack([batch.from_yaw(x[:, 0]), values[:, 4:]])
    width = SENSORS[source].values
    return values[:, :width], lambda x: np.hstack([x, values[:, width:]])


def _delayed(t: Array, x: Array, delay: float) -> Array:
    return np.column_stack([np.interp(t - delay, t, axis) for axis in x.T])


def _wandering(t: Array, x: Array, size: float, random: np.random.Generator) -> Array:
    """Return noise that changes about once a second."""
    knots = np.arange(t[0], t[-1] + 1.0)
    return np.column_stack([np.interp(t, knots, random.normal(0.0, size, len(knots))) for _ in x.T])


def stamped_on_arrival(recording: Recording, longest: float = 0.1, seed: int = 0) -> Recording:
    """The driver reads its port at odd times, at most `longest` apart, and stamps each sample as it parses it."""
    mean, t = longest / 5, recording.t
    waits = np.random.default_rng(seed).exponential(mean, int(2 * (t[-1] - t[0]) / mean) + 100)
    reads = t[0] + np.cumsum(np.minimum(waits, longest))
    read = np.searchsorted(reads, t)
    place_in_clump = np.arange(len(t)) - np.searchsorted(read, read)
    return replace(recording, t=np.maximum.accumulate(reads[read] + 2e-6 * place_in_clump))


def _changed(recording: Recording, source: Source, change: Callable[[Array, Array], Array]) -> Recording:
    stream = recording.streams[source]
    changed = replace(stream, values=change(stream.t, stream.values.copy()))
    return replace(recording, streams={**recording.streams, source: changed})
