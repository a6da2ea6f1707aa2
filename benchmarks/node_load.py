"""Play a recording to a node's process in real time, and measure that process. For benchmarks/node.py.

In `measure` DDS announces itself five times a second, so the time to start is the node's own, not a wait to be found.
"""

from __future__ import annotations

import contextlib
import os
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Imu

from quat_filters import simulation
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.recordings.recording import Recording
from quat_filters.ros.demo import loopback
from quat_filters.ros.demo.playback import Player, stamp_after
from quat_filters.ros.runtime import wire
from quat_filters.ros.tf.static import load_tf2
from quat_filters.simulation import faults

_LEAD_IN = 6.0  # s that are not timed, in which the node starts and ends its wait before the first transform
_AIDS_FROM = 4.0  # s; from here on the node must get each of their messages
_LEAD_OUT = 1.3  # s for the last answers, and for diagnostics that have counted everything
_TURN = 0.5  # s
_FIRST_STAMP = 1_700_000_000 * 10**9


class Case(NamedTuple):
    module: str
    parameters: Mapping[str, Any]
    joint_rate: float = 0.0  # Hz, of another node's transform on /tf


class Figures(NamedTuple):
    start: float  # s from the start of the process to its first output
    lost: int  # inputs that it did not get, and outputs that we did not
    rate: float  # of its outputs
    transforms: int
    cpu: float  # s for each Imu message, in all the process's threads
    median: float  # s from publishing an Imu to the arrival of its answer
    p99: float
    growth: float  # bytes of resident memory, over the second half of the run
    memory: float = 0.0  # resident bytes at the end


def recording(rate: float, seconds: float, *, aided: bool = False) -> Recording:
    compass = simulation.Magnetometer(simulation.Triad(4e-8), rate=100.0)
    aids = (compass, simulation.Gnss(rate=10.0, heading_stddev=0.01)) if aided else ()
    sensors = simulation.Sensors(simulation.Triad(2e-4), simulation.Triad(2e-3), *aids)
    return simulation.simulate(simulation.ground_vehicle(), sensors, duration=_LEAD_IN + seconds, rate=rate)


def faulty(rate: float, seconds: float, *, wheels_spin: bool) -> Recording:
    """A vehicle with every aid. For 4 s in every 10 that are timed, steel bends its field and its wheels may spin."""
    sensors = simulation.Sensors(
        simulation.Triad(2e-4),
        simulation.Triad(2e-3),
        simulation.Magnetometer(simulation.Triad(4e-8), rate=100.0),
        simulation.Gnss(rate=10.0, heading_stddev=0.01),
        wheels=simulation.Wheels(rate=20.0),
    )
    samples = simulation.simulate(simulation.ground_vehicle(), sensors, duration=_LEAD_IN + seconds, rate=rate)
    rows = np.arange(0, len(samples.t), round(rate / 10))
    poses = Stream(samples.t[rows], np.column_stack([samples.reference.quat[rows], np.zeros((len(rows), 3))]))
    samples = replace(samples, streams={**samples.streams, Source.POSE: poses})

    def share(t: np.ndarray) -> np.ndarray:
        return 1.0 * (t > _LEAD_IN) * ((t - _LEAD_IN) % 10 < 4)

    samples = faults.stray_field(samples, (2e-5, 0.0, 0.0), share)
    return faults.spinning_wheels(samples, lambda t: 2 * share(t)) if wheels_spin else samples


def parked(rate: float, seconds: float) -> Recording:
    sensors = simulation.Sensors(simulation.Triad(2e-4), simulation.Triad(2e-3), gnss=simulation.Gnss(rate=10.0))
    return simulation.simulate(simulation.static(), sensors, duration=_LEAD_IN + seconds, rate=rate)


def measure(module: str, samples: Recording, **parameters: Any) -> Figures:
    with loopback.private_node("load") as (node, arguments):
        load = _Load(node, samples)
        with _start(module, arguments, parameters) as process:
            usage = [load.play(process.pid, end) for end in np.linspace(_LEAD_IN, samples.t[-1] + 1e-6, 3)]
            load.finish()
        (_, _), (early, memory_before), (late, memory) = usage
        figures = load.figures(early + late, memory - memory_before, is_thinned="output_rate" in parameters)
        return figures._replace(memory=memory)


def measure_in_turns(cases: Sequence[Case], samples: Recording) -> list[Figures]:
    """The nodes get their samples in turns, so that a busy spell falls on all of them. CPU counts in a node's own."""
    with loopback.private_node("unused"), contextlib.ExitStack() as stack:
        del os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"]  # Quick announcements cost CPU that a robot does not pay.
        loads = {}
        for module, parameters, joint_rate in cases:
            arguments = loopback.private_arguments()
            node = rclpy.create_node("load", cli_args=arguments, use_global_arguments=False)
            stack.callback(node.destroy_node)
            loads[stack.enter_context(_start(module, arguments, parameters)).pid] = _Load(node, samples, joint_rate)
        cpu = dict.fromkeys(loads, 0.0)
        for end in np.arange(_TURN, samples.t[-1] + _TURN, _TURN):
            for pid, load in loads.items():
                cpu[pid] += load.play(pid, end)[0] * (end > _LEAD_IN)
        for load in loads.values():
            load.finish()
        return [load.figures(cpu[pid], 0.0)._replace(memory=_usage(pid)[1]) for pid, load in loads.items()]


def _start(module: str, arguments: list[str], parameters: Mapping[str, Any]) -> Any:
    words = arguments + loopback.parameter_arguments(parameters)
    return loopback.child_node(module, words, cwd=Path(__file__).parent, stderr=subprocess.DEVNULL)


class _Load:
    """Its messages are serialised beforehand, so that it keeps its own pace. DDS stamps each answer as it arrives."""

    def __init__(self, node: Any, samples: Recording, joint_rate: float = 0.0) -> None:
        player, self._t = Player(node, samples), samples.t
        self._timed = int(np.searchsorted(self._t, _LEAD_IN))
        self._schedule = []  # the time, the publisher, the bytes, and an Imu's row
        for t, source, row in player.schedule():
            if source == Source.IMU or t >= _AIDS_FROM:
                data = serialize_message(player.message(source, row, stamp_after(_FIRST_STAMP, t)))
                self._schedule.append((t, player.publishers[source], data, row if source == Source.IMU else None))
        self._inputs = len(self._schedule)
        self._answers = node.create_subscription(Imu, "imu/data", lambda _: None, 2000, raw=True)
        self._diagnostics = node.create_subscription(DiagnosticArray, "/diagnostics", lambda _: None, 1)
        self._tf = self._join_tf(node, joint_rate) if load_tf2() else None
        self._sent, self._answered = np.full((2, len(self._t)), np.nan)
        self._transforms = self._origin = self._next = 0

    def play(self, pid: int, end: float) -> tuple[float, float]:
        """Go on until `end` in the recording. Return the CPU time that the process has taken, and its memory."""
        self._origin = self._origin or time.time_ns()
        start, (cpu_before, _) = time.monotonic() - self._schedule[self._next][0], _usage(pid)
        while self._next < len(self._schedule) and self._schedule[self._next][0] < end:
            t, publisher, data, row = self._schedule[self._next]
            self._next += 1
            time.sleep(max(start + t - time.monotonic(), 0.0))
            if row is not None:
                self._collect()
                self._sent[row] = (time.time_ns() - self._origin) * 1e-9
            publisher.publish(data)
        cpu, memory = _usage(pid)
        return cpu - cpu_before, memory

    def finish(self) -> None:
        end = time.monotonic() + _LEAD_OUT
        while time.monotonic() < end:
            time.sleep(0.01)
            if self._collect():
                end = time.monotonic() + _LEAD_OUT

    def figures(self, cpu: float, growth: float, *, is_thinned: bool = False) -> Figures:
        has_answer = np.isfinite(self._answered)
        if not has_answer.any():
            raise ConnectionError("The node under test gave no output.")
        first, timed = int(np.argmax(has_answer)), slice(self._timed, None)
        lost = 0 if is_thinned else int((~has_answer[first:]).sum())
        for array, _ in _taken(self._diagnostics):
            received = sum(int(pair.value) for each in array.status for pair in each.values if pair.key == "received")
            lost = max(lost, self._inputs - first - received)
        median, p99 = np.nanpercentile((self._answered - self._sent)[timed], [50, 99])
        return Figures(
            start=float(self._answered[first]),
            lost=lost,
            rate=has_answer[timed].sum() / np.ptp(self._t[timed]),
            transforms=self._transforms,
            cpu=cpu / len(self._t[timed]),
            median=median,
            p99=p99,
            growth=growth,
        )

    def _join_tf(self, node: Any, joint_rate: float) -> Any:
        from tf2_msgs.msg import TFMessage

        if joint_rate:
            publisher, joint = node.create_publisher(TFMessage, "/tf", 100), wire.transform_template("axle", "wheel")
            for t in np.arange(0.0, self._t[-1], 1 / joint_rate):
                stamp = divmod(_FIRST_STAMP + round(t * 1e9), 10**9)
                self._schedule.append((t, publisher, wire.write_transform(joint, stamp, (0, 0, 0, 1)), None))
            self._schedule.sort(key=lambda entry: entry[0])
        return node.create_subscription(TFMessage, "/tf", lambda _: None, 100, raw=True)

    def _collect(self) -> bool:
        """Note the answers that have come, and return whether there were any."""
        if self._tf:
            self._transforms += sum(b"odom" in data for data, _ in _taken(self._tf))
        answers = list(_taken(self._answers))
        for data, times in answers:
            whole, nanoseconds, _, _ = wire.read_imu(data)
            row = np.searchsorted(self._t, (whole * 10**9 + nanoseconds - _FIRST_STAMP) * 1e-9 - 1e-6)
            self._answered[row] = ((times["received_timestamp"] or times["source_timestamp"]) - self._origin) * 1e-9
        return bool(answers)


def _taken(subscription: Any) -> Iterator[Any]:
    while taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
        yield taken


def _usage(pid: int) -> tuple[float, float]:
    """Return a process's CPU time in seconds and its resident memory in bytes."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(fields[21]) * os.sysconf("SC_PAGE_SIZE")
