"""The simulation of Huang, Chang and Wang 2005: double differences to QUEST, then the MEKF and its SLERP form."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from quat_filters.analysis.reproduction.results import Check, Curve, Plot, Reproduction
from quat_filters.filters.mekf import HuangFilter, Mekf, MekfParameters
from quat_filters.filters.slerp_mekf import SlerpMekf, SlerpMekfParameters
from quat_filters.geometry import batch
from quat_filters.geometry.baselines import solve_baselines
from quat_filters.geometry.quest import quest_series
from quat_filters.geometry.vector import read
from quat_filters.numerics import Array, can_compile, entry, pack
from quat_filters.simulation.huang import BASELINES, DT, GYRO_STDDEV, LINES_OF_SIGHT, PHASE_STDDEV, observe

_START_ERROR = 0.2  # rad
_ERROR = "RMS error (mrad)"


class Runs(NamedTuple):
    """Means over the runs, just after each epoch's update. Errors are squares, in mrad^2."""

    t: Array
    quest: Array
    quest_claimed: Array
    mekf: Array
    slerp: Array
    printed: Array  # the MEKF with the sign of (34)
    weight: Array

    def rms(self, squares: Array, start: float = 0.0, end: float = math.inf) -> float:
        return math.sqrt(squares[(self.t >= start) & (self.t <= end)].mean())

    def error_plot(self, name: str, title: str, logarithmic: bool) -> Plot:
        curves = [Curve("MEKF", self.t, np.sqrt(self.mekf)), Curve("SLERP", self.t, np.sqrt(self.slerp))]
        curves.append(Curve("the paper's bound", self.t, np.full_like(self.t, 5.0), dashed=True))
        return Plot(name, title, "time (s)", _ERROR, curves, logarithmic, None if logarithmic else (0.0, 25.0))

    def weight_plot(self, name: str, title: str) -> Plot:
        return Plot(name, title, "time (s)", "u", [Curve("u", self.t, self.weight)], y_range=(0.0, 1.0))


def reproduce(quick: bool) -> Reproduction:
    base = simulate(1e-5, 450.0, 20 if quick else 100, seed=1)
    poor = simulate(1e-4, 4500.0, 6 if quick else 20, seed=2)
    long = simulate(1e-5, 9720.0, 1 if quick else 6, seed=3)
    mekf, slerp = base.rms(base.mekf, 100.0), base.rms(base.slerp, 100.0)
    at_500, at_end = poor.rms(poor.slerp, 400.0, 600.0), long.rms(long.slerp, 8720.0)
    late = poor.rms(poor.slerp, 4000.0) / poor.rms(poor.mekf, 4000.0)
    checks = [
        Check("QUEST alone: RMS error (mrad)", "", base.rms(base.quest)),
        Check("QUEST alone: claimed / real error", "", base.rms(base.quest_claimed) / base.rms(base.quest), 0.9, 1.1),
        Check("MEKF: RMS error after 100 s (mrad)", "below 5", mekf, high=5),
        Check("SLERP: RMS error after 100 s (mrad)", "below 5", slerp, high=5),
        Check("SLERP / MEKF", "similar", slerp / mekf, high=1.4),
        Check("SLERP: final weight", "close to 0", base.weight[-1], high=0.1),
        Check("Drift 1e-4: SLERP on one axis at 500 s (mrad)", "below 5", at_500 / math.sqrt(3), high=6),
        Check("Drift 1e-4: SLERP / MEKF after 4000 s", "diverges", late, low=1.5),
        Check("Drift 1e-4: final weight", "rises", poor.weight[-1]),
        Check("Drift 1e-5: SLERP on one axis at 2.7 h (mrad)", "below 5", at_end / math.sqrt(3)),
    ]
    claims = [
        f"The MEKF with the sign of equation 34 as printed: it drifts to {base.rms(base.printed, 100.0):.0f} mrad RMS.",
        f"SLERP's better transient: at 5 s the MEKF has {base.rms(base.mekf, 5.0, 5.0):.1f} mrad and SLERP "
        f"{base.rms(base.slerp, 5.0, 5.0):.1f}.",
        f"A sudden divergence at 500 s: SLERP's error creeps from {poor.rms(poor.slerp, 50.0, 150.0):.1f} mrad "
        f"at 100 s to {poor.rms(poor.slerp, 4000.0):.1f} after 4000 s.",
        f"Table 1 for the total angle: {at_500:.1f} mrad at 500 s and {at_end:.1f} at 2.7 h, against 5. Only the "
        f"error on one axis comes near it. Its row of 277 h is not run.",
        "SLERP's lower cost: taken one axis at a time, the MEKF's update inverts no matrix and is as cheap.",
    ]
    plots = [
        base.error_plot("figures_2_to_4", "Attitude error, drift 1e-5 rad/s^2", logarithmic=False),
        base.weight_plot("figure_5", "SLERP's weight, drift 1e-5 rad/s^2"),
        poor.error_plot("figure_6", "Attitude error, drift 1e-4 rad/s^2", logarithmic=False),
        poor.weight_plot("figure_7", "SLERP's weight, drift 1e-4 rad/s^2"),
    ]
    return Reproduction("Huang, Chang and Wang 2005", checks, claims, plots)


def simulate(drift: float, duration: float, count: int, seed: int) -> Runs:
    noises = GYRO_STDDEV * math.sqrt(DT), drift * math.sqrt(DT), 1e-6  # gyro_noise, bias_walk, bias_stddev
    results = []
    for run in range(count):
        session = observe(drift, duration, np.random.default_rng([seed, run]))
        noise = PHASE_STDDEV**2 * np.eye(len(LINES_OF_SIGHT) - 1)
        baselines, covariance = solve_baselines(LINES_OF_SIGHT, session.differences, noise)
        measured, covariances = quest_series(BASELINES, baselines, np.array([covariance] * len(BASELINES)))
        variances, columns = np.linalg.eigh(covariances)
        axes = np.ascontiguousarray(columns.swapaxes(1, 2))

        start = batch.multiply(session.start, batch.from_rotation_vector(np.full(3, _START_ERROR / math.sqrt(3))))
        printed = Mekf(MekfParameters(*noises, printed_sign=True))
        outputs = []
        for kalman in Mekf(MekfParameters(*noises)), SlerpMekf(SlerpMekfParameters(*noises)), printed:
            kalman.align(tuple(start.tolist()), _START_ERROR**2, _START_ERROR**2)
            outputs.append(np.empty((len(measured), 5)))
            _drive(pack(kalman) if can_compile() else kalman, session.gyro, measured, axes, variances, DT, outputs[-1])

        quest, *errors = (np.sum(batch.between(out[:, :4], session.quat) ** 2, axis=1) for out in (measured, *outputs))
        observed, predicted = variances.sum(axis=1), outputs[1][:, 4]
        results.append([*(1e6 * squares for squares in (quest, observed, *errors)), predicted / (predicted + observed)])
    return Runs(np.arange(1.0, len(measured) + 1), *np.mean(results, axis=0))


@entry
def _drive(
    kalman: HuangFilter, gyro: Array, measured: Array, axes: Array, variances: Array, dt: float, out: Array
) -> None:
    """Give the attitude after each update, and the trace of the covariance before it, from which (44) makes u."""
    parameters = kalman.parameters
    for k in range(len(gyro)):
        for step in range(gyro.shape[1]):
            kalman.propagate(read(gyro[k, step], 0), dt, parameters.gyro_noise, parameters.bias_walk, 1.0)
        out[k, 4] = kalman.covariance[0][0] + kalman.covariance[1][1] + kalman.covariance[2][2]
        quat = measured[k, 0], measured[k, 1], measured[k, 2], measured[k, 3]
        kalman.add_attitude(
            quat, (read(axes[k, 0], 0), read(axes[k, 1], 0), read(axes[k, 2], 0)), read(variances[k], 0)
        )
        out[k, 0], out[k, 1], out[k, 2], out[k, 3] = kalman.quat
