"""A recording in memory, whatever file it came from."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from quat_filters.errors import InputWarning
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.estimation.settings import Settings
from quat_filters.numerics import Array
from quat_filters.recordings.transforms import StaticTree

Progress = Callable[[float], object]  # is told how much of some work is done


@dataclass(frozen=True)
class Reference:
    """The attitude to judge an estimate by. No filter ever sees it."""

    quat: Array  # (N, 4), one row for each IMU sample; NaN where unknown
    scored: Array  # (N,) bool: the samples that count
    yaw_free: bool = False  # its yaw has an arbitrary origin
    kind: str = ""  # how it was obtained


@dataclass(frozen=True)
class Origin:
    """What a file says beside its numbers."""

    names: Mapping[Source, str] = field(default_factory=dict)  # each input's topic or columns
    frames: Mapping[Source, str] = field(default_factory=dict)  # each input's frame_id
    tree: StaticTree = field(default_factory=StaticTree)
    stamps: Array | None = None  # (N,) int64 ns: `t` before it was rounded to a float
    covariances: Array | None = None  # (2, 3, 3) of the gyro and the accelerometer, from the first Imu message


@dataclass(frozen=True)
class Recording:
    """Sensor data in SI units, in the order of its arrival."""

    t: Array  # (N,) s; sample k covers the time since sample k - 1
    gyro: Array  # (N, 3) rad/s
    accel: Array  # (N, 3) m/s^2
    streams: Mapping[Source, Stream] = field(default_factory=dict)
    reference: Reference | None = None
    defaults: Mapping[str, Any] = field(default_factory=dict)  # parameter values that the file itself gives
    origin: Origin = field(default_factory=Origin)

    def settings(self, values: Mapping[str, Any]) -> Settings:
        """Return the settings for a replay: these values, over what the file and its static transforms give."""
        settings = Settings.of({**self.defaults, **values})
        imu_frame, mag_frame = (self.origin.frames.get(source, "") for source in (Source.IMU, Source.MAGNETOMETER))
        settings = settings.changed(self.origin.tree.mountings(settings.given, imu_frame, mag_frame))
        base_frame = settings.publishing.base_frame
        if base_frame and "mounting" not in settings.given:
            warn(
                f"base_frame is '{base_frame}', but the log has no static transform from it to the IMU's frame"
                f" '{imu_frame}', so they are taken as aligned. Give the angles with --param mounting=ROLL,PITCH,YAW."
            )
        return settings


def warn(message: str) -> None:
    """Say what was inferred, skipped or repaired."""
    warnings.warn(message, InputWarning, stacklevel=2)
