"""A recording in memory, whatever file it came from."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from quat_filters.errors import warn
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.estimation.settings import Settings
from quat_filters.numerics import Array
from quat_filters.robot.placement import Placement, World
from quat_filters.robot.state_file import StateFile
from quat_filters.robot.transforms import StaticTree

Progress = Callable[[float], object]  # is told how much of some work is done
CUT_SHORT = "is cut short or damaged, as after a power loss"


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
    world: World = field(default_factory=World)
    twists: Mapping[Source, Array] = field(default_factory=dict)  # (M, 9) the whole twist of which a speed is the x
    stamps: Array | None = None  # (N,) int64 ns: `t` before it was rounded to a float
    covariances: Array | None = None  # (2, 3, 3) of the gyro and the accelerometer, from the first Imu message
    units: Mapping[str, str] = field(default_factory=dict)  # in which the file's numbers were taken to be, if not SI
    axes: Mapping[str, str] = field(default_factory=dict)  # the changes of axes that were made
    notes: Sequence[str] = ()  # what was inferred, skipped or repaired
    contradictions: Mapping[str, str] = field(default_factory=dict)  # what physics says of each subject, once checked
    has_steady_clock: bool = False  # It is never set, so a jump in the stamps is a pause in the logging.

    @property
    def lacks_gravity(self) -> bool:
        return "gravity" in self.contradictions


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
        placement, base_frame = self.placement(settings), settings.publishing.base_frame
        for doubt in placement.doubts():
            warn(doubt)
        if not placement.knows_imu:
            outcome = "they are taken as aligned" if self.is_mounted(settings) else "no attitude is claimed"
            warn(
                f"base_frame is '{base_frame}', but the log has no static transform from it to the IMU's frame"
                f" '{placement.output_frame}', so {outcome}. Give the angles with --param mounting=ROLL,PITCH,YAW."
            )
        if placement.values:
            settings = settings.changed(placement.values)
        if settings.publishing.state_file:
            prior = StateFile(settings, warn).prior(settings, self.origin.frames.get(Source.IMU, ""))
            settings = replace(settings, prior=prior)
        return settings

    def placement(self, settings: Settings) -> Placement:
        return Placement(self.origin.tree, settings, self.origin.frames, self.origin.world)

    def is_mounted(self, settings: Settings) -> bool:
        """Whether the node would claim an attitude. A log without frames, such as a table, can lack no transform."""
        return Source.IMU not in self.origin.frames or self.placement(settings).knows_imu
