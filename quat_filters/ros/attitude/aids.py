"""The way of every message but the IMU's to the estimator. One whose frame may yet be placed waits for that."""

from __future__ import annotations

import math
from collections import defaultdict, deque

from quat_filters.estimation.inputs.inbox import SLOTS
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.quaternion import IDENTITY, Quaternion
from quat_filters.robot.body_frame import NO_FIX, in_body_frame
from quat_filters.robot.placement import TURNED
from quat_filters.robot.reading import Reading, Values
from quat_filters.ros.attitude.estimators import Estimators, differ
from quat_filters.ros.tf.mounting import Mounting

_STALE = 1.0  # s


class Aids:
    def __init__(self, estimators: Estimators, mounting: Mounting) -> None:
        self._estimators, self._mounting = estimators, mounting
        self._held: dict[Source, deque[tuple[float, Values]]] = defaultdict(lambda: deque(maxlen=SLOTS))
        self._used: dict[Source, tuple[str, Quaternion]] = {}  # the frame and the turn of each that has been passed on
        self._fix: Values = NO_FIX

    @property
    def holds_field(self) -> bool:
        return Source.MAGNETOMETER in self._held

    def add(self, source: Source, t: float, reading: Reading) -> None:
        self._mounting.hear(source, reading)
        if source in self._held or self._must_wait(source):
            self._held[source].append((t, reading.values))
        else:
            self._pass_on(source, t, reading.values)

    def release(self, now: float) -> None:
        """Call it before each IMU sample, with that sample's time."""
        for source in list(self._held):
            held = self._held[source]
            if not self._must_wait(source):
                for t, values in self._held.pop(source):
                    self._pass_on(source, t, values)
            elif len(held) > 1 and abs(now - held[0][0]) > _STALE:
                held.popleft()

    def were_misplaced(self) -> bool:
        """Whether the tree has turned a frame since its messages were passed on. It says so once."""
        frames, turns = self._mounting.frames, self._mounting.placement.turns
        used = ((source, turn) for source, (frame, turn) in self._used.items() if frame == frames[source])
        if is_turned := any(differ(turn, turns.get(source, IDENTITY)) for source, turn in used):
            self._used.clear()
        return is_turned

    def clear(self) -> None:
        self._held.clear()

    def _must_wait(self, source: Source) -> bool:
        """A wrong heading is worse than none."""
        mounting = self._mounting
        if source == Source.MAGNETOMETER:
            return not (mounting.has_imu and (mounting.placement.knows_magnetometer or mounting.is_settled()))
        if source not in TURNED:
            return False
        return not mounting.has_imu or (source not in mounting.placement.turns and mounting.awaits_links())

    def _pass_on(self, source: Source, t: float, values: Values) -> None:
        placement = self._mounting.placement
        if source == Source.FIX and not math.isnan(values[0]):
            self._fix = values
        elif source in TURNED:
            self._used[source] = self._mounting.frames[source], placement.turns.get(source, IDENTITY)
            values = in_body_frame(source, values, placement, self._fix)
        self._estimators.add(source, t, values)
