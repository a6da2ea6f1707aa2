"""The sensors' frames, and the mounting that the parameters or /tf_static give for them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from quat_filters.estimation.settings import Settings
from quat_filters.recordings.transforms import StaticTree
from quat_filters.ros.runtime.log import Log
from quat_filters.ros.tf.static import StaticListener, load_tf2


class Mounting:
    """Calls `on_change` when what it knows has changed."""

    def __init__(self, node: Any, log: Log, settings: Settings, on_change: Callable[[], None]) -> None:
        self._log, self._given, self._on_change = log, settings.given, on_change
        self._base_frame = settings.publishing.base_frame.lstrip("/")
        self._listener = StaticListener(node, self._on_static) if load_tf2() else None
        self.tree = StaticTree()
        self.imu_frame: str | None = None
        self.mag_frame = ""
        self.found: dict[str, Any] = {}  # the values of `mounting` and `mag_mounting` that the tree gives
        if self._listener is None:
            log.warn("tf2", "tf2_ros is not installed, so /tf is not sent and /tf_static not read. All else works.")
        if not self._base_frame and any(settings.calibration.mounting):
            self._base_frame = "base_link"
            log.info("`mounting` is set and `base_frame` is not, so the output's frame is called base_link.")

    def see(self, *, imu_frame: str | None = None, mag_frame: str | None = None) -> None:
        self.imu_frame = self.imu_frame if imu_frame is None else imu_frame
        self.mag_frame = self.mag_frame if mag_frame is None else mag_frame
        self.found = self.tree.mountings(self._given, self.imu_frame or "", self.mag_frame)
        self._on_change()

    def is_settled(self) -> bool:
        """Whether /tf_static has had time to say all that it has."""
        return self._listener is None or self._listener.is_settled()

    @property
    def output_frame(self) -> str:
        return self._base_frame if self._base_frame and self.knows_imu else self.imu_frame or ""

    @property
    def knows_imu(self) -> bool:
        return not self._base_frame or "mounting" in self._given or "mounting" in self.found

    @property
    def knows_magnetometer(self) -> bool:
        if "mag_mounting" in self._given or "mag_mounting" in self.found:
            return True
        return not self.mag_frame or self.imu_frame == ""

    def imu_fault(self) -> str:
        if self.knows_imu or self.imu_frame is None:
            return ""
        return f"No attitude is claimed: {self._missing(self._base_frame, self.imu_frame, 'mounting')}"

    def warn_of_gaps(self) -> None:
        if self.imu_frame is None or not self.is_settled():
            return
        if not self.knows_imu:
            self._log.warn("mounting", self.imu_fault())
        if not self.knows_magnetometer:
            missing = self._missing(self.imu_frame, self.mag_frame, "mag_mounting")
            self._log.warn_once("mag_mounting", f"The magnetometer's axes are taken to be the IMU's: {missing}")

    def _missing(self, parent: str, child: str, parameter: str) -> str:
        remedy = "Publish one" if self._listener else "Install tf2_ros"
        return (
            f"no static transform from '{parent}' to '{child}' is known."
            f" {remedy}, or set `{parameter}` to its roll, pitch and yaw."
        )

    def _on_static(self, message: Any) -> None:
        self.tree.add_message(message)
        self.see()
