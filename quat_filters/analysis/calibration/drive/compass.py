"""The compass's axes, slant and iron, against GNSS north and the world's field model."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from quat_filters.analysis.calibration.arrangements import ARRANGEMENTS, nearest, spelled
from quat_filters.analysis.calibration.drive import models, readings
from quat_filters.analysis.calibration.drive.problem import Problem
from quat_filters.analysis.calibration.drive.readings import Readings
from quat_filters.analysis.calibration.drive.solver import Aid, Prior, Solution, solve
from quat_filters.analysis.calibration.fit import Fit, UnsupportedFitError, listed, rounded
from quat_filters.analysis.signals import Signals, field_text
from quat_filters.estimation.inputs.declination import declination_at, dip_at
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.parameters import Calibration
from quat_filters.geometry import batch
from quat_filters.numerics import Array

_SOFT_IRON = 0.1
_DIP_ERROR = math.radians(2)  # of the model, with what the ground nearby adds
_SECTORS, _FEWEST_SECTORS = 12, 9
LARGEST_ERROR = math.radians(6)  # the median of a sound compass's heading
_LARGEST_SLANT_ERROR = math.radians(2)
_GAIN = 0.85  # the most that a fit may leave of the heading's error
_TURN_MORE = "Drive or fly through two full circles at speed, away from iron."


@dataclass(frozen=True)
class Swing:
    """The compass's raw readings, beside what the drive says that the field was."""

    field: Readings
    attitude: Array  # (N, 3, 3) of the body
    earth: dict[str, Array]  # the declination and the dip

    @classmethod
    def of(cls, raw: Signals, problem: Problem, solution: Solution, stamp: float) -> Swing | None:
        """Return None without a compass, a fix, or the field model. `stamp` gives the date."""
        if fresh := raw.field():  # A frozen compass repeats itself.
            raw = replace(raw, streams={**raw.streams, Source.MAGNETOMETER: fresh})
        field, fixes = readings.averaged(raw, Source.MAGNETOMETER, 3, 0.1), raw.streams.get(Source.FIX)
        if not (field and fixes and problem.velocities):
            return None
        place = tuple(np.nan_to_num(np.median(fixes.values[:, :3], axis=0)).clip(-1e3, 1e4).tolist())
        if abs(place[0]) > 90 or (dip := dip_at(place, stamp)) is None or not (model := declination_at(place, stamp)):
            return None
        declination = problem.settings.estimation.declination
        earth = {
            "declination": np.array([model[0] if math.isnan(declination) else declination]),
            "dip": np.array([dip]),
        }
        trajectory = solution.trajectory
        return cls(field, trajectory.motion(field.t, field.span, trajectory.nearest_knots(field.t)).attitude, earth)

    def heading_error(self, bias: Array, to_body: Array) -> float:
        """Return the median angle by which the compass's north is off, under this calibration."""
        east, north, _ = np.einsum("nij,nj->in", self.attitude, (self.field.values - bias) @ to_body.T)
        return float(np.median(abs(batch.wrap(np.arctan2(east, north) - self.earth["declination"]))))


def configured(known: Calibration, axes: Array) -> tuple[Array, Array]:
    """Return the configured hard iron, and the matrix that then takes a reading into these axes."""
    to_body = axes @ batch.to_matrix(batch.from_euler(known.mag_mounting)) @ known.mag_matrix
    return np.array([known.mag_bias_x, known.mag_bias_y, known.mag_bias_z]), to_body


def fit_compass(swing: Swing, problem: Problem, solution: Solution) -> Fit:
    """Fit the drive again with the compass in it, so that the doubt of GNSS north is in the compass's own."""
    yaw = np.arctan2(swing.attitude[:, 1, 0], swing.attitude[:, 0, 0])
    sectors = len(np.unique(np.floor(yaw / math.tau * _SECTORS) % _SECTORS))
    if sectors < _FEWEST_SECTORS:
        raise UnsupportedFitError(f"It faced {sectors / _SECTORS:.0%} of all headings. {_TURN_MORE}")
    known, axes = problem.settings.calibration, problem.guess.axes
    known_bias, known_matrix = configured(known, axes)
    expected = models.earth_field(swing.earth) @ swing.attitude
    centre, to_raw = _align(expected, swing.field.values, known_bias, np.sign(np.linalg.det(known_matrix)))

    priors = {
        "distortion": Prior(np.eye(3), _SOFT_IRON),
        "hard_iron": Prior(np.zeros(3), 1.0),
        "dip": Prior(swing.earth["dip"], _DIP_ERROR),
        "declination": Prior(swing.earth["declination"], 1e-6),
    }
    aligned = np.linalg.solve(to_raw, (swing.field.values - centre).T).T
    aid = Aid(swing.field.t, swing.field.span, aligned, models.compass, tuple(priors), 0.003, "mag_delay")
    priors |= problem.priors | {"mag_delay": Prior([0.0], 0.05)}
    joint = solve(problem.imu, solution.trajectory.states, problem.aids | {"field": aid}, priors, solution.values)

    bias = centre + to_raw @ joint.values["hard_iron"]
    distortion = to_raw @ joint.values["distortion"].reshape(3, 3)
    strength = abs(np.linalg.det(distortion)) ** (1 / 3)
    to_body = strength * np.linalg.inv(distortion)
    before, after = swing.heading_error(known_bias, known_matrix), swing.heading_error(bias, to_body)
    if not after < LARGEST_ERROR or np.linalg.cond(to_body) > 2.0:
        raise UnsupportedFitError(
            f"The field is disturbed: a fit leaves {math.degrees(after):.0f} deg of error in the heading. "
            "Keep the compass away from iron, magnets and currents."
        )
    about_z = np.array([0.0, -0.5, 0.0, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0])
    if math.sqrt(about_z @ joint.covariances["distortion"] @ about_z) > _LARGEST_SLANT_ERROR:
        raise UnsupportedFitError(f"GNSS showed too little of north. {_TURN_MORE}")

    matrix = batch.to_matrix(batch.from_euler(known.mag_mounting)).T @ axes.T @ to_body
    bias_stddev = np.sqrt((to_raw @ joint.covariances["hard_iron"] @ to_raw.T).diagonal())
    names = "mag_bias_x", "mag_bias_y", "mag_bias_z"
    facts = {
        "hard iron": field_text(bias, strength),
        "soft iron": f"scales of {listed(1 / np.linalg.svd(matrix)[1], '.3f')} along its principal axes",
        "axes": _axes_text(matrix),
        "field": field_text(strength, strength),
        "coverage": f"{sectors / _SECTORS:.0%} of all headings",
        "residual": f"{math.degrees(after):.1f} deg from GNSS north, where it was {math.degrees(before):.1f}",
    }
    if not after < _GAIN * before:  # Its twelve numbers can always bend towards the drive's own errors.
        facts = {"kept": "the fit brings its north no nearer, so the configured calibration stays"} | facts
        bias, matrix = known_bias, np.array(known.mag_matrix)
    return Fit(
        "against GNSS north",
        dict(zip(names, rounded(bias), strict=True)) | {"mag_matrix": rounded(matrix.round(6))},
        facts,
        dict(zip(names, bias_stddev, strict=True)) | {"mag_matrix": joint.stddev("distortion").max()},
    )


def _align(expected: Array, raw: Array, known_bias: Array, handedness: float) -> tuple[Array, Array]:
    """Return the offset and the scaled rotation or reflection that best take the expected field to the readings.

    Level turns do not show whether the vertical axis is reversed. But the wrong choice needs a huge hard iron.
    """
    trials = [_procrustes(expected, raw, sign) for sign in (handedness, -handedness)]
    misfit, mirrored_misfit = (np.median(np.linalg.norm(expected @ b.T + a - raw, axis=1)) for a, b in trials)
    iron, mirrored_iron = (np.linalg.norm(centre - known_bias) for centre, _ in trials)
    is_clear = not 0.8 < mirrored_misfit / misfit < 1.25
    return trials[bool(mirrored_misfit < misfit if is_clear else mirrored_iron < iron / 2)]


def _procrustes(expected: Array, raw: Array, determinant: float) -> tuple[Array, Array]:
    distances = np.linalg.norm(raw - np.median(raw, axis=0), axis=1)
    weight = 1.0 * (distances <= 3 * np.quantile(distances, 0.95))  # not a glitch on the bus
    for _ in range(4):
        ours, theirs = (np.average(each, axis=0, weights=weight) for each in (expected, raw))
        left, sizes, right = np.linalg.svd((raw - theirs).T * weight @ (expected - ours))
        signs = np.array([1.0, 1.0, determinant * np.linalg.det(left @ right)])
        if not (scale := sizes @ signs / (weight @ ((expected - ours) ** 2).sum(axis=1))) > 0:
            raise UnsupportedFitError("Its readings do not change as it turns. Check the driver.")
        matrix = scale * left * signs @ right
        distances = np.linalg.norm((expected - ours) @ matrix.T + theirs - raw, axis=1)
        weight = 1 / (1 + (distances / (3 * np.median(distances) + 1e-3 * scale)) ** 2)
    return theirs - matrix @ ours, matrix


def _axes_text(matrix: Array) -> str:
    left, _, right = np.linalg.svd(matrix)
    square = nearest(left @ right, ARRANGEMENTS)
    slant = math.acos(min((np.trace(square.T @ left @ right) - 1) / 2, 1.0))
    return f"its {spelled(square)} are the IMU's x, y, z, at a slant of {math.degrees(slant):.1f} deg"
