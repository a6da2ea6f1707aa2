"""Overlapping Allan deviation, and the noise terms of IEEE 952 that it shows (Narayanan 2010, section 3.3)."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quat_filters.analysis.rest import rests
from quat_filters.analysis.signals import Signals, typical_step
from quat_filters.errors import InputError, warn
from quat_filters.estimation.settings import all_declarations
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Progress

SHORTEST_REST = 10.0  # s
_SHORTEST_FITTED = 0.1  # s: below it, a sensor's own low-pass filter bends the curve
_FEWEST_CLUSTERS = 8
_FLICKER_FLOOR = math.sqrt(2 * math.log(2) / math.pi)  # the deviation that a unit of bias instability gives
_EVIDENCE = 12.0  # how far a term must lower the weighted squared misfit to count as seen


class Term(NamedTuple):
    value: float
    is_bound: bool = False  # The log is too short to show it, and it is at most this.


class AxisNoise(NamedTuple):
    density: Term  # unit/sqrt(Hz)
    instability: Term  # unit
    walk: Term  # unit/s/sqrt(Hz)


@dataclass(frozen=True)
class Curve:
    """One sensor's Allan deviation, and what was read from it."""

    tau: Array  # (M,) s
    deviation: Array  # (M, 3)
    axes: tuple[AxisNoise, ...]

    @classmethod
    def of(cls, rows: Array, period: float) -> Curve:
        longest = max(len(rows) // _FEWEST_CLUSTERS, 1)
        sizes = np.unique(np.geomspace(1, longest, 1 + round(8 * math.log10(longest))).round().astype(int))
        tau, deviation = sizes * period, allan_deviation(rows, sizes)
        fitted = tau >= min(_SHORTEST_FITTED, tau[-1])
        axes = (_read_terms(tau[fitted], column, len(rows) / sizes[fitted]) for column in deviation[fitted].T)
        return cls(tau, deviation, tuple(axes))

    @property
    def overall(self) -> AxisNoise:
        """The RMS of each term over the axes."""
        return AxisNoise(
            *(
                Term(math.hypot(*(term.value for term in terms)) / math.sqrt(3), any(term.is_bound for term in terms))
                for terms in zip(*self.axes, strict=True)
            )
        )


@dataclass(frozen=True)
class Noise:
    gyro: Curve
    accel: Curve
    duration: float  # s of rest that were used

    def parameters(self) -> dict[str, float]:
        """Return the default filter's noise parameters, kept within the ranges that it accepts.

        An upper bound is left out. It may be a hundred times the truth, and the filter would then follow noise.
        """
        values = {}
        for name, term in (
            ("eskf.gyro_noise", self.gyro.overall.density),
            ("eskf.gyro_bias_walk", self.gyro.overall.walk),
            ("eskf.accel_noise", self.accel.overall.density),
        ):
            if term.is_bound:
                continue
            declared = all_declarations()[name]
            values[name] = float(f"{min(max(term.value, declared.low), declared.high):.3g}")
            if not declared.low <= term.value <= declared.high:
                warn(f"{name} would be {term.value:.3g}, which the filter does not accept; {values[name]:g} is given.")
        return values


def measure_noise(signals: Signals, progress: Progress = lambda _: None) -> Noise:
    """Analyse the longest rest in a log. `progress` is told the share that is done."""
    stretches = [(float(signals.t[span][-1] - signals.t[span][0]), span) for span in rests(signals)]
    duration, span = max(stretches, key=lambda stretch: stretch[0], default=(0.0, slice(0)))
    if duration < SHORTEST_REST:
        raise InputError(
            f"The sensor is never at rest for {SHORTEST_REST:g} s (at most for {duration:.1f} s). Record it lying "
            "still: a minute shows its white noise, and some hours show how its bias wanders."
        )
    t = signals.t[span]
    if duration < 0.99 * signals.t[-1]:
        warn(f"The log is not one unbroken rest, so only its longest is used: {t[0]:.1f} to {t[-1]:.1f} s.")
    curves: list[Curve] = []
    for name, rows in (("gyro", signals.gyro[span]), ("accelerometer", signals.accel[span])):
        if not np.ptp(rows, axis=0).any():
            raise InputError(f"The {name} reads a constant, so it shows no noise. Turn off the driver's dead band.")
        progress(len(curves) / 2)
        curves.append(Curve.of(rows, typical_step(t)))
    return Noise(curves[0], curves[1], duration)


def allan_deviation(rows: Array, sizes: Array) -> Array:
    """Return the overlapping Allan deviation of each column, for clusters of each of these numbers of samples."""
    sums = np.vstack([np.zeros(rows.shape[1]), np.cumsum(rows - rows.mean(axis=0), axis=0)])
    deviations = []
    for size in sizes:
        change = sums[2 * size :] - 2 * sums[size:-size] + sums[: -2 * size]
        deviations.append(np.sqrt(np.einsum("ij,ij->j", change, change) / (2 * len(change))) / size)
    return np.array(deviations)


def _read_terms(tau: Array, deviation: Array, clusters: Array) -> AxisNoise:
    """Fit variance = N^2 / tau + floor^2 + K^2 tau / 3, with only those terms that the curve shows."""
    if not deviation.all():
        return AxisNoise(Term(0.0), Term(0.0), Term(0.0))
    shapes = np.column_stack([1 / tau, np.ones_like(tau), tau / 3])
    choices = itertools.product([True], [False, True], [False, True])
    fits = [_fit(shapes * used, deviation**2, clusters) for used in choices]
    # A floor can end a short curve about as well as a walk does, so a walk must fit clearly better than none.
    _, (white, floor, walk) = min(fits, key=lambda fit: fit[0] + _EVIDENCE * bool(fit[1][2]))
    lowest = np.argmin(deviation * (1 + 3 / np.sqrt(clusters)))  # The curve's unsteady end must not pass for its floor.
    return AxisNoise(
        Term(math.sqrt(white)),
        Term(float(deviation[lowest]) / _FLICKER_FLOOR, is_bound=not (floor or walk)),
        Term(math.sqrt(walk)) if walk else Term(float(deviation[-1]) * math.sqrt(3 / tau[-1]), is_bound=True),
    )


def _fit(shapes: Array, variance: Array, clusters: Array) -> tuple[float, Array]:
    """Return the misfit and the sizes of these shapes. A variance from n clusters is good to sqrt(2 / n) of itself."""
    used = shapes.any(axis=0)
    model, sizes = variance, np.zeros(shapes.shape[1])
    for _ in range(4):  # Weights from the curve itself would favour the points that fell low.
        weight = np.sqrt(np.minimum(clusters, 1000) / 2) / model  # No real sensor follows the model more closely.
        sizes[used] = np.linalg.lstsq(shapes[:, used] * weight[:, None], variance * weight, rcond=None)[0]
        if (sizes[used] <= 0).any():
            return math.inf, sizes
        model = shapes @ sizes
    return float(np.sum(((variance - model) * weight) ** 2) + _EVIDENCE * used.sum()), sizes
