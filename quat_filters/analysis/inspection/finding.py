"""What a check says."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from quat_filters.estimation.inputs.sources import SENSORS

NAMES = {source: sensor.label for source, sensor in SENSORS.items()}


class Finding(NamedTuple):
    section: str
    text: str
    remedy: str = ""  # only a fault has one


def setting(name: str, values: Iterable[float]) -> str:
    """Write a vector or matrix parameter as `--param` takes it."""
    return f"{name}={','.join(f'{round(value, 4) + 0.0:g}' for value in values)}"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 'es' if thing.endswith('h') else 's'}"
