"""attitude_filter_node against a node that only forwards Imu messages, in one run. Linux only.

python benchmarks/node.py [cpu] [fast] [load] [fault] [search] [madgwick] [--seconds 30]

cpu needs tf2_ros for its rows with TF, and madgwick needs imu_filter_madgwick.
The node runs as plain Python; node_compiled.py has it compiled.
"""

from __future__ import annotations

import argparse
import importlib.util
import os
from unittest import mock

import node_madgwick
from node_load import Case, Figures, faulty, measure, measure_in_turns, parked, recording

OURS, FORWARDER = "quat_filters.ros.attitude_filter_node", "node_forwarder"


def cpu(seconds: float) -> None:
    cases = {"TF off": Case(OURS, {"publish_tf": False})}
    if importlib.util.find_spec("tf2_ros"):
        cases["TF on, with a listener"] = Case(OURS, {})
        cases["TF on, and another node on /tf at 50 Hz"] = Case(OURS, {}, joint_rate=50.0)
    else:
        print("TF is not measured, as tf2_ros is not installed.")
    peer, *ours = measure_in_turns([Case(FORWARDER, {}), *cases.values()], recording(500.0, round(seconds / 3) or 1))
    _heading("CPU for each Imu at 500 Hz (us)")
    for title, figures in zip(cases, ours, strict=True):
        assert bool(figures.transforms) == title.startswith("TF on")
        _row(title, figures.cpu * 1e6, peer.cpu * 1e6, "ratio under 0.7")


def fast(seconds: float) -> None:
    samples = recording(2000.0, seconds)
    ours, peer = measure(OURS, samples, output_rate=100.0), measure(FORWARDER, samples)
    _heading(f"Imu at 2 kHz, output_rate 100, for {seconds:g} s")
    _traffic(ours, peer, "under one output period")
    _row("outputs a second", ours.rate, peer.rate, "100")


def load(seconds: float) -> None:
    samples = recording(500.0, seconds, aided=True)
    ours, peer = measure(OURS, samples, **samples.defaults), measure(FORWARDER, samples)
    _heading(f"Imu at 500 Hz, field at 100 Hz, GNSS at 10 Hz, for {seconds:g} s")
    _traffic(ours, peer, "ratio under 1.5")
    _row("memory growth over the second half (MB)", ours.growth / 1e6, peer.growth / 1e6, "flat")
    _row("start to first output (s)", ours.start, peer.start, "3")


def fault(seconds: float) -> None:
    for title, wheels_spin in (("one fault", False), ("two faults", True)):
        samples = faulty(500.0, seconds, wheels_spin=wheels_spin)
        ours, peer = measure_in_turns([Case(OURS, samples.defaults), Case(FORWARDER, {})], samples)
        _heading(f"Imu at 500 Hz, every aid, {title}, for {seconds:g} s")
        _traffic(ours, peer, "ratio under 2", "ratio under 0.9")


def madgwick(seconds: float) -> None:
    if not node_madgwick.executable():
        print("\nThe C++ node is not measured, as imu_filter_madgwick is not installed.")
        return
    for rate in (100.0, 500.0):
        cases = [Case(module, {"use_mag": False}) for module in (OURS, "node_madgwick")]
        ours, peer = measure_in_turns(cases, recording(rate, round(seconds / 2) or 1))
        assert ours.transforms and peer.transforms
        _heading(f"Six axes at {rate:g} Hz, with TF", "C++ node")
        _row("CPU for each Imu (us)", ours.cpu * 1e6, peer.cpu * 1e6)
        _row("median latency (ms)", ours.median * 1e3, peer.median * 1e3)
        _row("resident memory (MB)", ours.memory / 1e6, peer.memory / 1e6)
        _row("messages lost", ours.lost, peer.lost)


def search(seconds: float) -> None:
    """A parked robot with no compass keeps all its guesses at the yaw, which is the filter's heaviest load."""
    samples = parked(500.0, seconds)
    ours, peer = measure(OURS, samples, vehicle="ground"), measure(FORWARDER, samples)
    _heading(f"Imu at 500 Hz, GNSS at 10 Hz, eight hypotheses, for {seconds:g} s")
    _traffic(ours, peer, "")


PARTS = {"cpu": cpu, "fast": fast, "load": load, "fault": fault, "search": search, "madgwick": madgwick}


@mock.patch.dict(os.environ, QUAT_FILTERS_NUMBA="0")
def compare(seconds: float = 30.0, parts: list[str] | None = None) -> None:
    for part in parts or PARTS:
        PARTS[part](seconds)


def _traffic(ours: Figures, peer: Figures, latency_target: str, cpu_target: str = "") -> None:
    _row("CPU for each Imu (us)", ours.cpu * 1e6, peer.cpu * 1e6, cpu_target)
    _row("median latency (ms)", ours.median * 1e3, peer.median * 1e3)
    _row("p99 latency (ms)", ours.p99 * 1e3, peer.p99 * 1e3, latency_target)
    _row("messages lost", ours.lost, peer.lost, "0")


def _heading(title: str, peer: str = "forwarder") -> None:
    print(f"\n{title:60}{'node':>10}{peer:>12}{'ratio':>8}   target")


def _row(title: str, ours: float, peer: float, target: str = "") -> None:
    ratio = f"{ours / peer:.2f}" if peer > 0 else ""
    print(f"  {title:58}{round(ours, 2):10.4g}{round(peer, 2):12.4g}{ratio:>8}   {target}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--seconds", type=float, default=30.0, help="about how long each part is timed (default: 30)")
    arguments = parser.parse_args()
    if not PARTS.keys() >= set(arguments.parts):
        parser.error(f"the parts are {', '.join(PARTS)}")
    compare(arguments.seconds, arguments.parts)
