"""A recording's usable samples on one steady clock, so that no analysis has to mind NaNs or stamps."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.estimation.parameters import Calibration
from quat_filters.geometry import batch
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording

LONGEST_GAP = 60.0  # s: a longer step is the clock being set
LONGEST_SWAP = 1.0  # s: so is a longer step back
ASSUMED_PERIOD = 0.01  # s, where the stamps give none
LARGEST_TESLA = 5e-3  # A stronger field is in another unit.
_LEVEL = math.cos(math.radians(20))
_ABSURD = 1e12  # No sensor reads this in any unit, and its square is still a float.


@dataclass(frozen=True)
class Signals:
    t: Array  # (N,) s from the first sample, rising
    gyro: Array
    accel: Array
    streams: dict[Source, Stream]  # on the same clock, in order; none is empty
    found: dict[str, list[slice]] = dataclasses.field(default_factory=dict, init=False)  # so as to search only once

    @classmethod
    def of(cls, recording: Recording, constant_dt: float = 0.0) -> Signals:
        clock = _clock(recording.t, constant_dt)
        rising = np.diff(np.maximum.accumulate(clock), prepend=-np.inf) > 0
        kept = rising & plausible(recording.gyro) & plausible(recording.accel)
        if kept.sum() < 2:
            raise InputError("The log has fewer than two usable IMU samples. Record again, or check the driver.")
        streams = {}
        for source, stream in recording.streams.items():
            t = _placed(stream, recording.t, clock)
            rows = np.flatnonzero(usable(source, stream) & np.isfinite(t))
            if len(rows := rows[np.argsort(t[rows], kind="stable")]):
                streams[source] = Stream(t[rows], stream.values[rows])
        return cls(clock[kept], recording.gyro[kept], recording.accel[kept], streams)

    @property
    def period(self) -> float:
        return typical_step(self.t)

    def temperature(self, t: Array) -> Array | None:
        stream = self.streams.get(Source.TEMPERATURE)
        return np.interp(t, stream.t, stream.values[:, 0]) if stream else None

    def field(self) -> Stream | None:
        """Return the magnetometer's readings, less those that only repeat the one before."""
        if not (stream := self.streams.get(Source.MAGNETOMETER)):
            return None
        fresh = ~repeats(stream.values)
        return Stream(stream.t[fresh], stream.values[fresh])

    def with_field(self, values: Array) -> Signals:
        field = Stream(self.streams[Source.MAGNETOMETER].t, values)
        return replace(self, streams={**self.streams, Source.MAGNETOMETER: field})

    def calibrated(self, calibration: Calibration) -> Signals:
        """Correct the sensors as the estimator does, into the IMU's frame. The gyro keeps its constant bias."""
        accel = (self.accel - calibration.accel_bias) @ np.transpose(calibration.accel_matrix)
        gyro = self.gyro - accel @ np.transpose(calibration.gyro_g_sensitivity)
        if (temperature := self.temperature(self.t)) is not None:
            gyro -= np.outer(temperature - calibration.gyro_temperature, calibration.gyro_temperature_slope)
        signals = replace(self, gyro=gyro, accel=accel)
        if not (stream := self.streams.get(Source.MAGNETOMETER)):
            return signals
        return signals.with_field(calibrated_field(stream.values, calibration))


def calibrated_field(raw: Array, calibration: Calibration) -> Array:
    """Correct a magnetometer's readings as the estimator does, into the IMU's frame."""
    hard_iron = (calibration.mag_bias_x, calibration.mag_bias_y, calibration.mag_bias_z)
    return batch.rotate(
        batch.from_euler(calibration.mag_mounting), (raw - hard_iron) @ np.transpose(calibration.mag_matrix)
    )


def usual_up(signals: Signals) -> Array | None:
    """Return the sensor's upward direction, if it keeps one, as on a vehicle that only turns level."""
    edges = np.linspace(signals.t[0], signals.t[-1], 2 + int(np.ptp(signals.t)))
    directions = batch.normalise(means(signals.t, signals.accel, edges))
    up = batch.normalise(directions.mean(axis=0))
    return up if np.mean(directions @ up > _LEVEL) >= 0.9 else None


def is_normalised(field: Array) -> bool:
    """Whether a driver has scaled each reading to one length, which no noisy sensor keeps by itself."""
    lengths = np.linalg.norm(field, axis=1)
    return bool(np.ptp(lengths) < 1e-5 * lengths.max())


def field_text(values: ArrayLike, strength: float) -> str:
    """Write magnetic values in microtesla, unless the field's strength shows that they are not in tesla."""
    if strength < LARGEST_TESLA:
        return " ".join(f"{value * 1e6:.1f}" for value in np.ravel(values)) + " uT"
    return " ".join(f"{value:.3g}" for value in np.ravel(values)) + " (the log's unit)"


def sample_times(stamps: Array, constant_dt: float) -> Array:
    """Return every IMU sample's time on the signals' clock. It never falls."""
    return np.asarray(np.maximum.accumulate(_clock(stamps, constant_dt)))


def _clock(stamps: Array, constant_dt: float) -> Array:
    return np.arange(len(stamps)) * constant_dt if constant_dt > 0 else steady_clock(stamps)


def steady_clock(stamps: Array) -> Array:
    """Return the time since the first stamp, with a usual step wherever the clock was set or is not a number."""
    steps, period = stamp_steps(stamps), typical_step(stamps)
    if not (steps > 0).any():
        return np.asarray(np.arange(len(stamps)) * period)
    return np.concatenate([[0.0], np.cumsum(np.where(is_jump(steps) | np.isnan(steps), period, steps))])


def stamp_steps(stamps: Array) -> Array:
    return np.diff(np.where(np.isfinite(stamps), stamps, np.nan))


def has_clock(stamps: Array, constant_dt: float) -> bool:
    return constant_dt > 0 or bool((stamp_steps(stamps) > 0).any())


def is_jump(steps: Array) -> Array:
    return np.asarray((steps > LONGEST_GAP) | (steps < -LONGEST_SWAP))


def typical_step(stamps: Array) -> float:
    """Return the mean step, gaps and jumps aside. The pause before a burst is no gap if the burst fills it."""
    steps = stamp_steps(stamps)
    steps = steps[np.isfinite(steps) & ~is_jump(steps)]
    if not (steps > 0).any():
        return ASSUMED_PERIOD
    steps_each = steps_per_sample(steps)
    pauses = steps >= np.median(steps[steps > 0])
    pauses &= steps >= np.minimum(steps, LONGEST_SWAP).mean() / 4  # Steps within a burst say nothing of the rate.
    mean = steps[steps_each <= 3 * np.quantile(steps_each[pauses], 0.95)].mean()
    return float(mean if mean > 0 else np.median(steps[steps > 0]))


def steps_per_sample(steps: Array) -> Array:
    """Divide each pause by the size of the larger burst beside it. Stamps that come singly keep their steps."""
    usual = steps[abs(steps) <= LONGEST_SWAP]
    pauses = np.flatnonzero(~(steps < (usual.mean() if len(usual) else 0.0) / 4))
    sizes = np.diff(pauses, prepend=-1, append=len(steps))
    shared = steps.copy()
    shared[pauses] /= np.maximum(sizes[:-1], sizes[1:])
    return shared


def plausible(rows: Array) -> Array:
    return np.asarray((abs(rows) < _ABSURD).all(axis=1))


def usable(source: Source, stream: Stream) -> Array:
    """Say which messages hold a reading. Heights and vertical speeds may be missing; a field of zero is none."""
    if source is Source.ATTITUDE:
        return np.asarray(plausible(stream.values[:, :4]) & stream.values[:, :4].any(axis=1))
    if source is Source.MAGNETOMETER:
        return np.asarray(plausible(stream.values) & stream.values.any(axis=1))
    return plausible(stream.values[:, : 2 if source in (Source.FIX, Source.VELOCITY) else 1])


def repeats(rows: Array) -> Array:
    """Say which rows equal the one before."""
    return np.concatenate([[False], (rows[1:] == rows[:-1]).all(axis=1)])


def clock_offset(stream: Stream, imu_stamps: Array) -> float:
    """Return how far a stream's stamps run ahead of the IMU's. Without the order of arrival, only if they miss them."""
    if stream.before is not None:
        arrival = imu_stamps[np.clip(stream.before, 0, len(imu_stamps) - 1)]
        return finite_median(stamp_steps(np.column_stack([arrival, stream.t])))
    ours, theirs = imu_stamps[np.isfinite(imu_stamps)], stream.t[np.isfinite(stream.t)]
    apart = len(ours) and len(theirs) and (theirs.min() > ours.max() or theirs.max() < ours.min())
    return float(theirs[0] - ours[0]) if apart else 0.0


def finite_median(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else 0.0


def spans_of(mask: Array) -> list[slice]:
    """Return the runs of true elements."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def resample(t: Array, rows: Array, at: Array) -> Array:
    return np.column_stack([np.interp(at, t, column) for column in rows.T])


def integral(t: Array, rows: Array, at: Array) -> Array:
    """Integrate rows, each of which covers the time since the one before, from the start up to each of `at`."""
    return resample(t, np.cumsum(rows * np.diff(t, prepend=t[0])[:, None], axis=0), at)


def means(t: Array, rows: Array, edges: Array) -> Array:
    """Average rows between each two edges."""
    return np.asarray(np.diff(integral(t, rows, edges), axis=0) / np.diff(edges)[:, None])


def _placed(stream: Stream, imu_stamps: Array, clock: Array) -> Array:
    """Put a stream on the steady clock: by its stamps where they can be trusted, else by its order of arrival."""
    offset, shift = clock_offset(stream, imu_stamps), imu_stamps - clock
    foreign = abs(offset) > LONGEST_SWAP
    if stream.before is not None and (foreign or not np.allclose(shift, shift[0], rtol=0, atol=1e-3)):
        return np.asarray(clock[np.clip(stream.before, 0, len(clock) - 1)])
    known = np.isfinite(imu_stamps)
    if not known.any():
        return np.full(len(stream.t), np.nan)
    return np.interp(stream.t - offset * foreign, np.maximum.accumulate(imu_stamps[known]), clock[known])
