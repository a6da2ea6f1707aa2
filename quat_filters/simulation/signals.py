"""Functions of time from which motions and faults are put together."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from quat_filters.numerics import Array

Signal: TypeAlias = Callable[[Array], Array]  # from (N,) times to (N,) or (N, 3) values
Profile: TypeAlias = "ArrayLike | Signal"  # a constant, or a signal
Span: TypeAlias = tuple[float, float]  # s

_TABLE_STEP = 0.05  # s between the knots of an integral
_NUDGE = 1e-4  # s to each side, for a derivative


def signal(profile: Profile) -> Signal:
    if callable(profile):
        return profile
    value = np.asarray(profile, dtype=float)
    return lambda t: np.multiply.outer(np.ones(len(t)), value)


def within(t: Array, span: Span) -> Array:
    return (span[0] <= t) & (t < span[1])


def ramp(t: Array, start: float, length: float) -> Array:
    """Rise from 0 to 1 as a raised cosine."""
    return np.asarray((1.0 - np.cos(np.pi * np.clip((t - start) / length, 0.0, 1.0))) / 2)


def ramp_area(t: Array, start: float, length: float) -> Array:
    """Return the integral of `ramp`."""
    share = np.clip((t - start) / length, 0.0, 1.0)
    return np.asarray(length * (share - np.sin(np.pi * share) / np.pi) / 2 + np.maximum(t - start - length, 0.0))


def steps(changes: Iterable[tuple[float, float]], *, first: float = 0.0, over: float = 1.0) -> Signal:
    """Hold `first`, and from the time of each change ramp to its level. The changes are at least `over` apart."""
    times, levels = np.transpose([(-math.inf, first), *changes])
    before = np.concatenate([[first], levels[:-1]])

    def level(t: Array) -> Array:
        index = np.searchsorted(times, t, side="right") - 1
        return np.asarray(before[index] + (levels - before)[index] * ramp(t - times[index], 0.0, over))

    return level


def spells(spans: Iterable[Span], level: float = 1.0, *, over: float = 1.0) -> Signal:
    """Rise to `level` at the start of each span, and return to zero at its end."""
    return steps([change for start, end in spans for change in ((start, level), (end, 0.0))], over=over)


def waves(seed: int, low: float, high: float, *, integrated: bool = False, count: int = 8) -> Signal:
    """Return three smooth random signals of unit RMS between two frequencies, or their integrals."""
    random = np.random.default_rng(seed)
    rates = math.tau * low * (high / low) ** ((np.arange(count)[:, None] + random.random((count, 3))) / count)
    phases = random.uniform(0.0, math.tau, (count, 3))
    sizes = math.sqrt(2 / count) / (rates if integrated else np.ones_like(rates))
    parts = list(zip(sizes, rates, phases, strict=True))
    return lambda t: np.asarray(sum(size * np.sin(rate * t[:, None] + phase) for size, rate, phase in parts))


def derivative(values: Signal) -> Signal:
    return lambda t: (values(t + _NUDGE) - values(t - _NUDGE)) / (2 * _NUDGE)


def integral(rate: Signal) -> Signal:
    """Integrate a scalar signal from time zero. It is taken as a parabola over each step of a table."""

    def area(t: Array) -> Array:
        knot, share = np.divmod(t / _TABLE_STEP, 1.0)
        first, last = int(knot.min(initial=0)), int(knot.max(initial=0))
        values = rate(np.arange(2 * first, 2 * last + 3) * _TABLE_STEP / 2)
        start, middle, end = values[:-1:2], values[1::2], values[2::2]
        table = np.concatenate([[0.0], np.cumsum(start + 4 * middle + end) / 6])
        slope, curve = 4 * middle - 3 * start - end, 2 * (start + end) - 4 * middle
        row = knot.astype(int) - first
        within = share * (start[row] + share * (slope[row] / 2 + share * curve[row] / 3))
        return np.asarray(_TABLE_STEP * (table[row] - table[-first] + within))

    return area


def gauss_markov(white: Array, decay: float) -> Array:
    """Return a stationary sequence of unit variance, by a prefix scan of x[k] = decay x[k - 1] + w[k]."""
    state = white * math.sqrt(1.0 - decay**2)
    state[:1] = white[:1]
    span = 1
    while span < len(state):
        state[span:] += decay**span * state[:-span]
        span *= 2
    return np.asarray(state)
