"""Replay: of a bag beside rosbags alone, of one log eight times over, and of ten hours beside one.

python benchmarks/replay.py [bag] [runs] [hours]
"""

from __future__ import annotations

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from rosbags.highlevel import AnyReader
from timing import best_times, show

import quat_filters as qf
from quat_filters import simulation
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.recordings.bags.writer import write_recording_bag
from quat_filters.recordings.npz import write_npz


def bag(folder: Path) -> None:
    path = folder / "bag"
    write_recording_bag(simulation.scenario("hand_held", duration=300, rate=200), path)

    def deserialise() -> None:
        with AnyReader([path]) as reader:
            for connection, _, data in reader.messages():
                reader.deserialize(data, connection.msgtype)

    tasks = {"rosbags deserialising": deserialise, "load": lambda: qf.load(path)}
    tasks["load and estimate"] = lambda: qf.estimate(qf.load(path))
    show("A bag of five minutes", best_times(tasks, 3), "rosbags deserialising", 1, "s")


def runs(folder: Path) -> None:
    """Run the command again and again, as a user does, from an empty cache."""
    path = folder / "log.npz"
    write_npz(simulation.scenario("hand_held", duration=600, rate=200), path)
    command = [sys.executable, "-m", "quat_filters", "run", str(path), "-o", str(path.with_suffix(".csv"))]

    def cpu_time(numba: str = "") -> float:
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache"), "QUAT_FILTERS_NUMBA": numba}
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(command, check=True, capture_output=True, timeout=600, env=environment)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    times = {f"run {number}": cpu_time() for number in range(1, 9)}
    times["compiled"] = min(cpu_time("1") for _ in range(2))
    show("quat-filters run on ten minutes at 200 Hz", times, "compiled", 1, "s")


def hours(_: Path) -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        (short, _), (long, memory) = (pool.apply_async(_hours, (count,)).get(600) for count in (1, 10))
    show("Nine axes at 200 Hz", {"1 hour": short, "10 hours": long}, "1 hour", 1, "s")
    print(f"  {'peak memory for 10 hours, GB':42}{memory / 1e9:12.2f}")


PARTS = {"bag": bag, "runs": runs, "hours": hours}


@mock.patch.dict(os.environ, QUAT_FILTERS_NUMBA="1")
def compare(parts: list[str] | None = None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for part in parts or PARTS:
            PARTS[part](Path(folder))


def _hours(count: int) -> tuple[float, int]:
    """Return the CPU time for a recording this long, and the peak memory of this process in bytes."""
    minute = simulation.scenario("static", duration=60, rate=200)
    qf.estimate(minute)
    t = np.arange(count * 3600 * 200) / 200
    field = minute.streams[Source.MAGNETOMETER].values
    gyro, accel, fields = (np.resize(each, (len(t), 3)) for each in (minute.gyro, minute.accel, field))
    recording = qf.Recording(t, gyro, accel, {Source.MAGNETOMETER: Stream(t, fields)})
    seconds = best_times({"": lambda: qf.estimate(recording)}, 1)[""]
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


if __name__ == "__main__":
    compare(sys.argv[1:])
