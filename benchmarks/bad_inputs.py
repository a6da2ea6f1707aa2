"""Spoil each aiding input of each robot in each ordinary way, and see whether it does more harm than its absence.

python benchmarks/bad_inputs.py [WORD...] [--seed 0]     the words choose runs by their names

A run is compared with the healthy one, and with one in which the input is silent for as long as it is bad. It passes if
its peak errors are within twice theirs, plus 1 deg of tilt and 2 deg of yaw; its share of errors within 3 sigma is at
most 10 points lower; and no event blames a sound input. It is lost if it fails by the rule of `stress.py`.
"""

from __future__ import annotations

import argparse
import math
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from random_runs import VEHICLES
from stress import Errors, errors_of, failures

import quat_filters as qf
from quat_filters import simulation as sim
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.geometry import batch
from quat_filters.simulation import faults

_DURATION, _SCORED_FROM = 220.0, 80.0  # s
_SPANS = {"always": (0.0, math.inf), "from 90 s": (90.0, math.inf), "for 45 s": (90.0, 135.0)}
_FIXES = sim.Gnss(position_stddev=0.05, velocity_stddev=None, wander_stddev=0.7)
_GNSS = replace(_FIXES, velocity_stddev=0.05)
_TWO_ANTENNAS = replace(_GNSS, heading_stddev=0.005)
_COMPASS = sim.Magnetometer(sim.Triad(4e-8))
# The motion of each, and what it has beside its IMU.
_ROBOTS = {
    "rover": ("rover", {"magnetometer": _COMPASS, "gnss": _GNSS, "wheels": sim.Wheels()}),
    "mower": ("skid steering", {"gnss": _TWO_ANTENNAS, "wheels": sim.Wheels()}),
    "tractor": ("rover", {"magnetometer": _COMPASS, "gnss": _FIXES, "wheels": sim.Wheels()}),
    "indoor": ("rover", {"wheels": sim.Wheels()}),
    "car": ("car", {"gnss": _GNSS, "wheels": sim.Wheels()}),
    "drone": ("multirotor", {"magnetometer": _COMPASS, "gnss": _GNSS}),
    "aeroplane": ("fixed wing", {"magnetometer": _COMPASS, "gnss": _GNSS, "airspeed": sim.Airspeed(stddev=0.3)}),
    "boat": ("boat", {"magnetometer": _COMPASS, "gnss": _TWO_ANTENNAS}),
}


class Outcome(NamedTuple):
    peaks: np.ndarray  # deg, of tilt and yaw
    covered: float
    is_lost: bool
    blamed: set[str]


def record(robot: str, seed: int) -> qf.Recording:
    random = np.random.default_rng([seed, list(_ROBOTS).index(robot)])
    vehicle, fitted = _ROBOTS[robot]
    gyro = sim.Triad(1.5e-4, tuple(random.normal(0.0, 0.005, 3)), matrix=np.diag(random.normal(1.0, 0.002, 3)))
    sensors = sim.Sensors(gyro, sim.Triad(2e-3, tuple(random.normal(0.0, 0.02, 3))), **{"magnetometer": None, **fitted})
    recording = sim.simulate(VEHICLES[vehicle].motion(random), sensors, duration=_DURATION, rate=100, seed=seed)
    if robot != "indoor":
        return recording
    truth = recording.reference.quat[::10]
    quat = batch.multiply(batch.from_yaw(random.normal(0.0, 0.005, len(truth))), truth)
    poses = Stream(recording.t[::10], np.column_stack([quat, np.zeros((len(quat), 3))]))
    return replace(recording, streams={**recording.streams, Source.POSE: poses})


def outcome(recording: qf.Recording) -> Outcome:
    result, rows = qf.estimate(recording), recording.t >= _SCORED_FROM
    errors = Errors(*(each[rows] for each in errors_of(result, recording.reference.quat)))
    covered = (errors.angles <= 3 * errors.stddevs).all(axis=1).mean()
    blamed = {event.source for event in result.events if event.is_fault}
    return Outcome(np.degrees(errors.angles.max(axis=0)), covered, bool(failures(result.t[rows], errors)), blamed)


def can_be_seen(source: Source, fault: str, span: str) -> bool:
    """A map defines its own yaw, a field may have any unit, and a track any origin."""
    if source == Source.POSE:
        return fault in ("late", "spikes", "noisy") or (fault in ("frozen", "zero", "backlog") and span != "always")
    if fault == "scaled":
        return source in (Source.VELOCITY, Source.WHEELS, Source.AIRSPEED)
    return (source, fault, span) != (Source.FIX, "shifted", "always")


def runs(robot: str, seed: int, words: list[str]) -> Iterator[tuple[str, dict[str, bool], str]]:
    recording = record(robot, seed)
    healthy = outcome(recording)
    for source, span in product(sorted(recording.streams), _SPANS):
        name = source.name.lower()
        titles = {fault: f"{robot}: {name} {fault} {span}" for fault in faults.WAYS if can_be_seen(source, fault, span)}
        titles = {fault: title for fault, title in titles.items() if all(word in title for word in words)}
        is_defining = source == Source.POSE and span == "always"  # Without it, the yaw would have no meaning.
        absent = healthy if is_defining or not titles else outcome(faults.silent(recording, _SPANS[span], source))
        limits = 2 * np.maximum(healthy.peaks, absent.peaks) + (1.0, 2.0)
        for fault, title in titles.items():
            bad = outcome(faults.spoilt(recording, source, fault, _SPANS[span], seed))
            marks = {
                "harmless": bool((bad.peaks <= limits).all()),
                "honest": bad.covered >= min(healthy.covered, absent.covered) - 0.1,
                "fair": bad.blamed <= {name} | healthy.blamed | absent.blamed,
            }
            marks |= {"pass": all(marks.values()), "named": name in bad.blamed, "lost": bad.is_lost}
            yield (
                title,
                marks,
                f"{bad.peaks.round(1)} deg, limit {limits.round(1)}, {bad.covered:.0%} {sorted(bad.blamed)}",
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    os.environ.setdefault("QUAT_FILTERS_NUMBA", "1")
    totals, count = Counter(), 0
    for robot in _ROBOTS:
        for title, marks, figures in runs(robot, arguments.seed, arguments.words):
            totals.update({mark: int(holds) for mark, holds in marks.items()})
            count += 1
            if marks["lost"] or not marks["pass"]:
                print("lost " if marks["lost"] else "fails", title, figures, flush=True)
    print(f"{count} runs:", ", ".join(f"{mark} {total / count:.1%}" for mark, total in totals.items()))


if __name__ == "__main__":
    main()
