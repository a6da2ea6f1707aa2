"""Which sensors a log holds, at what rates, and what is wrong with their clocks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from quat_filters.analysis import signals
from quat_filters.analysis.inspection.finding import NAMES, Finding, counted
from quat_filters.analysis.inspection.inertial import is_exact
from quat_filters.estimation.inputs.sources import Source
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording

_LOWEST_RATE, _USUAL_RATE, _HIGHEST_RATE = 10.0, 2000.0, 40_000.0  # Hz, of an IMU
_GAP_STEPS, _GAP_TIME = 5, 0.1  # A gap is longer than both this many steps and seconds.
_MOST_SLIP = 0.03  # s between the stamps and a count of the samples
_FROZEN = 1.0  # s; a longer run of equal readings is not a driver that publishes too often
_RARE = 0.01  # the share of messages that a fault may cost before it is worth mending


def check_sensors(recording: Recording) -> Iterator[Finding]:
    imu = np.hstack([recording.gyro, recording.accel])
    yield from _sensor(recording, Source.IMU, recording.t, imu, signals.plausible(imu))
    for source, stream in sorted(recording.streams.items()):
        yield from _sensor(recording, source, stream.t, stream.values, signals.usable(source, stream))
    if reference := recording.reference:
        kind = f" ({reference.kind})" if reference.kind else ""
        yield Finding("Sensors", f"reference attitude{kind}: for {reference.scored.mean():.0%} of the samples")


def check_clocks(recording: Recording, constant_dt: float) -> Iterator[Finding]:
    faults = [] if constant_dt > 0 else list(_imu_clock(recording.t))
    for source, stream in sorted(recording.streams.items()):
        if np.array_equal(stream.t, recording.t, equal_nan=True):
            continue
        offset = signals.clock_offset(stream, recording.t)
        if abs(offset) > signals.LONGEST_SWAP:
            text = f"the {NAMES[source]}'s stamps are {offset:+.1f} s from the IMU's"
            faults.append(Finding("Clocks", text, f"Stamp the {NAMES[source]} and the IMU from one clock."))
        else:
            faults += _outages(NAMES[source], stream.t, recording.t)
    yield from faults or [Finding("Clocks", "no gaps and no faults")]


def _sensor(recording: Recording, source: Source, t: Array, values: Array, usable: Array) -> Iterator[Finding]:
    name = NAMES[source]
    known_as = filter(None, (recording.origin.names.get(source), recording.origin.frames.get(source)))
    text = f"{name}{f' ({where})' if (where := ', frame '.join(known_as)) else ''}: {counted(len(t), 'message')}"
    if (signals.stamp_steps(t) > 0).any():
        text += f" at {1 / signals.typical_step(t):.4g} Hz over {signals.steady_clock(t).max():.1f} s"
    yield Finding("Sensors", text)

    if lost := int(np.sum(~usable)):
        if not usable.any():
            remedy = f"The {name} gives nothing usable: check that it is connected and switched on in the driver."
        elif source is Source.IMU and lost > _RARE * len(t):
            remedy = "Find why the IMU's driver sends values that are not numbers: each one is a missed sample."
        else:
            remedy = ""
        yield Finding(
            "Sensors", f"{name}: no reading in {lost:,} of them ({lost / len(t):.1%}), which are skipped", remedy
        )
    if source in (Source.IMU, Source.MAGNETOMETER) and usable.sum() > 10:
        step = signals.typical_step(t) / usable.mean()
        yield from _repeats(source, signals.repeats(values[usable]), step, is_exact(recording.gyro, recording.accel))


def _repeats(source: Source, repeated: Array, step: float, exact: bool) -> Iterator[Finding]:
    name = NAMES[source]
    if repeated[1:].all():
        yield Finding("Sensors", f"{name}: every reading is the same", f"The {name} is stuck: check its driver.")
        return
    runs = signals.spans_of(repeated)
    lengths = np.array([run.stop - run.start for run in runs], dtype=int)
    long = lengths * step > _FROZEN
    if (share := lengths[~long].sum() / (len(repeated) - lengths[long].sum())) > 0.25:
        text = f"{name}: {share:.0%} of the readings repeat the one before"
        remedy = "Publish each IMU reading once, or raise the sensor's own rate." * (source is Source.IMU)
        yield Finding("Sensors", f"{text}, so new ones come at {(1 - share) / step:.3g} Hz", remedy)
    # A coarse sensor at rest repeats itself often, and now and then for long.
    if long.any() and not exact and lengths.max() > 30 * np.median([*lengths[~long], 1]):
        text = f"{name}: frozen for {lengths.max() * step:.1f} s, at {runs[lengths.argmax()].start * step:.1f} s"
        yield Finding("Sensors", text, f"Find why the {name}'s driver goes on sending an old reading.")


def _imu_clock(t: Array) -> Iterator[Finding]:
    steps, period = signals.stamp_steps(t), signals.typical_step(t)
    use_constant = (
        "Mend the driver's stamps; or, if each sample is there once, set constant_dt to the time between two."
    )
    if not (steps > 0).any():
        yield Finding("Clocks", "the IMU's stamps never advance, so the other checks must wait", use_constant)
        return
    if period < 1 / _HIGHEST_RATE or (period < 1 / _USUAL_RATE and period * len(t) < 1.0):
        text = f"{len(t):,} samples within {period * len(t):.2g} s: the stamps seem not to be sampling times"
        yield Finding("Clocks", text, use_constant)
    elif period > 1.05 / _LOWEST_RATE:
        remedy = "Run the IMU at 50 Hz or more, or check the unit of its stamps."
        yield Finding("Clocks", f"{1 / period:.3g} Hz is too slow to follow a turn", remedy)
    if missing := int(np.sum(~np.isfinite(t))):
        yield Finding("Clocks", f"{counted(missing, 'IMU sample')} without a stamp", use_constant)

    clock, jumps = signals.steady_clock(t), signals.is_jump(steps)
    if jumps.any():
        first = int(np.argmax(jumps))
        text = f"the IMU's clock jumps {counted(jumps.sum(), 'time')}, "
        text += f"first by {steps[first]:+.6g} s at {clock[first]:.1f} s"
        yield Finding("Clocks", text, "Let the clock be set before the driver starts, and record one run in each log.")
    if (gaps := ~jumps & (steps > _GAP_TIME) & (signals.steps_per_sample(steps) > _GAP_STEPS * period)).any():
        longest = int(np.argmax(np.where(gaps, steps, 0.0)))
        text = f"the IMU has {counted(gaps.sum(), 'gap')}; "
        text += f"the longest is {steps[longest]:.2f} s, at {clock[longest]:.1f} s"
        yield Finding("Clocks", text, "Rotation in a gap is lost: check the IMU's cable, driver, QoS and recorder.")
    if stale := int(np.sum(~jumps & (steps <= 0))):
        text = f"{counted(stale, 'IMU stamp')} not after the one before"
        yield Finding("Clocks", text, use_constant * (stale > _RARE * len(t)))
    low, high = np.nanquantile(steps, [0.05, 0.95])
    if 0 < low < period / 4:
        text = f"the IMU's samples are stamped in bursts, of {1 / np.mean(steps > period / 4):.2g} on average"
        remedy = "Stamp the IMU when it samples, not when a burst arrives"
        remedy += f"; or set constant_dt={counted_step:.6g}." if (counted_step := _counted_step(t)) else "."
        yield Finding("Clocks", text, remedy)
    elif high - low > period / 2:
        yield Finding("Clocks", f"the IMU's steps are uneven: {low * 1e3:.3g} to {high * 1e3:.3g} ms for nine in ten")


def _counted_step(t: Array) -> float | None:
    """Return the step with which counting the samples tells the time, unless lost or doubled ones would mislead it."""
    if not np.isfinite(t).all():
        return None
    count, t = np.arange(len(t)), t - t[0]
    lateness = t - count * t[-1] / count[-1]
    # The last sample of a burst is on time, so the promptest of each second shows a loss that the scatter would hide.
    seconds = np.array_split(count, int(np.clip(t[-1], 2, len(t))))
    prompt = np.array([rows[lateness[rows].argmin()] for rows in seconds])
    step = np.polyfit(prompt, t[prompt], 1)[0]
    return float(step) if step > 0 and np.ptp(t[prompt] - step * prompt) < max(_MOST_SLIP, 2 * step) else None


def _outages(name: str, t: Array, imu_t: Array) -> Iterator[Finding]:
    """Report the times for which a sensor was silent while the IMU was not."""
    imu_t = np.sort(imu_t[np.isfinite(imu_t)])
    if len(t) < 2 or len(imu_t) < 2:
        return
    edges = np.concatenate([imu_t[:1], np.sort(t[np.isfinite(t)]), imu_t[-1:]])
    silences = np.diff(np.searchsorted(imu_t, edges)) * signals.typical_step(imu_t)
    if (outages := silences > max(_GAP_STEPS * signals.typical_step(t), 2.0)).any():
        longest = int(np.argmax(silences))
        yield Finding(
            "Clocks",
            f"the {name} has {counted(outages.sum(), 'outage')}; "
            f"the longest is {silences[longest]:.1f} s, at {max(edges[longest] - imu_t[0], 0.0):.1f} s",
            f"Find why the {name} stops: the filter must do without it meanwhile.",
        )
