"""Time several things fairly on a machine that others share."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping


def best_times(tasks: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Return each task's least CPU time. They take turns, so that a busy spell falls on all of them."""
    best = dict.fromkeys(tasks, float("inf"))
    for _ in range(rounds + 1):  # The first round may compile.
        for name, task in tasks.items():
            start = time.process_time()
            task()
            best[name] = min(best[name], time.process_time() - start)
    return best


def show(title: str, times: Mapping[str, float], peer: str, factor: float, unit: str) -> None:
    print(f"\n{title:44}{unit:>12}{'ratio':>8}")
    for name, seconds in times.items():
        print(f"  {name:42}{seconds * factor:12.2f}{seconds / times[peer]:8.2f}", flush=True)
