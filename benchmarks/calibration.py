"""Whether the config that `calibrate` writes ever makes the default filter worse, on npz recordings with a reference.

python benchmarks/calibration.py RECORDING... [--starts 20] [--each]

Each recording is calibrated without its reference, and is then run with and without that config: with all its inputs,
and once more without GNSS. The filter's choices amplify tiny changes, so every run is repeated from starts that lie
30 ms apart, and the figures are the means. A config is worse if it adds over two standard errors, and over 0.05 deg.
`--each` then leaves out each of its values in turn.
"""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import quat_filters as qf
from quat_filters.analysis import metrics
from quat_filters.analysis.calibration import calibrate
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.geometry import batch

_UNSCORED = 10.0  # s at the start
_APART = 0.03  # s between two starts
_CLAIMED = np.radians(20)  # With GNSS, the yaw counts from when its sigma is first within this.
_NEGLIGIBLE = 0.05  # deg
_GNSS = {Source.FIX, Source.VELOCITY, Source.ATTITUDE}


def config_of(recording: qf.Recording) -> dict[str, Any]:
    blind = replace(recording, reference=None)
    try:
        return calibrate(blind, blind.settings({})).parameters
    except qf.InputError:
        return {}


def uses(recording: qf.Recording) -> Iterator[tuple[str, qf.Recording]]:
    yield "all inputs", recording
    if _GNSS & recording.streams.keys():
        kept = {source: each for source, each in recording.streams.items() if source not in _GNSS}
        yield "no GNSS", replace(recording, streams=kept)


def errors(recording: qf.Recording, config: Mapping[str, Any], late: float = 0.0) -> list[float]:
    """Return the RMS errors of tilt and yaw in degrees, of a run that starts so many seconds late."""
    start, reference = recording.t[0] + late, recording.reference
    rows = recording.t >= start
    streams = {key: Stream(s.t[s.t >= start], s.values[s.t >= start]) for key, s in recording.streams.items()}
    imu = recording.t[rows], recording.gyro[rows], recording.accel[rows]
    result = qf.estimate(qf.Recording(*imu, streams if late else recording.streams, None, recording.defaults), **config)
    # With a mounting the result is the robot's attitude, and the reference is still the IMU's.
    quat = batch.multiply(result.quat, batch.from_euler(config.get("mounting", (0.0, 0.0, 0.0))))
    scored = reference.scored[rows] & (result.t > recording.t[0] + _UNSCORED)
    has_gnss = bool(_GNSS & streams.keys())
    claimed = np.maximum.accumulate(result.covariance[:, 2, 2] < _CLAIMED**2) | (not has_gnss)
    tilt, yaw = (
        metrics.score(
            quat,
            replace(reference, quat=reference.quat[rows], scored=counted),
            yaw_free=not (has_gnss or Source.MAGNETOMETER in streams),
        )
        for counted in (scored, scored & claimed if (scored & claimed).any() else scored)
    )
    return np.degrees([tilt.inclination, yaw.heading]).tolist()


def repeated(recording: qf.Recording, config: Mapping[str, Any], starts: int) -> np.ndarray:
    return np.array([errors(recording, config, _APART * start) for start in range(starts)])


def is_worse(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    standard_error = np.sqrt((before.var(axis=0) + after.var(axis=0)) / max(len(before) - 1, 1))
    return after.mean(axis=0) - before.mean(axis=0) > np.maximum(2 * standard_error, _NEGLIGIBLE)


def compared(before: np.ndarray, after: np.ndarray) -> str:
    columns = zip(("tilt", "yaw"), before.T, after.T, is_worse(before, after), strict=True)
    return "   ".join(
        f"{name} {old.mean():5.2f} +- {old.std():4.2f} -> {new.mean():5.2f} +- {new.std():4.2f}{'!' if worse else ' '}"
        for name, old, new, worse in columns
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recordings", nargs="+", type=Path)
    parser.add_argument("--starts", type=int, default=20)
    parser.add_argument("--each", action="store_true")
    arguments = parser.parse_args()
    os.environ.setdefault("QUAT_FILTERS_NUMBA", "1")
    warnings.simplefilter("ignore", qf.InputWarning)
    verdicts = []
    for path in arguments.recordings:
        whole = qf.load(path)
        if whole.reference is None:
            parser.error(f"{path} has no reference attitude")
        config = config_of(whole)
        for use, recording in uses(whole) if config else ():
            before, after = (repeated(recording, each, arguments.starts) for each in ({}, config))
            verdicts.append(is_worse(before, after).any())
            print(f"{f'{path.parent.name}/{path.stem}':48}{use:12}{compared(before, after)}", flush=True)
            for name in config if arguments.each and verdicts[-1] else ():
                others = {key: value for key, value in config.items() if key != name}
                print(f"{'':4}{f'without {name}':56}{compared(before, repeated(recording, others, arguments.starts))}")
    print(f"{sum(verdicts)} of {len(verdicts)} runs are worse with their config")
    sys.exit(any(verdicts))


if __name__ == "__main__":
    main()
