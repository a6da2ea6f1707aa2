"""The filters beside their peers, on the same simulated samples: nine axes, hand-held, 286 Hz.

python benchmarks/filters.py [FILTER]...    (default: all, which takes some minutes to compile)
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from unittest import mock

import ahrs
import imufusion
import numpy as np
import vqf
from timing import best_times, show

import quat_filters as qf
from quat_filters import simulation
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.filters import FILTERS

RATE = 286.0


def compare(names: list[str] | None = None) -> None:
    sensors = simulation.SCENARIOS["hand_held"].sensors
    assert sensors.magnetometer is not None
    sensors = replace(sensors, magnetometer=replace(sensors.magnetometer, rate=None))
    recording = simulation.simulate(simulation.hand_held(), sensors, duration=200, rate=RATE)
    arrays = recording.gyro, recording.accel, recording.streams[Source.MAGNETOMETER].values
    gyro, accel, field = map(np.ascontiguousarray, arrays)

    whole: dict[str, Callable[[], object]] = {
        "VQF updateBatch": lambda: vqf.VQF(1 / RATE).updateBatch(gyro, accel, field)
    }
    whole |= {name: partial(qf.estimate, recording, name) for name in names or FILTERS}
    with mock.patch.dict(os.environ, QUAT_FILTERS_NUMBA="1"):
        show("A whole recording", best_times(whole, 15), "VQF updateBatch", 1e6 / len(gyro), "us a sample")
        _minute_with_gnss(sensors)
        _drive_with_every_aid(sensors)
    with mock.patch.dict(os.environ, QUAT_FILTERS_NUMBA="0"):
        whole = {"VQF updateBatch": whole["VQF updateBatch"], "eskf": partial(qf.estimate, recording)}
        show(
            "A whole recording, as plain Python",
            best_times(whole, 1),
            "VQF updateBatch",
            1e6 / len(gyro),
            "us a sample",
        )

    rows = list(zip(recording.t.tolist(), gyro, accel, field, strict=True))[:5000]

    def ours(numba: str, with_field: bool) -> None:
        with mock.patch.dict(os.environ, QUAT_FILTERS_NUMBA=numba):
            estimator = qf.Estimator()
            for t, rate, force, magnetic in rows:
                if with_field:
                    estimator.add_magnetometer(t, magnetic)
                estimator.add_imu(t, rate, force)

    def theirs(update: Callable[..., object]) -> None:
        for _, rate, force, magnetic in rows:
            update(rate, force, magnetic)

    def madgwick_of_ahrs() -> None:
        filter_, quat = ahrs.filters.Madgwick(frequency=RATE), np.array([1.0, 0, 0, 0])
        for _, rate, force, magnetic in rows:
            quat = filter_.updateMARG(quat, rate, force, magnetic)

    compiled = {
        "VQF update": lambda: theirs(vqf.VQF(1 / RATE).update),
        "imufusion update": lambda: theirs(imufusion.Ahrs().update),
        "eskf add_imu": partial(ours, "1", False),
        "eskf add_magnetometer and add_imu": partial(ours, "1", True),
    }
    show("One sample at a time", best_times(compiled, 15), "VQF update", 1e6 / len(rows), "us a sample")
    plain = {
        "PyVQF update": lambda: theirs(vqf.PyVQF(1 / RATE).update),
        "ahrs Madgwick updateMARG": madgwick_of_ahrs,
        "eskf add_imu": partial(ours, "0", False),
        "eskf add_magnetometer and add_imu": partial(ours, "0", True),
    }
    show("The same in plain Python", best_times(plain, 4), "PyVQF update", 1e6 / len(rows), "us a sample")


def _minute_with_gnss(sensors: simulation.Sensors) -> None:
    """A short log shows the fixed costs, and without a compass it begins with the search for north."""
    sensors = replace(sensors, gnss=simulation.Gnss())
    for rate in (100.0, RATE):
        drive = simulation.simulate(simulation.ground_vehicle(), sensors, duration=60, rate=rate)
        arrays = [*map(np.ascontiguousarray, (drive.gyro, drive.accel, drive.streams[Source.MAGNETOMETER].values))]
        streams = {source: each for source, each in drive.streams.items() if source != Source.MAGNETOMETER}
        tasks = {
            "VQF updateBatch": lambda rate=rate, arrays=arrays: vqf.VQF(1 / rate).updateBatch(*arrays),
            "eskf": partial(qf.estimate, drive),
            "eskf, with no compass": partial(qf.estimate, replace(drive, streams=streams)),
        }
        show(f"A minute with GNSS, at {rate:.0f} Hz", best_times(tasks, 30), "VQF updateBatch", 1e3, "ms")


def _drive_with_every_aid(sensors: simulation.Sensors) -> None:
    sensors = replace(sensors, gnss=simulation.Gnss(heading_stddev=0.005), wheels=simulation.Wheels())
    drive = simulation.simulate(simulation.ground_vehicle(), sensors, duration=300, rate=100)
    truth = drive.reference.quat[::10]
    poses = Stream(drive.t[::10], np.column_stack([truth, np.zeros((len(truth), 3))]))
    drive = replace(drive, streams={**drive.streams, Source.POSE: poses})
    arrays = [*map(np.ascontiguousarray, (drive.gyro, drive.accel, drive.streams[Source.MAGNETOMETER].values))]
    tasks = {"VQF updateBatch": lambda: vqf.VQF(0.01).updateBatch(*arrays), "eskf": partial(qf.estimate, drive)}
    show("Five minutes with every aid, at 100 Hz", best_times(tasks, 15), "VQF updateBatch", 1e3, "ms")


if __name__ == "__main__":
    compare(sys.argv[1:])
