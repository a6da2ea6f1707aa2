"""The estimator for programs that have their samples one at a time."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation.engine import Engine
from quat_filters.estimation.entry_points import add_sample
from quat_filters.estimation.events.kinds import Event
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import DEFAULT_FILTER, Settings
from quat_filters.estimation.state import State
from quat_filters.geometry.quaternion import from_yaw
from quat_filters.numerics import Array, Workload

Numbers: TypeAlias = "Sequence[float] | Array"

_UNKNOWN = (0.0, 0.0, 0.0)
_STRETCH = 1000  # samples between two checks of whether to compile


class Estimator:
    """Give it messages in the order of their arrival. Each IMU sample returns the estimate at its time.

    Times are in seconds on any one clock. A variance of zero means unknown, and a negative one that its axis is
    invalid. A bad value raises nothing: the message is dropped, and `events` says so.
    """

    def __init__(self, filter: str = DEFAULT_FILTER, **parameters: Any) -> None:
        self._engine = Engine(Settings.of({"filter": filter, **parameters}))
        self._samples, self._last_stamp, self._last_time = 0, math.nan, math.nan
        self._workload: Workload | None = None  # while it runs as plain Python
        workload = Workload(self._engine.settings.filter, add_sample, self._engine.pipeline)
        if workload.repays_compiling():
            self._engine.compile()
        elif not self._engine.load_compiled():
            self._workload = workload

    def add_imu(self, t: float, gyro: Numbers, accel: Numbers) -> State:
        """`gyro` is the mean rate since the sample before, in rad/s; `accel` is in m/s^2."""
        if self._workload:
            self._count(self._workload, float(t))
        return self._engine.add_imu(float(t), _floats("gyro", gyro, 3), _floats("accel", accel, 3))

    def add_magnetometer(self, t: float, field: Numbers) -> None:
        self._engine.add(Source.MAGNETOMETER, float(t), _floats("field", field, 3))

    def add_fix(self, t: float, position: Numbers, variance: float = 0.0) -> None:
        """`position` is latitude and longitude in degrees, and height in metres."""
        self._engine.add(Source.FIX, t, [*_floats("position", position, 3), variance])

    def add_velocity(self, t: float, velocity: Numbers, variance: Numbers = _UNKNOWN) -> None:
        """`velocity` is east, north and up."""
        self._engine.add(Source.VELOCITY, t, _floats("velocity", velocity, 3) + _floats("variance", variance, 3))

    def add_attitude(self, t: float, quat: Numbers, variance: Numbers = _UNKNOWN) -> None:
        """`variance` is that of roll, pitch and yaw."""
        self._engine.add(Source.ATTITUDE, t, _floats("quat", quat, 4) + _floats("variance", variance, 3))

    def add_heading(self, t: float, heading: float, variance: float = 0.0) -> None:
        self.add_attitude(t, from_yaw(heading if math.isfinite(heading) else math.nan), (0.0, 0.0, variance))

    def add_airspeed(self, t: float, speed: float, variance: float = 0.0) -> None:
        """`speed` is along the body's x axis, through the air or by the wheels."""
        self._engine.add(Source.AIRSPEED, t, [speed, variance])

    def add_wheel_speed(self, t: float, speed: float, variance: float = 0.0) -> None:
        """`speed` is along the body's x axis, over the ground."""
        self._engine.add(Source.WHEELS, t, [speed, variance])

    def add_pose(self, t: float, quat: Numbers, variance: Numbers = _UNKNOWN) -> None:
        """Take the yaw from the body's attitude in a map. `variance` is that of roll, pitch and yaw."""
        self._engine.add(Source.POSE, t, _floats("quat", quat, 4) + _floats("variance", variance, 3))

    def set_pose(self, t: float, quat: Numbers, variance: Numbers = _UNKNOWN) -> None:
        """Turn the yaw to this attitude's with the next IMU sample. Nothing else is forgotten."""
        self._engine.add(Source.SET_POSE, t, _floats("quat", quat, 4) + _floats("variance", variance, 3))

    def add_temperature(self, t: float, celsius: float) -> None:
        self._engine.add(Source.TEMPERATURE, t, [celsius])

    def reset(self) -> None:
        """Forget everything but the parameters and the events."""
        self._engine.reset()

    @property
    def events(self) -> list[Event]:
        """The latest thousand events."""
        return self._engine.events()

    def _count(self, workload: Workload, stamp: float) -> None:
        """Count only samples that come much faster than real time: a live loop must never stall to compile."""
        if self._samples % _STRETCH == 0:
            now = time.monotonic()
            if stamp - self._last_stamp > 2 * (now - self._last_time):
                workload.add(_STRETCH)
                if workload.repays_compiling():
                    self._workload = None
                    self._engine.fill_cache()
            self._last_stamp, self._last_time = stamp, now
        self._samples += 1


def _floats(name: str, values: Numbers, count: int) -> list[float]:
    try:
        is_plain_array = type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind == "f"
        numbers: list[float] = values.tolist() if is_plain_array else [float(value) for value in values]  # type: ignore[union-attr]
    except (TypeError, ValueError):
        numbers = []
    if len(numbers) != count:
        raise InputError(f"`{name}` must be {count} numbers, not {values!r:.80}.")
    return numbers
