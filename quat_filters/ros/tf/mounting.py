"""The sensors' frames, and the places that the parameters or /tf_static give for them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings
from quat_filters.robot.placement import Placement, World
from quat_filters.robot.reading import Reading
from quat_filters.robot.transforms import StaticTree
from quat_filters.ros.runtime.log import Log
from quat_filters.ros.tf.static import StaticListener, load_tf2


class Mounting:
    """Calls `on_change` when `placement` or `settings`, which are the user's own, may have changed."""

    def __init__(self, node: Any, log: Log, settings: Settings, on_change: Callable[[], None]) -> None:
        self._log, self._on_change = log, on_change
        self.frames: dict[Source, str] = {}
        self._world = World()
        self._doubts: set[str] = set()
        self.settings, self.tree = settings, StaticTree()
        self.placement = Placement(self.tree, settings, self.frames, self._world)
        self.listener = StaticListener(node, self._on_static) if load_tf2() else None
        if self.listener is None:
            log.warn("tf2", "tf2_ros is not installed, so /tf is not sent and /tf_static not read. All else works.")
        if not settings.publishing.base_frame and any(settings.calibration.mounting):
            log.info("`mounting` is set and `base_frame` is not, so the output's frame is called base_link.")

    @property
    def has_imu(self) -> bool:
        return Source.IMU in self.frames

    def see(self, source: Source, frame: str) -> None:
        if frame != self.frames.get(source):
            self.frames[source] = frame
            self._place()

    def hear(self, source: Source, reading: Reading) -> None:
        north = reading.north if source == Source.ATTITUDE else self._world.north
        map_frame = reading.map_frame if source == Source.POSE else self._world.map_frame
        if (north, map_frame) != self._world:
            self._world, self.frames[source] = World(north, map_frame), reading.frame
            self._place()
        self.see(source, reading.frame)

    def retune(self, values: Mapping[str, Any]) -> None:
        self.settings = self.settings.changed(values)
        self._place()

    def is_settled(self) -> bool:
        """Whether /tf_static has had time to say all that it has."""
        return self.listener is None or self.listener.is_settled()

    def awaits_links(self) -> bool:
        """Whether a publisher on /tf_static has been found, and is still to be heard."""
        return self.listener is not None and not self.listener.is_settled() and not self.listener.has_heard_all()

    def imu_fault(self) -> str:
        if self.placement.knows_imu or not self.has_imu:
            return ""
        base_frame = self.settings.publishing.base_frame.lstrip("/")
        missing = self._missing(base_frame, self.frames[Source.IMU], "mounting")
        return f"No attitude is claimed: {missing} If a joint or a gimbal lies between them, leave `base_frame` empty."

    def tend(self) -> None:
        if not (self.has_imu and self.is_settled()):
            return
        while self._doubts:
            self._log.warn_once(doubt := self._doubts.pop(), doubt)
        if not self.placement.knows_imu:
            self._log.warn("mounting", self.imu_fault())
        if not self.placement.knows_magnetometer:
            missing = self._missing(self.frames[Source.IMU], self.frames[Source.MAGNETOMETER], "mag_mounting")
            self._log.warn_once("mag_mounting", f"The magnetometer's axes are taken to be the IMU's: {missing}")

    def _place(self) -> None:
        self.placement = Placement(self.tree, self.settings, self.frames, self._world)
        self._doubts = set(self.placement.doubts())
        self._on_change()

    def _missing(self, parent: str, child: str, parameter: str) -> str:
        remedy = "Publish one" if self.listener else "Install tf2_ros"
        return (
            f"no static transform from '{parent}' to '{child}' is known."
            f" {remedy}, or set `{parameter}` to its roll, pitch and yaw."
        )

    def _on_static(self, message: Any) -> None:
        self.tree.add_message(message)
        self._place()
