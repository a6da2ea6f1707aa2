"""Cases A to D of Choukroun, Bar-Itzhack and Oshman 2006."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from quat_filters.analysis.reproduction.results import Check, Curve, Plot, Reproduction
from quat_filters.filters.adaptive_qkf import AdaptiveQkf
from quat_filters.filters.additive import AdditiveFilter
from quat_filters.filters.aekf import Aekf
from quat_filters.filters.qkf import Qkf
from quat_filters.geometry import batch
from quat_filters.geometry.vector import read, write
from quat_filters.numerics import Array, can_compile, entry, pack, unpack
from quat_filters.simulation.choukroun import ARCSEC, DT, START, START_DRIFT, Noise, fly

_P0 = 5.0  # (82) gives no units. The drift's block is read in (deg/s)^2; in (deg/h)^2 the AEKF would never fail.
_ADAPT_FROM = 1000.0  # s
_ERROR = "angular error (deg)"


class Case(NamedTuple):
    seed: int
    system: Noise
    assumed: Noise
    quat: Array  # the filter's start
    drift: Array
    duration: float


_FAR = batch.multiply(START, batch.conjugate(batch.normalise([0.0985, 0.9853, -0.0985, 0.0985])))  # (83)
_NEAR_DRIFT = START_DRIFT + 5.0 * ARCSEC  # (84)
_A_ASSUMED = Noise(walk=0.01 * ARCSEC, vector=math.radians(0.2))
_A = Case(1, Noise(vector=math.radians(1.0)), _A_ASSUMED, np.eye(4)[3], np.zeros(3), 15000.0)
_B = Case(2, Noise(), Noise(walk=0.01 * ARCSEC), _FAR, START_DRIFT + 200.0 * ARCSEC, 3600.0)
_C = Case(3, Noise(gyro=60.0 * ARCSEC), Noise(readout=0.05 * ARCSEC), START, _NEAR_DRIFT, 2000.0)
_D = Case(4, Noise(ramp=0.002 * ARCSEC), Noise(), START, _NEAR_DRIFT, 2000.0)  # The ramp is fitted: see _case_d.


class Runs(NamedTuple):
    """What the filter had just after each update, with a row for each run."""

    t: Array
    error: Array  # deg
    drift_error: Array  # (runs, N, 3) deg/h
    claimed: Array  # deg, the RMS error that the covariance gives

    def during(self, start: float, end: float = math.inf) -> Array:
        return np.asarray((self.t > start) & (self.t <= end))

    def errors(self, start: float, end: float = math.inf) -> Array:
        return self.error[:, self.during(start, end)]

    def mean(self, label: str, dashed: bool = False) -> Curve:
        return Curve(label, self.t, self.error.mean(axis=0), dashed)

    def envelope(self) -> list[Curve]:
        mean, spread = self.error.mean(axis=0), self.error.std(axis=0)
        edges = [Curve(f"{sign:+d} sigma", self.t, mean + sign * spread, True) for sign in (1, -1)]
        return [self.mean("mean"), *edges]


def reproduce(quick: bool) -> Reproduction:
    count = 30 if quick else 100
    cases = [_case_a(10 if quick else 100), _case_b(count), _case_c(count), _case_d(count)]
    return Reproduction(
        "Choukroun, Bar-Itzhack and Oshman 2006",
        [check for case in cases for check in case.checks],
        [claim for case in cases for claim in case.not_reproduced],
        [plot for case in cases for plot in case.plots],
    )


def _case_a(count: int) -> Reproduction:
    runs = simulate(_A, Qkf, count)
    printed = simulate(_A, Qkf, count // 5, alpha=0.0)
    late = runs.during(5000.0)
    errors, drift_errors = runs.error[:, late], runs.drift_error[:, late]
    checks = [
        Check("A: mean error after 5000 s (deg)", "0.2", errors.mean(), 0.17, 0.25),
        Check("A: its standard deviation (deg)", "0.08", errors.std(), 0.06, 0.11),
        Check("A: deviation of the drift error (deg/h)", "0.4", drift_errors.std(), 0.3, 0.6),
    ]
    claims = [
        f"Case A with equation 62g as printed (alpha = 0): the covariance collapses to "
        f"{printed.claimed[:, late].mean():.3f} deg while the mean error is {printed.error[:, late].mean():.2f} deg.",
        f"That the filter's variance matches its error in case A: with the paper's tuning it claims "
        f"{runs.claimed[:, late].mean():.2f} deg where the RMS error is {np.sqrt(np.mean(errors**2)):.2f}.",
        f"Final mean drift errors within 0.01 deg/h: ours reach {abs(runs.drift_error[:, -1].mean(axis=0)).max():.2f}, "
        f"and the sampling error of {count} runs is already {drift_errors.std() / math.sqrt(count):.2f}.",
    ]
    spreads = [Curve(axis, runs.t, runs.drift_error[..., i].std(axis=0)) for i, axis in enumerate("xyz")]
    curves = [*runs.envelope(), printed.mean("mean, as printed")]
    plots = [
        Plot("figure_1", "Case A: the quaternion Kalman filter", "time (s)", _ERROR, curves, y_range=(0.0, 2.5)),
        Plot("figure_4", "Case A: deviation of the drift error", "time (s)", "deg/h", spreads, y_range=(0.0, 3.0)),
    ]
    return Reproduction("A", checks, claims, plots)


def _case_b(count: int) -> Reproduction:
    filters = {"QKF": simulate(_B, Qkf, count), "AEKF": simulate(_B, Aekf, count, alpha=0.0)}
    qkf, aekf = (runs.errors(3000.0).mean(axis=1) for runs in filters.values())
    repaired = simulate(_B, Aekf, count).errors(3000.0).mean(axis=1)
    checks = [
        Check("B: QKF runs that end over 1 deg (%)", "converges", 100 * np.mean(~(qkf <= 1.0)), high=2),
        Check("B: QKF median error (deg)", "", float(np.median(qkf)), high=0.05),
        Check("B: AEKF as printed, runs over 1 deg (%)", "97", 100 * np.mean(aekf > 1.0), low=85),
        Check("B: AEKF with alpha 1, runs over 1 deg (%)", "", 100 * np.mean(repaired > 1.0)),
    ]
    errors = [runs.mean(name) for name, runs in filters.items()]
    drifts = [Curve(name, runs.t, abs(runs.drift_error).mean(axis=(0, 2))) for name, runs in filters.items()]
    plots = [
        Plot("figure_5", "Case B: mean error from 169 deg away", "time (s)", _ERROR, errors, logarithmic=True),
        Plot("figure_6", "Case B: mean size of the drift error", "time (s)", "deg/h", drifts, logarithmic=True),
    ]
    return Reproduction("B", checks, (), plots)


def _case_c(count: int) -> Reproduction:
    adaptive = simulate(_C, AdaptiveQkf, count, noise_ratio=1.0)
    tuned = simulate(_C._replace(assumed=_C.system), Qkf, count)
    after, best = adaptive.errors(1200.0).mean(), tuned.errors(1200.0).mean()
    checks = [
        Check("C: mean error before adapting (deg)", "0.13", adaptive.errors(500.0, _ADAPT_FROM).mean(), 0.10, 0.18),
        Check("C: mean error after (deg)", "0.07", after, high=0.075),
        Check("C: correctly tuned filter (deg)", "0.07", best),
        Check("C: adaptive / correctly tuned", "about 1", after / best, 0.8, 1.2),
    ]
    curves = [adaptive.mean("adaptive from 1000 s", dashed=True), tuned.mean("correctly tuned")]
    plot = Plot("figure_7", "Case C: gyro noise 10 times too low", "time (s)", _ERROR, curves, y_range=(0.0, 0.3))
    return Reproduction("C", checks, (), [plot])


def _case_d(count: int) -> Reproduction:
    runs = simulate(_D, AdaptiveQkf, count, noise_ratio=1.0)
    literal = simulate(_D._replace(system=Noise(ramp=2.0 * ARCSEC)), AdaptiveQkf, count // 5, noise_ratio=1.0)
    before, after = (float(np.median(runs.errors(*span).mean(axis=1))) for span in ((900.0, _ADAPT_FROM), (1200.0,)))
    checks = [
        Check("D: median error before adapting (deg)", "0.35", before, low=0.2),
        Check("D: median error after (deg)", "0.1", after, high=0.1),
    ]
    claim = (
        f"Case D with equation 85 as printed: 2 deg/h more drift on every gyro step gives "
        f"{literal.errors(900.0, _ADAPT_FROM).mean():.0f} deg by 1000 s. The rows above take 0.002 deg/h, which was "
        f"fitted to the paper's picture, so they agree in kind only."
    )
    title = "Case D: an unmodelled drift, adaptive from 1000 s"
    return Reproduction(
        "D", checks, [claim], [Plot("figure_8", title, "time (s)", _ERROR, runs.envelope(), y_range=(0.0, 1.0))]
    )


def simulate(case: Case, kind: type[AdditiveFilter], count: int, **choices: Any) -> Runs:
    """Run a filter through a case. An adaptive one fits its noise without bounds, as printed, from 1000 s on."""
    parameters = dataclasses.replace(
        kind().parameters,
        readout_noise=case.assumed.readout,
        gyro_noise=case.assumed.gyro,
        bias_walk=case.assumed.walk,
        bias_stddev=math.radians(math.sqrt(_P0)),
        **choices,
    )
    adapting = dataclasses.replace(parameters, noise_ratio=0.0) if kind is AdaptiveQkf else parameters
    results = []
    for run in range(count):
        flight = fly(case.system, case.duration, np.random.default_rng([case.seed, run]))
        kalman = kind(parameters, gyro_bias=read(case.drift, 0))
        kalman.align(tuple(case.quat.tolist()), 4.0 * _P0, 4.0 * _P0)  # An angle is twice a quaternion's component.
        out = np.empty((len(flight.t), 8))
        split = int(np.searchsorted(flight.t, _ADAPT_FROM))
        for rows in slice(split), slice(split, None):
            kalman = pack(kalman) if can_compile() else kalman
            _drive(
                kalman, flight.gyro[rows], flight.body[rows], flight.world[rows], DT, case.assumed.vector**2, out[rows]
            )
            kalman = unpack(kalman)
            kalman.parameters = adapting
        error = np.linalg.norm(batch.between(out[:, :4], flight.quat), axis=1)
        results.append((np.degrees(error), (out[:, 4:7] - flight.drift) / ARCSEC, np.degrees(np.sqrt(abs(out[:, 7])))))
    return Runs(flight.t, *map(np.array, zip(*results, strict=True)))


@entry
def _drive(kalman: AdditiveFilter, gyro: Array, body: Array, world: Array, dt: float, rho: float, out: Array) -> None:
    for k in range(len(gyro)):
        for step in range(gyro.shape[1]):
            kalman.propagate(read(gyro[k, step], 0), dt)
        kalman.observe(read(body[k], 0), read(world[k], 0), rho)
        out[k, 0], out[k, 1], out[k, 2], out[k, 3] = kalman.quat
        write(out[k], 4, kalman.gyro_bias)
        out[k, 7] = kalman.covariance[0][0] + kalman.covariance[1][1] + kalman.covariance[2][2]
