"""The accelerometer's and the gyro's constant errors (Narayanan 2010, 3.9 and 3.14), from poses at rest."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from quat_filters.analysis.calibration.ellipsoid import fit_ellipsoid
from quat_filters.analysis.calibration.fit import Fit, UnsupportedFitError, axis_changes, listed, rounded
from quat_filters.analysis.rest import could_be_a_turn, quiet_rests, rests
from quat_filters.analysis.signals import Signals
from quat_filters.estimation.parameters import Calibration
from quat_filters.geometry import batch
from quat_filters.geometry.frames import GRAVITY
from quat_filters.numerics import Array

_SAME_POSE = math.cos(math.radians(15))
_LARGEST_ERROR = 0.004  # of gravity, in bias and in scale
_LARGEST_RESIDUAL = 0.01
_MORE_POSES = "Lay it on each of its six sides, and if possible on some edges, for three seconds each."

_PIECE = 10.0  # s of rest that make one reading of the gyro's bias
_LEAST_REST = 1.5  # s; a hand or a foot can pause for less, and still turn
_LEAST_WARMING = 1.0  # K, RMS
_LEAST_TILTING = 0.2 * GRAVITY  # RMS, in every direction
_EVIDENCE = 5.0  # the F statistic at which a term counts as seen


def fit_accelerometer(signals: Signals, known: Calibration) -> Fit:
    """Find the bias and the symmetric matrix that give gravity its length in every pose."""
    readings = np.reshape([signals.accel[span].mean(axis=0) for span in rests(signals)], (-1, 3))
    directions = batch.normalise(readings)
    poses = int(np.sum(~np.tril(directions @ directions.T > _SAME_POSE, -1).any(axis=1)))
    if poses < 6:
        raise UnsupportedFitError(f"It rested in {poses} of the 6 different poses that are needed. {_MORE_POSES}")
    fit = fit_ellipsoid(readings, scale_prior=0.05, skew_prior=0.01, noise_floor=0.001)
    if fit.residual > _LARGEST_RESIDUAL or fit.outliers > 0.2:
        raise UnsupportedFitError("No calibration gives gravity one length in its poses. Keep it still in each.")
    if not max(fit.centre_error, fit.scale_error) <= _LARGEST_ERROR:
        raise UnsupportedFitError(f"Its {poses} poses do not point every axis both up and down. {_MORE_POSES}")
    matrix = fit.matrix * GRAVITY / fit.radius
    residual = (
        f"{fit.residual * GRAVITY:.4f} m/s^2 RMS" if poses > 9 else "unknown: it takes ten poses to check the fit"
    )
    return Fit(
        "static poses",
        {
            "accel_bias": rounded(fit.centre),
            "accel_matrix": rounded((axis_changes(known.accel_matrix) @ matrix).round(6)),
        },
        {
            "bias": f"{listed(fit.centre, '+.3f')} m/s^2",
            "scale": listed(np.linalg.inv(matrix).diagonal(), ".4f"),
            "coverage": f"{poses} poses",
            "residual": residual,
        },
        {"accel_bias": fit.centre_error * fit.radius, "accel_matrix": fit.scale_error},
    )


def fit_gyro(signals: Signals, known: Calibration) -> Fit:
    """Regress the rate at rest on temperature and specific force, keeping the terms that the log shows."""
    if (spans := quiet_rests(signals)) and could_be_a_turn(signals, spans):
        raise UnsupportedFitError(
            "Where it is steady, it reads a rate about the vertical alone, as in a slow turn. "
            "Leave it still for some seconds, and then again on another side."
        )
    pieces = [
        piece
        for span in spans
        for piece in np.array_split(np.arange(span.start, span.stop), math.ceil(np.ptp(signals.t[span]) / _PIECE))
        if len(piece)
    ]
    counts = np.array([len(piece) for piece in pieces])
    if counts.sum() * signals.period < _LEAST_REST:
        raise UnsupportedFitError("It is never at rest for long. Leave it still for some seconds.")

    def averaged(rows: Array) -> Array:
        return np.array([rows[piece].mean(axis=0) for piece in pieces])

    rates, causes = averaged(signals.gyro), {"g-sensitivity": averaged(signals.calibrated(known).accel)}
    if _least_spread(causes["g-sensitivity"]) < _LEAST_TILTING:
        del causes["g-sensitivity"]
    temperature, middle = signals.temperature(signals.t), known.gyro_temperature
    if temperature is not None and np.std(warmth := averaged(temperature)) >= _LEAST_WARMING:
        middle = round(float(warmth.mean()), 1)
        causes["temperature"] = (warmth - middle)[:, None]
    varied = set(causes)
    causes = {name: columns for name, columns in causes.items() if _is_seen(name, causes, rates, counts)}
    terms, misfit = _regress(causes, rates, counts)

    parameters: dict[str, Any] = {"gyro_bias": rounded(terms[0])}
    facts = {"bias": f"{listed(np.degrees(terms[0]), '+.4f')} deg/s"}
    for name, remedy in (("temperature", "log it while the sensor warms up"), ("g-sensitivity", "it takes more poses")):
        facts[name] = "too small to tell from noise" if name in varied else f"not shown: {remedy}"
    if "temperature" in causes:
        parameters |= {"gyro_temperature_slope": rounded(terms[-1]), "gyro_temperature": middle}
        facts["temperature"] = f"{listed(np.degrees(terms[-1]), '+.5f')} deg/s/K about {middle:g} deg C"
    if "g-sensitivity" in causes:
        parameters["gyro_g_sensitivity"] = rounded(terms[1:4].T)
        facts["g-sensitivity"] = f"up to {np.degrees(abs(terms[1:4]).max()) * GRAVITY:.4f} deg/s/g"
    facts["coverage"] = f"{counts.sum() * signals.period:.0f} s at rest"
    if len(pieces) > len(terms):
        facts["residual"] = f"{math.degrees(math.sqrt(misfit / counts.sum() / 3)):.4f} deg/s RMS between rests"
    # The sensor's noise is the least error. A bias that wanders between the rests adds to that.
    noise = np.mean([signals.gyro[piece].var(axis=0).mean() for piece in pieces])
    variance = max(float(noise), misfit / 3 / (len(pieces) - len(terms)) if len(pieces) > len(terms) else 0.0)
    design = _design(causes, counts)
    errors = np.sqrt(variance * np.linalg.pinv(design.T @ design).diagonal())
    stddevs = {"gyro_bias": errors[0], "gyro_temperature_slope": errors[-1]}
    if "g-sensitivity" in causes:
        stddevs["gyro_g_sensitivity"] = errors[1:4].max()
    return Fit("mean at rest", parameters, facts, {name: stddevs[name] for name in stddevs.keys() & parameters})


def _least_spread(rows: Array) -> float:
    return math.sqrt(max(np.linalg.eigvalsh(np.cov(rows.T, bias=True))[0], 0.0))


def _design(causes: dict[str, Array], counts: Array) -> Array:
    return np.asarray(np.column_stack([np.ones(len(counts)), *causes.values()]) * np.sqrt(counts)[:, None])


def _regress(causes: dict[str, Array], rates: Array, counts: Array) -> tuple[Array, float]:
    """Return the bias and then each cause's coefficients, as rows, and the weighted squared misfit."""
    weight, design = np.sqrt(counts)[:, None], _design(causes, counts)
    terms = np.linalg.lstsq(design, rates * weight, rcond=None)[0]
    return terms, float(np.sum((design @ terms - rates * weight) ** 2))


def _is_seen(name: str, causes: dict[str, Array], rates: Array, counts: Array) -> bool:
    terms, misfit = _regress(causes, rates, counts)
    _, without = _regress({other: columns for other, columns in causes.items() if other != name}, rates, counts)
    spare = len(rates) - len(terms)
    return spare >= 2 and (without - misfit) * spare > _EVIDENCE * misfit * causes[name].shape[1]
