"""The default filter and VQF on recordings of one kind of robot, run whole and started in motion.

python benchmarks/robots.py FOLDER --vehicle ground [--use velocity fix ...] [--smooth]

The IMU is always used, and `--use` names the other inputs. A recording that lacks one of them is left out.
"""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import vqf

import quat_filters as qf
from quat_filters.analysis import metrics
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.geometry import batch

_UNSCORED = 10.0  # s at the start of each run
_EXCERPT = 40.0  # s
_MOVING = 0.012  # rad/s by which the rate varies within a second either way

Attitudes = tuple[np.ndarray, np.ndarray]  # quaternions, and standard deviations about the world's axes


def excerpt(recording: qf.Recording, start: float) -> qf.Recording:
    def within(t: np.ndarray) -> np.ndarray:
        return (t >= start) & (t <= start + _EXCERPT)

    rows, reference = within(recording.t), recording.reference
    streams = {key: Stream(s.t[within(s.t)], s.values[within(s.t)]) for key, s in recording.streams.items()}
    reference = replace(reference, quat=reference.quat[rows], scored=reference.scored[rows])
    imu = recording.t[rows], recording.gyro[rows], recording.accel[rows]
    return qf.Recording(*imu, streams, reference, recording.defaults)


def started_in_motion(recording: qf.Recording) -> list[qf.Recording]:
    seconds = np.arange(recording.t[0] + 5, recording.t[-1] - _EXCERPT)
    liveliness = np.array([np.linalg.norm(recording.gyro[abs(recording.t - t) < 1].std(axis=0)) for t in seconds])
    starts = seconds[liveliness > _MOVING]
    percents = (15, 50, 85) if len(starts) > 30 else (50,)[: len(starts)]
    return [excerpt(recording, starts[len(starts) * percent // 100]) for percent in percents]


def peer(recording: qf.Recording) -> Attitudes:
    """VQF needs evenly spaced samples."""
    t = recording.t - recording.t[0]
    period = np.median(np.diff(t))
    rows = np.rint(t / period).astype(int)
    grid = period * np.arange(rows[-1] + 1)
    readings = np.transpose([np.interp(grid, t, column) for column in (*recording.gyro.T, *recording.accel.T)])
    quat = vqf.VQF(period).updateBatch(readings[:, :3].copy(), readings[:, 3:].copy())["quat6D"]
    return np.roll(quat[rows], -1, axis=1), np.full((len(t), 3), np.nan)


def figures(recording: qf.Recording, estimate: Callable[[qf.Recording], Attitudes]) -> list[float]:
    """Return the RMS tilt and yaw in degrees, the share of each within 3 sigma, and the tilt's sigma over its error."""
    reference, (quat, stddev) = recording.reference, estimate(recording)
    rows = reference.scored & np.isfinite(reference.quat[:, 0]) & (recording.t > recording.t[0] + _UNSCORED)
    yaw_free = not {Source.FIX, Source.VELOCITY, Source.MAGNETOMETER} & set(recording.streams)
    score = metrics.score(quat, replace(reference, scored=rows, yaw_free=yaw_free))
    error, stddev = metrics.world_error(quat[rows], reference.quat[rows], yaw_free=yaw_free), stddev[rows]
    yaw = batch.wrap(2 * np.arctan2(error[:, 2], error[:, 3]))
    tilt = batch.to_rotation_vector(batch.multiply(error, batch.from_yaw(-yaw)))[:, :2]
    covered = (abs(tilt) <= 3 * stddev[:, :2]).all(axis=1).mean(), (abs(yaw) <= 3 * stddev[:, 2]).mean()
    width = np.median(np.hypot(*stddev.T[:2])) / score.inclination
    return [*np.degrees([score.inclination, score.heading]), *covered, width]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--vehicle", default="generic")
    parser.add_argument("--use", nargs="*", default=[], choices=[source.name.lower() for source in Source])
    parser.add_argument("--smooth", action="store_true")
    arguments = parser.parse_args()
    os.environ.setdefault("QUAT_FILTERS_NUMBA", "1")

    def ours(recording: qf.Recording) -> Attitudes:
        result = qf.estimate(recording, vehicle=arguments.vehicle, smooth=arguments.smooth)
        return result.quat, np.sqrt(np.einsum("nii->ni", result.covariance))

    used = {Source[name.upper()] for name in arguments.use}
    loaded = [qf.load(path) for path in sorted(arguments.folder.glob("*.npz"))]
    trials = [replace(r, streams={key: r.streams[key] for key in used}) for r in loaded if used <= set(r.streams)]
    if not trials:
        parser.error(f"{arguments.folder} has no npz recording with those inputs")
    excerpts = [each for trial in trials for each in started_in_motion(trial)] or trials
    for name, estimate in {"eskf": ours, **({} if used else {"VQF": peer})}.items():
        whole, cold = (np.array([figures(each, estimate) for each in runs]) for runs in (trials, excerpts))
        tilt, yaw = (f"{whole[:, column].mean():.2f} / {cold[:, column].mean():.2f}" for column in (0, 1))
        runs = np.vstack([whole, cold])
        line = f"{name:5} tilt {tilt}, worst {runs[:, 0].max():.1f}; yaw {yaw}"
        if estimate is ours:
            line += "; within 3 sigma {:.0%} and {:.0%}".format(*runs[:, 2:4].mean(axis=0))
            line += f"; sigma over error {np.median(runs[:, 4]):.1f}"
        print(line)


if __name__ == "__main__":
    main()
