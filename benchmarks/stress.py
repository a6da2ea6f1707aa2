"""Search for runs in which the filter is wrong and does not know it.

python benchmarks/stress.py [--runs 400] [--first 0] [--filter NAME] [--smooth]
python benchmarks/stress.py --seed 17 [--save run.npz]     that run alone, with its errors and events

Each seed draws a vehicle, its sensors, a start and up to two faults. A run fails if its tilt or its yaw is both over
10 deg out and beyond 5 of the filter's own sigma, for more than 5 s on end.
"""

from __future__ import annotations

import argparse
import math
import os
from collections import Counter
from typing import NamedTuple

import numpy as np
from random_runs import Run, draw

import quat_filters as qf
from quat_filters.geometry import batch
from quat_filters.recordings.npz import write_npz

_FAR_OUT = math.radians(10)
_SIGMAS = 5.0
_LONGEST = 5.0  # s


class Errors(NamedTuple):
    """Columns of tilt and yaw. They are NaN where no attitude is claimed."""

    angles: np.ndarray  # rad
    stddevs: np.ndarray  # rad; the tilt's is along its error

    @property
    def is_astray(self) -> np.ndarray:
        return (self.angles > _FAR_OUT) & (self.angles > _SIGMAS * self.stddevs)


def errors_of(result: qf.Result, truth: np.ndarray) -> Errors:
    error = batch.multiply(result.quat, batch.conjugate(truth))
    yaw = batch.wrap(2 * np.arctan2(error[:, 2], error[:, 3]))
    tilt = batch.to_rotation_vector(batch.multiply(error, batch.from_yaw(-yaw)))[:, :2]
    along = batch.normalise(tilt)
    variances = [np.einsum("ni,nij,nj->n", along, result.covariance[:, :2, :2], along), result.covariance[:, 2, 2]]
    return Errors(np.column_stack([np.hypot(*tilt.T), abs(yaw)]), np.sqrt(np.column_stack(variances)))


def longest_spell(t: np.ndarray, is_true: np.ndarray) -> slice:
    starts, stops = np.flatnonzero(np.diff(is_true, prepend=False, append=False)).reshape(-1, 2).T
    if len(starts) == 0:
        return slice(0, 1)
    longest = np.argmax(t[stops - 1] - t[starts])
    return slice(starts[longest], stops[longest])


def failures(t: np.ndarray, errors: Errors) -> list[str]:
    found = []
    for column, name in enumerate(("tilt", "yaw")):
        rows = longest_spell(t, errors.is_astray[:, column])
        if np.ptp(t[rows]) > _LONGEST:
            peak, stddev = np.degrees([errors.angles[rows, column].max(), np.median(errors.stddevs[rows, column])])
            found.append(f"{name} {peak:.0f} deg out with sigma {stddev:.1f}, {t[rows][0]:.0f} to {t[rows][-1]:.0f} s")
    return found


def estimate(run: Run, arguments: argparse.Namespace) -> tuple[qf.Result, Errors]:
    result = qf.estimate(run.recording, arguments.filter, smooth=arguments.smooth)
    return result, errors_of(result, run.recording.reference.quat)


def search(arguments: argparse.Namespace) -> None:
    drawn, failed, alarms = Counter(), Counter(), Counter()
    figures, failed_runs, healthy_runs = [], 0, 0
    for seed in range(arguments.first, arguments.first + arguments.runs):
        run = draw(seed)
        result, errors = estimate(run, arguments)
        drawn.update(run.kinds)
        if found := failures(result.t, errors):
            failed_runs += 1
            failed.update(run.kinds)
            print(f"seed {seed}: {'; '.join(found)}\n    {run}", flush=True)
        if not run.faults:
            healthy_runs += 1
            for kind in {event.kind for event in result.events if event.is_fault}:
                alarms[kind] += 1
        figures.append(_second_half(errors))

    print(f"\n{failed_runs} of {arguments.runs} runs fail: {failed_runs / arguments.runs:.1%}")
    for kind in sorted(failed, key=lambda kind: -failed[kind] / drawn[kind]):
        print(f"  {kind:24}{failed[kind]:4} of {drawn[kind]}")
    # A filter could pass by claiming nothing, so these stand beside the share.
    tilt, yaw, claimed = np.transpose(figures)
    print(
        f"Second halves: an attitude in {claimed.mean():.1%} of samples, and a heading in {np.isfinite(yaw).sum()} runs"
    )
    print(f"Their median RMS errors: tilt {np.nanmedian(tilt):.2f} deg, heading {np.nanmedian(yaw):.2f} deg")
    print(f"Faults raised in the {healthy_runs} runs that have none: {dict(alarms.most_common()) or 'none'}")


def _second_half(errors: Errors) -> tuple[float, float, float]:
    """Return the RMS tilt and yaw in degrees, where they are claimed, and the share of samples with an attitude."""
    angles, stddevs = (each[len(each) // 2 :] for each in errors)
    has_tilt, has_heading = np.isfinite(angles[:, 0]), stddevs[:, 1] < math.pi / math.sqrt(3)
    claimed = angles[has_tilt, 0], angles[has_heading, 1]
    tilt, yaw = (math.degrees(math.sqrt(np.mean(each**2))) if len(each) else math.nan for each in claimed)
    return tilt, yaw, has_tilt.mean()


def explain(arguments: argparse.Namespace) -> None:
    run = draw(arguments.seed)
    result, errors = estimate(run, arguments)
    print(f"{run}\n{dict(run.recording.defaults)}\n{'; '.join(failures(result.t, errors)) or 'It passes.'}")
    print(f"\n{'s':>7}{'tilt':>8}{'sigma':>8}{'yaw':>8}{'sigma':>8}   deg")
    lines = [(event.t, f"  {event.kind}, {event}") for event in result.events]
    for row in np.searchsorted(result.t, np.arange(1, result.t[-1], 5)):
        columns = np.degrees([errors.angles[row], errors.stddevs[row]]).T.ravel()
        lines.append((result.t[row], "".join(f"{value:8.1f}" for value in columns)))
    for t, line in sorted(lines):
        print(f"{t:7.1f}{line}")
    if arguments.save:
        write_npz(run.recording, arguments.save)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seed", type=int, help="run this one alone")
    parser.add_argument("--save", metavar="NPZ", help="with --seed: write its recording")
    parser.add_argument("--filter", default="eskf")
    parser.add_argument("--smooth", action="store_true")
    arguments = parser.parse_args()
    os.environ.setdefault("QUAT_FILTERS_NUMBA", "1")
    (search if arguments.seed is None else explain)(arguments)


if __name__ == "__main__":
    main()
