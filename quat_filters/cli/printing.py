"""Text for a terminal."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Sequence

import numpy as np

from quat_filters.errors import printable
from quat_filters.estimation.settings import Settings
from quat_filters.recordings.recording import Recording
from quat_filters.recordings.result import Result


def print_item(lead: str, text: str) -> None:
    """Print text after a lead-in. On a terminal it is wrapped under itself; in a pipe it stays one line."""
    width = max(shutil.get_terminal_size().columns, 40) if sys.stdout.isatty() else sys.maxsize
    lines = textwrap.wrap(printable(text), width - len(lead), break_long_words=False, break_on_hyphens=False)
    print(lead + f"\n{' ' * len(lead)}".join(lines))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print the first column flush left, and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        print("  ".join([printable(name).ljust(first), *map(str.rjust, cells, widths)]).rstrip())


def without_attitude(recording: Recording, result: Result, settings: Settings) -> str:
    """Say how many samples have no attitude, and if that is all of them, why."""
    count, missing = len(result.t), int(np.isnan(result.quat[:, 0]).sum())
    text = f"No attitude is claimed for {missing} of {count} samples."
    if missing < count:
        return text if missing else ""
    causes = [cause for subject, cause in recording.origin.contradictions.items() if subject in ("gravity", "accel")]
    if not recording.is_mounted(settings):
        causes.append("The log has no transform from base_frame to the IMU. Give --param mounting=ROLL,PITCH,YAW.")
    if settings.estimation.require_heading and any(event.kind == "aligned" for event in result.events):
        causes.append("require_heading is set, and nothing gave a heading. Give --param require_heading=false.")
    faults = sorted((x for x in result.summary() if x.is_fault), key=lambda x: (x.source != "imu", -x.count))
    causes += [f"The cause: {fault}." for fault in faults]
    return f"{text} {causes[0] if causes else 'The log ends before the filter has aligned. Record for longer.'}"
