"""Mean RMS errors, total / inclination in degrees, over folders of npz recordings that have a reference.

python benchmarks/accuracy.py FOLDER... [--filter NAME]... [--smooth] [--without-gnss]
"""

from __future__ import annotations

import argparse
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

import quat_filters as qf
from quat_filters.analysis import metrics
from quat_filters.estimation.inputs.sources import Source


def trial(recording: qf.Recording, name: str, smooth: bool) -> list[float]:
    """Return the two errors, then for each axis the share within 3 sigma, then the median sigma over the RMS error."""
    reference = recording.reference
    if reference is None:
        raise SystemExit("A recording has no reference attitude.")
    result = qf.estimate(recording, name, smooth=smooth)
    yaw_free = reference.yaw_free or not {Source.MAGNETOMETER, Source.FIX} & set(recording.streams)
    score = metrics.score(result.quat, reference, yaw_free=yaw_free)
    rows = reference.scored & np.isfinite(reference.quat[:, 0])
    errors = metrics.error_vectors(result.quat[rows], reference.quat[rows], yaw_free=yaw_free)
    sigma = np.sqrt(np.einsum("nii->ni", result.covariance[rows]))
    within, width = (np.abs(errors) < 3 * sigma).mean(0), np.median(sigma, 0) / np.sqrt(np.square(errors).mean(0))
    return [*np.degrees([score.total, score.inclination]), *within, *width]


def without_gnss(recording: qf.Recording) -> qf.Recording:
    kept = {source: each for source, each in recording.streams.items() if source not in (Source.FIX, Source.VELOCITY)}
    return replace(recording, streams=kept)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--filter", action="append")
    parser.add_argument("--smooth", action="store_true")
    parser.add_argument("--without-gnss", action="store_true")
    arguments = parser.parse_args()
    os.environ.setdefault("QUAT_FILTERS_NUMBA", "1")
    for folder in arguments.folders:
        recordings = [qf.load(path) for path in sorted(folder.glob("*.npz"))]
        if arguments.without_gnss:
            recordings = [without_gnss(each) for each in recordings]
        for name in arguments.filter or ["eskf"]:
            mean = np.mean([trial(each, name, arguments.smooth) for each in recordings], axis=0)
            print(
                f"{folder.name:12}{name:22}{mean[0]:6.2f} /{mean[1]:6.2f}"
                f"   within 3 sigma {mean[2:5].round(3)}   sigma over error {mean[5:].round(1)}"
            )


if __name__ == "__main__":
    main()
