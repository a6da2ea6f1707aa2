"""Whether the gyro or the accelerometer clips.

Clipped readings pile up at a limit. A driver that calibrates after its converter blurs that limit, and moves each of
the six ends apart, so each end is judged alone and in a band. A robot at its top rate of turn makes a pile too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quat_filters.analysis.inspection.finding import Finding
from quat_filters.analysis.inspection.inertial import is_exact
from quat_filters.analysis.signals import Signals, repeats, spans_of
from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array

_NARROWEST_GYRO, _NARROWEST_ACCEL = 1.7, 1.5 * GRAVITY  # No sensor clips below these.
# The band's depth as a share of the limit, and the fewest samples and visits that make a pile in it.
_BANDS = ((0.005, 4, 1), (0.012, 8, 2), (0.02, 12, 3))
_PILE = 2.25  # times as many as in the band three times as deep below it. A smooth peak has as many in each.
_TUMBLING = 0.1  # of the limit. No robot holds one axis's rate while the others swing by this much.
_BRIEF = 0.3  # s; no robot is told to hold a rate for less


def check_ranges(raw: Signals, gyro_range: float) -> Iterator[Finding]:
    exact, fresh = is_exact(raw.gyro, raw.accel), ~repeats(np.hstack([raw.gyro, raw.accel]))
    t = raw.t[fresh]
    for name, rows, narrowest, unit, factor in (
        ("gyro", raw.gyro[fresh], _NARROWEST_GYRO, "deg/s", math.degrees(1)),
        ("accelerometer", raw.accel[fresh], _NARROWEST_ACCEL, "g", 1 / GRAVITY),
    ):
        ends = [(sign * rows[:, axis], np.delete(rows, axis, axis=1)) for axis in range(3) for sign in (1, -1)]
        plateaus = [(end, top) for end, others in ends if (top := _plateau(t, end, others, narrowest)) is not None]
        if exact or not plateaus:
            yield Finding("Range", f"the {name} reaches {abs(rows).max() * factor:.4g} {unit} and does not clip")
            continue
        limit = min(np.median(end[top]) for end, top in plateaus)
        times = t[np.any([top for _, top in plateaus], axis=0)]
        text = f"the {name} clips at {limit * factor:.4g} {unit} in {len(times):,} samples, first at {times[0]:.1f} s"
        remedy = f"Raise the {name}'s range in the driver."
        if name == "gyro" and not gyro_range:
            remedy += f" Until then, set gyro_range={limit:.3g}."
        yield Finding("Range", text, remedy)


def _plateau(t: Array, values: Array, others: Array, narrowest: float) -> Array | None:
    """Say which samples are clipped at the upper end of one axis. `others` are the sensor's other two."""
    if (peak := values.max()) < narrowest:
        return None
    for depth, fewest, fewest_visits in _BANDS:
        top, near = values >= (1 - depth) * peak, values >= (1 - 4 * depth) * peak
        visits = spans_of(top)
        if top.sum() < max(fewest, _PILE * np.sum(near & ~top)) or len(visits) < fewest_visits:
            continue
        longest = max(visits, key=lambda visit: visit.stop - visit.start)
        if longest.stop - longest.start < 3:  # Two equal samples may lie on either side of a sharp peak.
            is_clipped = np.sum(values == peak) >= 3
        else:
            is_unsteady = _stay(t, near) < _BRIEF or others[top].std(axis=0).max() > _TUMBLING * peak
            is_clipped = (len(visits) > 1 and is_unsteady) or _loses_its_noise(values, others, top)
        if is_clipped:
            return np.asarray(top)
    return None


def _stay(t: Array, near: Array) -> float:
    """Return how long the visit lasts in which a typical one of these samples lies."""
    visits = spans_of(near)
    return float(np.median(np.repeat([np.ptp(t[visit]) for visit in visits], [len(t[visit]) for visit in visits])))


def _loses_its_noise(values: Array, others: Array, top: Array) -> bool:
    """A steady turn is as noisy as any other. A clipped axis has only what calibration mixes in from the others."""
    rough, mixed = np.diff(values, 2), np.diff(others, 2, axis=0)
    inside, outside = (mask[:-2] & mask[1:-1] & mask[2:] for mask in (top, ~top))
    if outside.sum() < 3:
        return False
    left = rough[inside]
    if len(left) >= 10:
        left = left - mixed[inside] @ np.linalg.lstsq(mixed[inside], left, rcond=None)[0]
    return bool(np.median(abs(left)) < 0.5 * np.quantile(abs(rough[outside]), 0.25))
