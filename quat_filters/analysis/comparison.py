"""Judge runs of filters against a reference, or else against the first of them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from quat_filters.analysis import metrics
from quat_filters.analysis.signals import steady_clock
from quat_filters.estimation.settings import Settings
from quat_filters.geometry import batch
from quat_filters.geometry.frames import FROM_ENU
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Origin, Recording, Reference
from quat_filters.replay.estimate import Result


@dataclass(frozen=True)
class Run:
    name: str
    settings: Settings
    result: Result

    @property
    def claimed(self) -> Array:
        return np.asarray(np.isfinite(self.result.quat[:, 0]))

    @property
    def has_heading(self) -> bool:
        return any(event.kind == "heading_set" for event in self.result.events)

    @property
    def first_heading(self) -> int:
        """Return the first sample whose yaw rests on a heading, or 0 if none does."""
        stamp = next((event.t for event in self.result.events if event.kind == "heading_set"), self.result.t[0])
        return int(np.nanargmin(abs(self.result.t - stamp))) if np.isfinite(stamp) else 0

    @property
    def faults(self) -> list[str]:
        """Return one line for each kind of fault, as `run` prints it."""
        return [self.result.dated(event) for event in self.result.summary() if event.is_fault]

    @property
    def sigma(self) -> Array:
        return np.asarray(np.sqrt(self.result.covariance.diagonal(axis1=1, axis2=2)))

    def to_output(self, quat: Array) -> Array:
        """Turn attitudes of the sensor in ENU into this run's body and world frames."""
        world, mounting = self._frames()
        return batch.multiply(world, batch.multiply(quat, batch.conjugate(mounting)))

    def sensor_attitude(self) -> Array:
        world, mounting = self._frames()
        return batch.multiply(batch.conjugate(world), batch.multiply(self.result.quat, mounting))

    def _frames(self) -> tuple[Array, Array]:
        estimation = self.settings.estimation
        world = batch.multiply(batch.from_yaw(estimation.yaw_offset), FROM_ENU[estimation.world_frame])
        return world, batch.from_euler(self.settings.calibration.mounting)


@dataclass(frozen=True)
class Verdict:
    run: Run
    score: metrics.Score  # NaN where there is nothing to judge
    error: Array | None  # (N, 3) about the axes of the run's world frame
    within: float  # the share of the scored samples whose error is within 3 sigma on every axis
    yaw_offset: float | None  # rad; what was removed, as one of the two sides has an arbitrary yaw

    @property
    def yaw_free(self) -> bool:
        return self.yaw_offset is not None

    @property
    def remark(self) -> str:
        if self.yaw_offset is None:
            return "" if self.run.claimed.any() else "claims no attitude"
        return f"yaw offset removed: {round(math.degrees(self.yaw_offset), 1) + 0:.1f}"


@dataclass(frozen=True)
class Comparison:
    t: Array  # (N,) s from the first sample, never falling
    stamps: Array
    verdicts: list[Verdict]  # in the order of the runs
    reference: Array | None  # (N, 4) in the first run's frames, and with its yaw where that is free
    basis: str  # what the errors are measured from, in words
    origin: Origin  # how the log was read

    @classmethod
    def of(cls, recording: Recording, runs: Iterable[Run]) -> Comparison:
        """Score all runs on the same samples: the tilt once the last has aligned, the yaw once it has a heading."""
        runs = list(runs)
        t = np.maximum.accumulate(steady_clock(recording.t))
        start = max(int(run.claimed.argmax()) for run in runs)
        if reference := recording.reference:
            baseline = None
            basis = f"RMS error against the reference{f' ({reference.kind})' if reference.kind else ''}"
        else:
            baseline = next((run for run in runs if run.claimed.any()), runs[0])
            reference = Reference(baseline.sensor_attitude(), baseline.claimed, not baseline.has_heading)
            basis = f"The log has no reference. RMS difference from {baseline.name}"
        reference = replace(reference, scored=reference.scored & (np.arange(len(t)) >= start))
        north = max(start, *(run.first_heading for run in runs))
        if not reference.scored[north:].any():
            north = start
        verdicts = [_judge(run, reference, north) if run is not baseline else _unjudged(run) for run in runs]

        first, shown = verdicts[0], None
        if not baseline:
            shown = first.run.to_output(reference.quat)
            shown = batch.multiply(batch.from_yaw(first.yaw_offset or 0.0), shown)
        basis += f", in degrees, from {t[start]:.1f} s on"
        if f"{t[north]:.1f}" != f"{t[start]:.1f}":
            basis += f"; heading and total from {t[north]:.1f} s on, when the heading is first known"
        if baseline and len(runs) == 1:
            basis = "The log has no reference, so no error can be measured"
        return cls(t, recording.t, verdicts, shown, basis, recording.origin)

    def ranked(self) -> list[Verdict]:
        """Return the best first. Without a reference there is no best, and the order stays."""
        if self.reference is None:
            return self.verdicts
        return sorted(self.verdicts, key=lambda verdict: np.nan_to_num(verdict.score.total, nan=math.inf))

    def table(self) -> list[list[str]]:
        """Return a header, and a row for each of `ranked`."""
        rows = [["run", "total", "heading", "inclination", "within 3 sigma", "faults", ""]]
        for verdict in self.ranked():
            angles = ["-" if math.isnan(angle) else f"{math.degrees(angle):.2f}" for angle in verdict.score]
            within = "-" if self.reference is None or math.isnan(verdict.within) else f"{verdict.within:.0%}"
            rows.append([verdict.run.name, *angles, within, str(len(verdict.run.faults)), verdict.remark])
        return rows

    def units(self) -> str:
        """Say in which units the log's numbers were read, unless its format fixes them."""
        units = ", ".join(f"{name} in {unit}" for name, unit in self.origin.units.items() if unit)
        return units and f"The log was read with {units}."

    def faults(self) -> list[str]:
        """Return what the table's column of faults counts, with the runs that met each."""
        names = defaultdict(list)
        for verdict in self.ranked():
            for fault in verdict.run.faults:
                names[fault].append(verdict.run.name)
        return [f"Fault in {', '.join(runs)}: {fault}" for fault, runs in names.items()]

    def event_times(self, run: Run) -> Array:
        """Place a run's events at the samples with their stamps, which holds across a jump of the clock too."""
        order = np.argsort(self.stamps, kind="stable")
        found = np.searchsorted(self.stamps[order], [event.t for event in run.result.events])
        return np.asarray(self.t[order[np.minimum(found, len(order) - 1)]])


def _judge(run: Run, reference: Reference, north: int) -> Verdict:
    """The yaw counts from the sample `north` on."""
    quat, truth = run.result.quat, run.to_output(reference.quat)
    scored = reference.scored & np.isfinite(truth).all(axis=1)
    with_yaw = scored & (np.arange(len(scored)) >= north)
    if not (with_yaw & run.claimed).any():
        return _unjudged(run)
    offset = metrics.yaw_offset(quat[with_yaw], truth[with_yaw]) if reference.yaw_free or not run.has_heading else None
    truth = batch.multiply(batch.from_yaw(offset or 0.0), truth)
    error = metrics.error_vectors(quat, truth)
    within = (abs(error) <= 3 * run.sigma)[with_yaw].all(axis=1).mean()
    inclination = metrics.score(quat, Reference(truth, scored)).inclination
    score = metrics.score(quat, Reference(truth, with_yaw))._replace(inclination=inclination)
    return Verdict(run, score, error, float(within), offset)


def _unjudged(run: Run) -> Verdict:
    return Verdict(run, metrics.Score(math.nan, math.nan, math.nan), None, math.nan, None)
