"""attitude_filter_node with compiled code from the cache, against itself as plain Python. Linux only.

python benchmarks/node_compiled.py [SECONDS]
"""

from __future__ import annotations

import os
import subprocess
import sys
from unittest import mock

from node_load import measure, parked, recording

NODE = "quat_filters.ros.attitude_filter_node"
ROWS = {
    "CPU for each Imu (us)": ("cpu", 1e6),
    "median latency (ms)": ("median", 1e3),
    "p99 latency (ms)": ("p99", 1e3),
    "resident memory (MB)": ("memory", 1e-6),
    "start to first output (s)": ("start", 1),
    "messages lost": ("lost", 1),
}


def compare(seconds: float = 20.0) -> None:
    subprocess.run([sys.executable, "-m", "quat_filters", "compile"], check=True, timeout=600)
    aided = recording(500.0, seconds, aided=True)
    for title, samples, parameters in (
        ("Imu at 500 Hz, field and GNSS", aided, aided.defaults),
        ("Imu at 500 Hz, GNSS, parked with no compass", parked(500.0, seconds), {"vehicle": "ground"}),
    ):
        figures = []
        for numba in ("", "0"):
            with mock.patch.dict(os.environ, QUAT_FILTERS_NUMBA=numba):
                figures.append(measure(NODE, samples, **parameters))
        print(f"\n{title:46}{'compiled':>10}{'plain':>10}{'ratio':>8}")
        for name, (field, scale) in ROWS.items():
            compiled, plain = (getattr(each, field) * scale for each in figures)
            print(f"  {name:44}{compiled:10.3g}{plain:10.3g}" + (f"{compiled / plain:8.2f}" if plain else ""))


if __name__ == "__main__":
    compare(*map(float, sys.argv[1:2]))
