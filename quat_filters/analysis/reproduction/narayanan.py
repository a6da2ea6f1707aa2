"""Narayanan 2010, chapters 4 and 5: the fuzzy filter, its constant-gain baseline and the aided Kalman filter."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from quat_filters import simulation
from quat_filters.analysis.reproduction.results import Check, Curve, Plot, Reproduction
from quat_filters.analysis.reproduction.tracking import Readings, track
from quat_filters.filters.airspeed_kf import AirspeedKf, AirspeedKfParameters
from quat_filters.filters.base import Filter
from quat_filters.filters.complementary import Complementary, ComplementaryParameters
from quat_filters.filters.fuzzy_complementary import FuzzyComplementary, FuzzyParameters, RuleTable
from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array

_STEP = 0.01  # s
_ALIGNMENT = 12_000  # samples at rest, whose mean is taken off the gyro
_NORTH = (0.0, 0.5, -math.sqrt(0.75))


class _Variant(NamedTuple):
    kind: type[Filter]
    parameters: Any
    aided: bool = False


_KALMAN = AirspeedKfParameters(  # The thesis's sensors, after its alignment.
    gyro_noise=simulation.ADXRS150.noise,
    markov_stddev=simulation.ADXRS150.markov_stddev,
    bias_stddev=math.sqrt(3e-8),
    tilt_noise=0.002,
    heading_noise=0.002,
)
_VARIANTS = {
    "constant gain": _Variant(Complementary, ComplementaryParameters()),
    "fuzzy, printed table": _Variant(FuzzyComplementary, FuzzyParameters(rule_table=RuleTable.HALVING, guard_time=0.0)),
    "fuzzy": _Variant(FuzzyComplementary, FuzzyParameters()),
    "fuzzy, aided": _Variant(FuzzyComplementary, FuzzyParameters(), aided=True),
    "Kalman, aided": _Variant(AirspeedKf, _KALMAN, aided=True),
}
_AIDED = ("fuzzy, aided", "Kalman, aided", "Kalman at its defaults, aided")


class _Flight:
    """A manoeuvre, measured `runs` times by the sensors of section 5.2."""

    def __init__(self, trajectory: simulation.Trajectory, duration: float, runs: int) -> None:
        self._exact, self._runs = simulation.simulate(trajectory, duration=duration, rate=1 / _STEP), runs
        self.t = self._exact.t
        self._truth = trajectory.attitude(self.t)
        self._field = batch.rotate_back(self._truth, _NORTH)
        self._airspeed = batch.rotate_back(self._truth, trajectory.velocity(self.t))[:, 0]
        self.angles = np.degrees(batch.to_euler(self._truth))

    def errors(self, variants: dict[str, _Variant]) -> dict[str, Array]:
        """Return each variant's roll and pitch errors in degrees, by run, sample and axis."""
        errors: dict[str, list[Array]] = {name: [] for name in variants}
        for readings, _ in self.readings():
            for name, variant in variants.items():
                angles = batch.to_euler(self.estimate(variant, readings)[0])[:, :2]
                errors[name].append(np.degrees(batch.wrap(angles - np.radians(self.angles[:, :2]))))
        return {name: np.array(runs) for name, runs in errors.items()}

    def estimate(self, variant: _Variant, readings: Readings) -> tuple[Array, Array]:
        running = variant.kind(variant.parameters)
        running.align(tuple(self._truth[0].tolist()), 4e-6, 4e-6)
        return track(running, readings if variant.aided else readings._replace(airspeed=np.full(len(self.t), math.nan)))

    def readings(self) -> Iterator[tuple[Readings, Array]]:
        """Yield each run's readings, and its gyro's error."""
        rest = np.zeros((_ALIGNMENT + len(self.t), 3))
        for run in range(self._runs):
            random = np.random.default_rng([2010, run])
            drift = simulation.ADXRS150.measure(rest, rest, rest[:, 0], _STEP, random)
            drift = drift[_ALIGNMENT:] - drift[:_ALIGNMENT].mean(axis=0)
            accel, airspeed = random.normal(self._exact.accel, 0.01 * GRAVITY), random.normal(self._airspeed, 0.1)
            yield Readings(_STEP, self._exact.gyro + drift, accel, self._field, _NORTH, airspeed), drift


def reproduce(quick: bool) -> Reproduction:
    runs, swinging = (2, 300.0) if quick else (10, 3000.0)
    static = _Flight(simulation.static((math.radians(-5), math.radians(-2), math.pi)), 500.0, runs)
    swing = simulation.sinusoid()
    sinusoid = _Flight(simulation.Trajectory(lambda t: swing.attitude(np.minimum(t, swinging))), swinging + 60.0, 2)
    turn = _Flight(simulation.coordinated_turn(), 300.0, 2 * runs)
    take_off = _Flight(simulation.take_off(start=60.0), 200.0, runs)
    hover = _Flight(simulation.hover(start=60.0), 420.0, runs)

    checks = []
    for name, flight, claim in (("Static", static, "stable"), ("Sinusoid", sinusoid, "< 2")):
        for variant, errors in flight.errors(_VARIANTS).items():
            checks.append(Check(f"{name}: {variant}, peak (deg)", claim, _peak(errors), high=0.5))
            checks.append(Check(f"{name}: {variant}, RMS (deg)", "", _rms(errors), high=0.15))

    others = {
        "Kalman, unaided": _Variant(AirspeedKf, _KALMAN),
        "Kalman at its defaults, aided": _Variant(AirspeedKf, AirspeedKfParameters(), aided=True),
    }
    turning, climbing, braking = (flight.errors(_VARIANTS | others) for flight in (turn, take_off, hover))
    for name, found, least in (("Turn", turning, 15.0), ("Take-off", climbing, 6.0)):
        checks += [
            Check(f"{name}: constant gain, peak (deg)", "large", _peak(found["constant gain"]), low=least),
            Check(f"{name}: fuzzy, printed table, peak (deg)", "< 2", _peak(found["fuzzy, printed table"])),
            Check(f"{name}: fuzzy, peak (deg)", "< 2", _peak(found["fuzzy"]), high=2.0),
            Check(f"{name}: Kalman, unaided, peak (deg)", "large", _peak(found["Kalman, unaided"])),
            *(Check(f"{name}: {variant}, peak (deg)", "< 2", _peak(found[variant]), high=2.0) for variant in _AIDED),
        ]
    settling = _settling()
    settled = float(np.argmax(settling["fuzzy"] < 0.2) * _STEP)
    checks += [
        Check("Hover: constant gain, peak (deg)", "", _peak(braking["constant gain"])),
        Check("Hover: fuzzy, peak (deg)", "", _peak(braking["fuzzy"])),
        Check("Hover: fuzzy, worst 300 s later (deg)", "", np.abs(braking["fuzzy"][:, hover.t > 400]).max(), high=1.0),
        *(Check(f"Hover: {variant}, peak (deg)", "< 2", _peak(braking[variant]), high=2.0) for variant in _AIDED),
        Check("A 4 deg roll error falls to 5 % in (s)", "about 20", settled, low=15.0, high=25.0),
    ]

    fuzzy = _VARIANTS["fuzzy"]
    long_turn = _Flight(simulation.coordinated_turn(leg=180.0), 400.0, runs).errors({"fuzzy": fuzzy})["fuzzy"]
    printed = {
        "noise": _Variant(AirspeedKf, replace(_KALMAN, printed_noise=True), aided=True),
        "roll": _Variant(AirspeedKf, replace(_KALMAN, roll_from_turn=True), aided=True),
    }
    printed_turning, printed_static = turn.errors(printed), static.errors({"roll": printed["roll"]})
    printed_sign = static.errors({"plus": fuzzy._replace(parameters=FuzzyParameters(bias_gain=-0.01, guard_time=0.0))})
    checks.append(Check("Turn of 180 s: fuzzy, peak (deg)", "", _peak(long_turn)))
    not_reproduced = [
        "The printed rule table, whose gain halves at each step, does not hold the turn: its peak error is"
        f" {_peak(turning['fuzzy, printed table']):.0f} deg. The thesis's figure needs an outer rule of zero.",
        "With the sign of (4.14) and (4.16) the bias estimate is unstable:"
        f" {_peak(printed_sign['plus']):.0f} deg within 500 s at rest.",
        "The noises of (A.12), (A.15) and (A.16), taken literally, leave the aided Kalman filter"
        f" {_peak(printed_turning['noise']):.0f} deg out in the turn.",
        f"The roll of (A.18) holds only in coordinated flight: {_peak(printed_turning['roll']):.1f} deg out in the"
        f" turn, but {_peak(printed_static['roll']):.1f} deg in the static test.",
        "The time constant of 20 s is a settling time:"
        f" 1/e comes at {np.argmax(settling['fuzzy'] < 4 / math.e) * _STEP:.0f} s.",
        "The flight figures of section 5.3 need the flight data. Take-off and hover are simulated in their place.",
    ]
    plots = [
        _bias_plot(static),
        Plot(
            "convergence",
            "Roll from an error of 4 deg (figure 4.6)",
            "time (s)",
            "roll (deg)",
            [Curve(name, np.arange(len(roll)) * _STEP, roll) for name, roll in settling.items()],
        ),
        _angle_plot("turn", "Coordinated turns (figures 4.3, 5.4)", turn, turning, 0),
        _angle_plot("take_off", "Take-off at 0.15 g (as figures 5.6, 5.11)", take_off, climbing, 1),
        _angle_plot("hover", "Approach to hover at 0.1 g (as figure 5.7)", hover, braking, 1),
    ]
    return Reproduction("Narayanan 2010: fuzzy gain and airspeed aiding", checks, not_reproduced, plots)


def _peak(errors: Array) -> float:
    """Return the mean over the runs of the largest error in roll or pitch."""
    return float(np.abs(errors).max(axis=(1, 2)).mean())


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2, axis=1)).max(axis=1).mean())


def _settling() -> dict[str, Array]:
    """Return the roll, in degrees, of filters that start 4 degrees out on perfect sensors."""
    count = 4000
    accel, field = np.tile((0.0, 0.0, GRAVITY), (count, 1)), np.tile(_NORTH, (count, 1))
    readings = Readings(_STEP, np.zeros((count, 3)), accel, field, _NORTH, np.full(count, math.nan))
    rolls = {}
    for name in ("constant gain", "fuzzy"):
        running = _VARIANTS[name].kind()
        running.align(tuple(batch.from_euler((math.radians(4), 0.0, 0.0)).tolist()), 4e-6, 4e-6)
        rolls[name] = np.degrees(batch.to_euler(track(running, readings)[0])[:, 0])
    return rolls


def _bias_plot(static: _Flight) -> Plot:
    readings, drift = next(static.readings())
    estimate = np.degrees(static.estimate(_VARIANTS["fuzzy"], readings)[1][:, 0])
    means = np.degrees(drift[:, 0]).reshape(10, -1).mean(axis=1)
    curves = [
        Curve("the gyro's mean over each 50 s", static.t, np.repeat(means, len(drift) // 10), dashed=True),
        Curve("fuzzy", static.t, estimate),
    ]
    return Plot("bias", "Bias of the x gyro at rest (figure 4.5)", "time (s)", "bias (deg/s)", curves)


def _angle_plot(name: str, title: str, flight: _Flight, errors: dict[str, Array], axis: int) -> Plot:
    sign, label = ((1.0, "roll (deg)"), (-1.0, "pitch, nose up (deg)"))[axis]
    truth = flight.angles[:, axis]
    curves = [Curve(variant, flight.t, sign * (truth + errors[variant][0, :, axis])) for variant in _VARIANTS]
    return Plot(name, title, "time (s)", label, [*curves, Curve("truth", flight.t, sign * truth, dashed=True)])
