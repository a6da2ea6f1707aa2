"""Marins 2000, chapter VI: the convergence of Gauss-Newton, and the filter at rest and in motion."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from quat_filters import simulation
from quat_filters.analysis.reproduction.results import Check, Curve, Plot, Reproduction
from quat_filters.analysis.reproduction.tracking import Readings, track
from quat_filters.filters.gauss_newton_ekf import GaussNewtonEkf, GaussNewtonParameters, Tuning
from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.gauss_newton import converge, gauss_newton_step, newton_step
from quat_filters.geometry.quaternion import IDENTITY, normalise
from quat_filters.geometry.vector import Z_AXIS
from quat_filters.numerics import Array

_BODY = ((1.0, 3.0, 5.0), (2.0, -4.0, 0.0))
_NOISY_BODY = ((1.2, 3.1, 4.8), (1.9, -3.7, 0.3))
_WORLD = ((5.0, 1.0, 3.0), (0.0, 2.0, -4.0))
_GUESS = (0.2, 0.3, 0.6, 0.7)  # This, and not the printed guess, normalises to the printed unit quaternion.
_HALVES = (0.5, 0.5, 0.5, 0.5)

_STEP = 0.125  # s
_FLIP = (1.0, 0.0, 0.0, 0.0)  # from the thesis's world, whose z is down, to one whose z is up
_NORTH = (-0.5, 0.0, -math.sqrt(0.75))

_DEFAULT = GaussNewtonParameters()
_TEXT = GaussNewtonParameters(tuning=Tuning.TEXT)
_APPENDIX = GaussNewtonParameters(tuning=Tuning.APPENDIX)
_MATCHED = GaussNewtonParameters(  # The tracking tuning, for sensors that are as noisy at 8 Hz as others at 100 Hz.
    gravity_time=0.0,
    rate_time=100.0,
    rate_noise=math.sqrt(1.0 / _STEP),
    attitude_noise=2.0 * math.sqrt(1e-7 / _STEP),
    gyro_noise=0.01 * math.sqrt(_STEP),
    gravity_noise=0.1 * math.sqrt(_STEP),
    field_noise=0.03 * math.sqrt(_STEP),
)


class _Trial(NamedTuple):
    truth: Array
    readings: Readings
    start: Array  # the filter's first seven states
    settling: float  # s that the error leaves out

    def estimate(self, parameters: GaussNewtonParameters) -> Array:
        ekf = GaussNewtonEkf(parameters)
        ekf.align(_tuples(self.start[3:]), 2.0, 2.0)  # P = 0.5 I
        ekf.state[:3] = self.start[:3]
        return track(ekf, self.readings)[0]

    def gauss_newton_alone(self) -> Array:
        body = batch.normalise(np.stack([self.readings.accel, self.readings.field], axis=1))
        pairs = zip(self.truth.tolist(), body.tolist(), strict=True)
        return np.array([converge(guess, pair, (Z_AXIS, _NORTH), 3, False) for guess, pair in pairs])

    def rms(self, quat: Array) -> float:
        return float(np.sqrt(np.mean(_degrees(quat, self.truth)[round(self.settling / self.readings.dt) :] ** 2)))


def reproduce(quick: bool) -> Reproduction:
    random, runs = np.random.default_rng(2000), 5 if quick else 20
    table_error, unit_table_error = _table_error(_BODY, random), _table_error((Z_AXIS, _NORTH), random)
    checks = [*_examples(), Check("Table 6.1: RMS error of a component", "0.0031", table_error, high=0.006)]
    checks += _reach(100 if quick else 500, random)

    poses = (IDENTITY, _HALVES, (0.0, math.sqrt(0.5), 0.0, math.sqrt(0.5)))
    static = [[_static(pose, random) for _ in range(runs)] for pose in poses]
    dynamic = [[_dynamic(rates, random) for _ in range(runs)] for rates in _pulses()]
    for number, trials in enumerate(static, 1):
        checks += _compare(f"Static {number}", trials, appendix=4.5, tracking=2.5)
    for number, trials in enumerate(dynamic, 1):
        checks += _compare(f"Dynamic {number}", trials, appendix=3.6, tracking=0.5)
    waved = [_hand_held(seed) for seed in range(2 if quick else 4)]
    checks += [
        Check("Hand-held: Gauss-Newton alone (deg)", "", waved[0].rms(waved[0].gauss_newton_alone())),
        Check("Hand-held: appendix (deg)", "", _mean_error(waved, _APPENDIX)),
        Check("Hand-held: text, one iteration (deg)", "", _mean_error(waved, replace(_TEXT, iterations=1))),
        Check("Hand-held: default (deg)", "", _mean_error(waved, _DEFAULT), high=1.5),
    ]

    lost = [_median_error(trials, _TEXT) for trials in dynamic]
    not_reproduced = [
        f"The filter of the text does not track the dynamic tests: it is {lost[0]:.0f} and {lost[1]:.0f} deg RMS out.",
        "The program of appendix B tracks only because it resets the covariance at each step, which makes it no better"
        " than Gauss-Newton alone.",
        f"Table 6.1 is said to be for unit vectors. They give an error of {unit_table_error:.3f}, not 0.0031; the"
        " example's long vectors fit the table.",
    ]
    plots = [
        _iteration_plot(),
        _component_plot("static_1", "Static test 1 (figure 6.6)", static[0][0], 10.0),
        _component_plot("dynamic_1", "Dynamic test 1 (figure 6.17)", dynamic[0][0], 300.0),
        _component_plot("dynamic_2", "Dynamic test 2 (figure 6.21)", dynamic[1][0], 300.0),
        _error_plot(dynamic[1][0]),
    ]
    return Reproduction("Marins 2000: Gauss-Newton quaternion into a seven-state EKF", checks, not_reproduced, plots)


def _examples() -> list[Check]:
    def miss(quat: Any, expected: Any) -> float:
        return float(np.abs(np.subtract(quat, expected)).max())

    exact, newton = (converge(_GUESS, _BODY, _WORLD, 3, method) for method in (False, True))
    noisy = gauss_newton_step(converge(_GUESS, _NOISY_BODY, _WORLD, 4, False), _NOISY_BODY, _WORLD)
    left, _, right = np.linalg.svd(np.transpose(_WORLD) @ _NOISY_BODY)
    best = left @ np.diag([1.0, 1.0, np.linalg.det(left @ right)]) @ right
    printed = {
        20: (0.0464, 0.1392, 0.0928, 0.9848),
        120: (0.2315, 0.6944, 0.4629, 0.5),
        260: (0.2047, 0.6142, 0.4095, -0.6428),
    }
    columns = miss([_table_row(angle) for angle in printed], list(printed.values()))
    return [
        Check("Example: error after 3 Gauss-Newton steps", "converges", miss(exact, _HALVES), high=1e-5),
        Check("Example: error after 3 Newton steps", "converges", miss(newton, _HALVES), high=1e-5),
        Check("Noisy example: from the printed result", "0", miss(noisy, (0.5291, 0.5127, 0.4912, 0.4989)), high=1e-4),
        Check("Noisy example: from the SVD solution", "", miss(batch.to_matrix(normalise(noisy)), best), high=1e-4),
        Check("Table 6.1: from its true columns", "0", columns, high=1e-4),
    ]


def _table_row(degrees: float) -> Array:
    return batch.from_rotation_vector(batch.normalise([1.0, 3.0, 2.0]) * math.radians(degrees))


def _table_error(body: Any, random: np.random.Generator) -> float:
    errors = []
    for truth in [_table_row(degrees) for degrees in range(20, 361, 20)] * 10:
        world = batch.rotate(truth, body) + random.normal(0.0, 0.05, (2, 3))
        errors.append(converge(_tuples(truth - 0.02), body, _tuples(world), 3, False) - truth)
    return float(np.sqrt(np.mean(np.square(errors))))


def _reach(count: int, random: np.random.Generator) -> list[Check]:
    """Return how often the iteration comes within 0.1 deg from a far guess."""
    checks = []
    for degrees, steps, newton in ((60, 3, False), (120, 3, False), (120, 10, False), (170, 10, False), (60, 10, True)):
        turns = batch.from_rotation_vector(batch.normalise(random.normal(size=(count, 3))) * math.radians(degrees))
        found = [converge(guess, _BODY, _WORLD, steps, newton) for guess in batch.multiply(turns, _HALVES).tolist()]
        quantity = f"{steps} {'Newton' if newton else 'Gauss-Newton'} steps from {degrees} deg: converged (%)"
        checks.append(Check(quantity, "", 100.0 * np.mean(_degrees(found, _HALVES) < 0.1)))
    return checks


def _compare(name: str, trials: list[_Trial], appendix: float, tracking: float) -> list[Check]:
    return [
        Check(f"{name}: Gauss-Newton alone (deg)", "", trials[0].rms(trials[0].gauss_newton_alone())),
        Check(f"{name}: appendix (deg)", "converges", _median_error(trials, _APPENDIX), high=appendix),
        Check(f"{name}: text (deg)", "converges", _median_error(trials, _TEXT)),
        Check(f"{name}: tracking, noise matched (deg)", "", _median_error(trials, _MATCHED), high=tracking),
        Check(f"{name}: default (deg)", "", _median_error(trials, _DEFAULT), high=tracking),
    ]


def _median_error(trials: list[_Trial], parameters: GaussNewtonParameters) -> float:
    return float(np.median([trial.rms(trial.estimate(parameters)) for trial in trials]))


def _mean_error(trials: list[_Trial], parameters: GaussNewtonParameters) -> float:
    return float(np.mean([trial.rms(trial.estimate(parameters)) for trial in trials]))


def _static(pose: Any, random: np.random.Generator) -> _Trial:
    truth = np.tile(batch.multiply(_FLIP, pose), (480, 1))
    noise = (7.36e-5, 0.015, 0.029), np.divide((0.11, 0.167, 0.045), GRAVITY), 0.03  # Table 5.2, with gravity in g
    readings = _sense(_STEP, truth, np.zeros((480, 3)), batch.rotate_back(truth, Z_AXIS), noise, random)
    return _Trial(truth, readings, np.r_[1.0, 1.0, 1.0, batch.multiply(_FLIP, _HALVES)], 5.0)


def _pulses() -> tuple[Array, Array]:
    """Return the rates of the dynamic tests. Each pulse turns by 90 degrees."""
    gaussian, square = np.zeros((2, 2400, 3))
    gaussian[:, 0] = np.exp(-0.5 * ((np.arange(2400) * _STEP - 100.0) / 20.0) ** 2)
    square[100:729, 0] = square[1329:1958, 1] = 0.02
    return gaussian * math.pi / 2 / (gaussian.sum() * _STEP), square


def _dynamic(rates: Array, random: np.random.Generator) -> _Trial:
    truth = batch.multiply(_FLIP, batch.accumulate(rates * _STEP))
    readings = _sense(_STEP, truth, rates, batch.rotate_back(truth, Z_AXIS), (2e-3, 0.02, 0.02), random)
    return _Trial(truth, readings, np.r_[0.01, 0.01, 0.01, batch.multiply(_FLIP, _HALVES)], 5.0)


def _hand_held(seed: int) -> _Trial:
    motion, random = (
        simulation.simulate(simulation.hand_held(seed=2 * seed), duration=120.0),
        np.random.default_rng(seed),
    )
    assert motion.reference
    truth, gyro = motion.reference.quat, motion.gyro + random.choice([-0.005, 0.005], 3)
    readings = _sense(0.01, truth, gyro, motion.accel / GRAVITY, (0.005, 0.005, 0.02), random)
    return _Trial(truth, readings, np.r_[0.0, 0.0, 0.0, truth[0]], 10.0)


def _sense(dt: float, truth: Array, gyro: Array, accel: Array, noise: Any, random: np.random.Generator) -> Readings:
    exact = gyro, accel, batch.rotate_back(truth, _NORTH)
    gyro, accel, field = (random.normal(rows, stddev) for rows, stddev in zip(exact, noise, strict=True))
    return Readings(dt, gyro, accel, field, _NORTH, np.full(len(truth), math.nan))


def _iteration_plot() -> Plot:
    curves = []
    for label, step in (("Gauss-Newton", gauss_newton_step), ("Newton", newton_step)):
        quats = [normalise(_GUESS)]
        for _ in range(4):
            quats.append(normalise(step(quats[-1], _BODY, _WORLD)))
        curves.append(Curve(label, np.arange(5), np.maximum(_degrees(quats, _HALVES), 1e-12)))
    return Plot("iteration", "Convergence without noise (figures 6.1, 6.2)", "iteration", "error (deg)", curves, True)


def _component_plot(name: str, title: str, trial: _Trial, duration: float) -> Plot:
    quats = np.vstack([trial.start[3:], trial.estimate(_APPENDIX)])[: round(duration / _STEP)]
    components, t = batch.multiply(batch.conjugate(_FLIP), quats).T, np.arange(len(quats)) * _STEP
    curves = [Curve(label, t, component) for label, component in zip("abcd", components, strict=True)]
    return Plot(name, f"{title}, appendix tuning", "time (s)", "quaternion component", curves)


def _error_plot(trial: _Trial) -> Plot:
    t = np.arange(1, len(trial.truth) + 1) * _STEP
    tunings = {"appendix": _APPENDIX, "text": _TEXT, "tracking, noise matched": _MATCHED}
    curves = [Curve(label, t, _degrees(trial.estimate(tuning), trial.truth)) for label, tuning in tunings.items()]
    return Plot("tunings", "Dynamic test 2, by tuning", "time (s)", "error (deg)", curves, True)


def _degrees(a: Any, b: Any) -> Array:
    return np.asarray(np.degrees(np.linalg.norm(batch.between(a, b), axis=-1)))


def _tuples(array: Array) -> Any:
    return tuple(map(_tuples, array)) if array.ndim > 1 else tuple(array.tolist())
