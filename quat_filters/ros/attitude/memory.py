"""Keeps `state_file` up to date. A thread writes it, so that a slow disk never holds the IMU up."""

from __future__ import annotations

import atexit
import threading
import time

from quat_filters.robot.state_file import StateFile
from quat_filters.ros.attitude.estimators import Estimators
from quat_filters.ros.runtime.log import Log

PERIOD = 60.0  # s
_PATIENCE = 3.0  # s to wait at the end for a write that is under way


class Memory:
    def __init__(self, log: Log, estimators: Estimators) -> None:
        self._estimators = estimators
        self._file = StateFile(estimators.engine.settings, lambda text: log.warn(text[:200], text))
        self._writer = threading.Thread()
        self._written = time.monotonic()
        self._has_met = self._is_closed = False
        estimators.start_from(self._file.prior(estimators.engine.settings, ""))
        atexit.register(self.close)  # for a program that never destroys its node

    def meet(self, imu_frame: str) -> None:
        """Only the first sample shows whether the file is this IMU's."""
        if not self._has_met:
            self._has_met = True
            self._estimators.start_from(self._file.prior(self._estimators.engine.settings, imu_frame))

    def forget(self) -> None:
        self._file.forget()

    def tend(self) -> None:
        if time.monotonic() - self._written >= PERIOD and self._can_write():
            engine, self._written = self._estimators.engine, time.monotonic()
            self._writer = threading.Thread(
                target=self._file.write, args=(engine.learnt(), engine.settings), daemon=True
            )
            self._writer.start()

    def close(self) -> None:
        atexit.unregister(self.close)
        if self._writer.is_alive():
            self._writer.join(_PATIENCE)
        if self._can_write():
            self._file.write(self._estimators.engine.learnt(), self._estimators.engine.settings)
        self._is_closed = True

    def _can_write(self) -> bool:
        return self._estimators.state.status.settled and not (self._is_closed or self._writer.is_alive())
