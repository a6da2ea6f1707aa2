"""attitude_filter_node against a node that only forwards Imu messages, in one run. Linux only.

python benchmarks/node.py [--seconds 60]

DDS announces itself five times a second here, so the time to start is the node's own and not a wait to be found.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sensor_msgs.msg import Imu

from quat_filters import simulation
from quat_filters.estimation.inputs.sources import Source
from quat_filters.recordings.recording import Recording
from quat_filters.ros.demo import loopback
from quat_filters.ros.demo.playback import Player, stamp_after
from quat_filters.ros.runtime import wire

OURS, FORWARDER = "quat_filters.ros.attitude_filter_node", "node_forwarder"
RATE = 500.0  # Hz
_LEAD_IN = 4.0  # s of data that the node has to start in, and that are not timed
_FIRST_STAMP = 1_700_000_000 * 10**9


class Figures(NamedTuple):
    start: float  # s from the start of the process to its first output
    lost: int  # Imu messages without an answer, after the first with one
    cpu: float  # s for each Imu message, in all the process's threads
    p99: float  # s from publishing an Imu to the arrival of its answer
    growth: float  # bytes of resident memory, over the second half of the run


def compare(seconds: float = 60.0) -> dict[str, Figures]:
    """Print the node's figures beside the forwarder's, and return them. The load runs for `seconds`."""
    imu_only, loaded = _recording(min(seconds, 10.0), aided=False), _recording(seconds, aided=True)
    results = {
        "forwarder, Imu only": _measure(FORWARDER, imu_only),
        "node, Imu only": _measure(OURS, imu_only, publish_tf=False),
        "forwarder, loaded": _measure(FORWARDER, loaded),
        "node, loaded": _measure(OURS, loaded, **loaded.defaults),
    }
    peer, ours, loaded_peer, under_load = results.values()
    print(f"{'':64}{'node':>8}{'forwarder':>12}{'ratio':>8}   target")
    for title, mine, theirs, target in (
        (f"CPU for each Imu at {RATE:.0f} Hz, TF off (us)", ours.cpu, peer.cpu, "1.3"),
        (f"With field at 100 Hz and GNSS at 10 Hz, for {seconds:g} s: CPU (us)", under_load.cpu, loaded_peer.cpu, ""),
        ("  p99 latency (us)", under_load.p99, loaded_peer.p99, "1.5"),
    ):
        print(f"{title:64}{mine * 1e6:8.0f}{theirs * 1e6:12.0f}{mine / theirs:8.2f}   {target}")
    for title, mine, theirs, target in (
        ("  messages lost", under_load.lost, loaded_peer.lost, "0"),
        ("  memory growth over the second half (MB)", under_load.growth / 1e6, loaded_peer.growth / 1e6, "flat"),
        ("Start to first output, empty compile cache (s)", under_load.start, loaded_peer.start, "3 s"),
    ):
        print(f"{title:64}{round(mine, 2):8g}{round(theirs, 2):12g}{'':8}   {target}")
    return results


def _recording(seconds: float, *, aided: bool) -> Recording:
    compass = simulation.Magnetometer(simulation.Triad(4e-8), rate=100.0)
    aids = (compass, simulation.Gnss(rate=10.0, heading_stddev=0.01)) if aided else ()
    sensors = simulation.Sensors(simulation.Triad(2e-4), simulation.Triad(2e-3), *aids)
    return simulation.simulate(simulation.ground_vehicle(), sensors, duration=_LEAD_IN + seconds, rate=RATE)


def _measure(module: str, recording: Recording, **parameters: Any) -> Figures:
    with loopback.private_node("load") as (node, arguments), tempfile.TemporaryDirectory() as empty:
        options = {"env": {"NUMBA_CACHE_DIR": empty}, "cwd": Path(__file__).parent, "stderr": subprocess.DEVNULL}
        words = arguments + loopback.parameter_arguments(parameters)
        return _play(node, recording, loopback.child_node(module, words, **options))


def _play(node: Any, recording: Recording, child: Any) -> Figures:
    """Send in real time from the moment that the child starts. DDS stamps each answer as it arrives."""
    player, count, first_timed = Player(node, recording), len(recording.t), round(_LEAD_IN * RATE)
    answers = node.create_subscription(Imu, "imu/data", lambda _: None, 2000, raw=True)
    sent, answered, usage = np.full(count, np.nan), np.full(count, np.nan), []
    origin = time.time_ns()

    def collect() -> None:
        while taken := answers.handle.take_message(Imu, True):
            whole, nanoseconds, _, _ = wire.read_imu(taken[0])
            arrival = taken[1]["received_timestamp"] or taken[1]["source_timestamp"]
            answered[round((whole * 10**9 + nanoseconds - _FIRST_STAMP) * 1e-9 * RATE)] = (arrival - origin) * 1e-9

    with child as process:
        start = time.monotonic()
        for t, source, row in player.schedule():
            time.sleep(max(start + t - time.monotonic(), 0.0))
            message = player.message(source, row, stamp_after(_FIRST_STAMP, t))
            if source == Source.IMU:
                collect()
                if row in (first_timed, (first_timed + count) // 2, count - 1):
                    usage.append(_usage(process.pid))
                sent[row] = (time.time_ns() - origin) * 1e-9
            player.publishers[source].publish(message)
        end = time.monotonic() + 5.0
        while np.isnan(answered[-1]) and time.monotonic() < end:
            time.sleep(0.01)
            collect()
    if np.isnan(answered).all():
        raise ConnectionError("The node under test gave no output.")
    first = int(np.argmax(np.isfinite(answered)))
    return Figures(
        start=float(answered[first]),
        lost=int(np.isnan(answered[first:]).sum()),
        cpu=(usage[2][0] - usage[0][0]) / (count - 1 - first_timed),
        p99=float(np.nanpercentile((answered - sent)[first_timed:], 99)),
        growth=usage[2][1] - usage[1][1],
    )


def _usage(pid: int) -> tuple[float, float]:
    """Return a process's CPU time in seconds and its resident memory in bytes."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(fields[21]) * os.sysconf("SC_PAGE_SIZE")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=60.0, help="length of the run under load (default: 60)")
    compare(parser.parse_args().seconds)
