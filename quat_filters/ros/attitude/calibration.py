"""`~/save_calibration`: what the filter has learnt of the installation, as a config file."""

from __future__ import annotations

import itertools
import os
import time
from collections.abc import Mapping
from pathlib import Path

from quat_filters.errors import InputError
from quat_filters.estimation.learning.installation import Estimate
from quat_filters.estimation.settings import Settings
from quat_filters.robot.config import write_config

_COMMENT = """Saved by the `quat-filters` node {node}: the parameters that it was given, and what it had learnt.
A standard deviation of nan marks an angle that the filter cannot see, which is as it was configured."""


def save_calibration(node: str, settings: Settings, installation: Mapping[str, Estimate]) -> Path:
    """Write a new file beside the state file, or else in ROS's own folder. An earlier one is never replaced."""
    if not installation:
        raise InputError(
            "Nothing has been learnt yet. That takes eskf, and a drive with turns and GNSS, wheels or poses."
        )
    learnt = {name: each.value for name, each in installation.items()}
    stddevs = {name: each.stddev for name, each in installation.items()}
    state_file = settings.publishing.state_file
    try:
        folder = Path(state_file).parent if state_file else Path(os.environ.get("ROS_HOME") or "~/.ros")
        folder = folder.expanduser().resolve()
        folder.mkdir(parents=True, exist_ok=True)
        stem = f"{node}_calibration_{time.strftime('%Y%m%d_%H%M%S')}"
        paths = (folder / f"{stem}{f'_{number}' * (number > 1)}.yaml" for number in itertools.count(1))
        path = next(each for each in paths if not each.exists())
        write_config(path, {**settings.given, **learnt}, _COMMENT.format(node=node), stddevs=stddevs)
    except (OSError, RuntimeError) as error:  # The second means that there is no home folder.
        raise InputError(
            f"Cannot save the calibration: {error}. Set ROS_HOME to a folder that can be written."
        ) from None
    return path
