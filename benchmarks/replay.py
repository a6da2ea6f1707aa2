"""Replay: of a bag beside rosbags alone, of ten hours beside one, and a first run beside a later one."""

from __future__ import annotations

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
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


@mock.patch.dict(os.environ, QUAT_FILTERS_NUMBA="1")
def compare() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _bag(Path(folder) / "bag")
        for seconds in (60, 600):
            _first_answer(Path(folder), seconds)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        (short, _), (long, memory) = (pool.apply_async(_hours, (hours,)).get(600) for hours in (1, 10))
    show("Nine axes at 200 Hz", {"1 hour": short, "10 hours": long}, "1 hour", 1, "s")
    print(f"  {'peak memory for 10 hours, GB':42}{memory / 1e9:12.2f}")


def _bag(path: Path) -> None:
    write_recording_bag(simulation.scenario("hand_held", duration=300, rate=200), path)

    def deserialise() -> None:
        with AnyReader([path]) as reader:
            for connection, _, data in reader.messages():
                reader.deserialize(data, connection.msgtype)

    tasks = {"rosbags deserialising": deserialise, "load": lambda: qf.load(path)}
    tasks["load and estimate"] = lambda: qf.estimate(qf.load(path))
    show("A bag of five minutes", best_times(tasks, 3), "rosbags deserialising", 1, "s")


def _first_answer(folder: Path, seconds: int) -> None:
    """Time the command with an empty cache, again with what that has left, and with the filter compiled."""
    path = folder / "log.npz"
    write_npz(simulation.scenario("hand_held", duration=seconds, rate=200), path)
    command = [sys.executable, "-m", "quat_filters", "run", str(path), "-o", str(path.with_suffix(".csv"))]

    def wait(numba: str = "") -> float:
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / f"cache_{seconds}"), "QUAT_FILTERS_NUMBA": numba}
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True, timeout=300, env=environment)
        return time.perf_counter() - start

    waits = {"first run": wait(), "later run": wait(), "compiling forced": wait("1"), "a run after that": wait()}
    show(f"quat-filters run on {seconds} s at 200 Hz", waits, "later run", 1, "s")


def _hours(hours: int) -> tuple[float, int]:
    """Return the CPU time for a recording this long, and the peak memory of this process in bytes."""
    minute = simulation.scenario("static", duration=60, rate=200)
    qf.estimate(minute)
    t = np.arange(hours * 3600 * 200) / 200
    field = minute.streams[Source.MAGNETOMETER].values
    gyro, accel, fields = (np.resize(each, (len(t), 3)) for each in (minute.gyro, minute.accel, field))
    recording = qf.Recording(t, gyro, accel, {Source.MAGNETOMETER: Stream(t, fields)})
    seconds = best_times({"": lambda: qf.estimate(recording)}, 1)[""]
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


if __name__ == "__main__":
    compare()
