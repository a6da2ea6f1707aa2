"""The node's engine, and with the debug topics a stateless twin that gives imu/rpy/raw."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from quat_filters.estimation.engine import Engine
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings
from quat_filters.estimation.state import State
from quat_filters.geometry.quaternion import from_euler

_NAN = (math.nan, math.nan, math.nan)
_NO_STATE = State(math.nan, ((math.nan, *_NAN), (_NAN, _NAN, _NAN), _NAN, 0))
_STATELESS = {"filter": "madgwick", "stateless": True, "require_heading": False}


class Estimators:
    def __init__(self, settings: Settings) -> None:
        self._start(settings)

    def add(self, source: Source, t: float, values: Sequence[float]) -> None:
        self.engine.add(source, t, values)
        if self._twin and source == Source.MAGNETOMETER:
            self._twin.add(source, t, values)

    def add_imu(self, t: float, gyro: Sequence[float], accel: Sequence[float]) -> State:
        self.state = self.engine.add_imu(t, gyro, accel)
        self._has_sample = True
        if self._twin:
            self.raw_state = self._twin.add_imu(t, gyro, accel)
        return self.state

    def retune(self, values: Mapping[str, Any]) -> None:
        for engine in self._engines():
            engine.retune(values)

    def reset(self) -> None:
        self.state = self.raw_state = _NO_STATE
        for engine in self._engines():
            engine.reset()

    def remount(self, found: Mapping[str, Any]) -> bool:
        """Take new values of `mounting` and `mag_mounting`. Return whether that made the filter start afresh."""
        old = self.engine.settings
        changes = {name: angles for name, angles in found.items() if _differ(angles, getattr(old.calibration, name))}
        was_running = self._has_sample
        if "mounting" in changes or (changes and was_running and self.engine.report(Source.MAGNETOMETER).received):
            self._start(old.changed(changes))
            return was_running
        for engine in self._engines() if changes else ():  # No field has been used yet, so all that is known holds.
            engine.settings = engine.settings.changed(changes)
            engine.retune({})
        return False

    def _start(self, settings: Settings) -> None:
        self.engine = Engine(settings)
        self._twin = Engine(settings.changed(_STATELESS), 0) if settings.publishing.publish_debug_topics else None
        self.state = self.raw_state = _NO_STATE
        self._has_sample = False

    def _engines(self) -> list[Engine]:
        return [self.engine, self._twin] if self._twin else [self.engine]


def _differ(a: Any, b: Any) -> bool:
    return abs(sum(x * y for x, y in zip(from_euler(a), from_euler(b), strict=True))) < 1 - 1e-14
