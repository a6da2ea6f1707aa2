"""imu/data, imu/gyro_bias, the debug topics and the transform."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Vector3Stamped
from sensor_msgs.msg import Imu

from quat_filters.estimation.state import State, plain_attitude
from quat_filters.geometry.quaternion import to_euler
from quat_filters.robot.placement import Placement
from quat_filters.robot.publishing import CompassWait, Publication
from quat_filters.ros.attitude.estimators import Estimators
from quat_filters.ros.runtime import wire
from quat_filters.ros.runtime.topics import advertise
from quat_filters.ros.tf.broadcast import Broadcast


class Outputs:
    def __init__(self, node: Any, estimators: Estimators, broadcast: Broadcast | None) -> None:
        settings = estimators.engine.settings
        self._estimators, self._broadcast, self._publication = estimators, broadcast, Publication(settings)
        self._imu = advertise(node, Imu, "imu/data")
        self._bias = advertise(node, Vector3Stamped, "imu/gyro_bias", depth=10)
        names = ("filtered", "raw") if settings.publishing.publish_debug_topics else ()
        self._angles = [advertise(node, Vector3Stamped, f"imu/rpy/{name}") for name in names]
        self._compass, self._expects_compass = CompassWait(), settings.estimation.use_mag
        self._frame, self._is_mounted = b"", False
        self._latest: tuple[bytes, State] | None = None
        self.stamp: wire.Stamp | None = None  # of the latest sample
        self.topic: str = self._imu.topic_name

    def mount(self, placement: Placement) -> None:
        self._frame, self._is_mounted = placement.output_frame.encode(), placement.knows_imu
        self._publication.mount(settings := self._estimators.engine.settings)
        self._expects_compass = settings.estimation.use_mag

    def send(
        self,
        given_stamp: wire.Stamp,
        stamp: wire.Stamp,
        gyro: Sequence[float],
        accel: Sequence[float],
        *,
        has_field: bool,
    ) -> None:
        """Answer the sample that the estimators have just had. `stamp` stands in where the given one is zero."""
        self.stamp, nanoseconds = stamp, stamp[0] * 10**9 + stamp[1]
        estimators, state = self._estimators, self._estimators.state
        has_attitude = state.has_attitude
        is_withheld = (
            self._expects_compass
            and has_attitude
            and self._compass.withholds(nanoseconds, has_heading=state.status.heading_aligned, has_field=has_field)
        )
        if not self._publication.add(nanoseconds, gyro, accel):
            return
        header = wire.write_header(*given_stamp, self._frame)
        quat, covariance = plain_attitude(state) if self._is_mounted and has_attitude else (None, ())
        if numbers := self._publication.imu(
            quat, covariance, estimators.engine.corrected_rate, is_withheld=is_withheld
        ):
            self._imu.publish(wire.write_imu(header, numbers))
        if quat is None or is_withheld:
            return
        self._latest = header, state
        if self._broadcast and (rotation := self._publication.transform(nanoseconds, quat)):
            self._broadcast.send(stamp, rotation)
        if self._angles:
            self._send_angles(header, state, estimators.raw_state)

    def _send_angles(self, header: bytes, *states: State) -> None:
        for publisher, each in zip(self._angles, states, strict=True):
            if each.has_attitude:
                publisher.publish(wire.write_vector(header, to_euler(each.quat.tolist())))

    def tend(self) -> None:
        """Publish the bias at the latest sample, if there is a new one. It changes too slowly to send with each."""
        if self._latest:
            (header, state), self._latest = self._latest, None
            self._bias.publish(wire.write_vector(header, state.gyro_bias.tolist()))
