"""gnss_attitude_node: NavSatFix from two or more antennas in; heading or attitude, as an Imu, out."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from rclpy.time import Time
from sensor_msgs.msg import Imu

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.vector import Vector
from quat_filters.numerics import Array
from quat_filters.parameters import UNSET, Declaration
from quat_filters.robot.messages import NAV_SAT_FIX, TOPICS, VALUES, is_stamped, time_of
from quat_filters.ros.antennas import Epoch, Fix, Pairing, solve
from quat_filters.ros.runtime import parameters
from quat_filters.ros.runtime.diagnostics import OK, WARN, Diagnostics, Status, traffic
from quat_filters.ros.runtime.log import Log
from quat_filters.ros.runtime.process import Stop, run_node
from quat_filters.ros.runtime.spin import add_chore, spin
from quat_filters.ros.runtime.topics import Input, advertise
from quat_filters.ros.tf.static import StaticListener, load_tf2

PARAMETERS = {
    "antennas": parameters.ListDeclaration(["gnss/fix", "gnss/fix_2"], "The NavSatFix topic of each antenna"),
    "positions": parameters.ListDeclaration(
        [UNSET], "x, y and z of each antenna in base_frame; unset takes them from /tf_static", "m"
    ),
    "base_frame": Declaration("base_link", "The frame whose attitude is published"),
    "baseline_tolerance": Declaration(0.1, "Largest error in a baseline's length", "m", 0.001, 10),
    "epoch_tolerance": Declaration(0.04, "Largest difference between the stamps of one epoch", "s", 0, 1),
    "position_stddev": Declaration(0.02, "Horizontal error of a fix that gives no covariance", "m", 1e-4, 100),
}

_MOST_ANTENNAS = 8
_UNPAIRED = 10  # fixes for each antenna without one pair, after which the stamps are blamed


class GnssAttitudeNode:
    def __init__(self, node: Any) -> None:
        self._node, self._log = node, Log(node)
        self._values = parameters.declare_all(node, PARAMETERS)
        topics = self._values["antennas"]
        self._inputs = [
            Input(node, topic, [NAV_SAT_FIX], functools.partial(self._on_fix, number))
            for number, topic in enumerate(topics)
        ]
        if not 2 <= len({source.topic for source in self._inputs}) == len(topics) <= _MOST_ANTENNAS:
            raise InputError(f"Parameter 'antennas' must name 2 to {_MOST_ANTENNAS} different topics, not {topics}.")
        self._positions = _given_positions(self._values["positions"], len(topics))
        self._tf2: Any = None if self._positions else self._listen_to_tf()
        self._pairing = Pairing(len(topics), self._values["epoch_tolerance"])
        self._output = advertise(node, Imu, TOPICS[Source.ATTITUDE], depth=100)
        self._diagnostics = Diagnostics(node, self._statuses)
        self._faults = [""] * len(topics)  # why each antenna's last fix was of no use
        self._fault = "No two fixes of one epoch have come yet."
        self._accepted = self._rejected = self._unpaired = 0

    def tend(self) -> None:
        changes = [source.look() for source in self._inputs]
        self._diagnostics.update(changed=any(changes))

    def _listen_to_tf(self) -> Any:
        tf2 = load_tf2()
        if tf2 is None:
            raise InputError("Set 'positions' to x, y and z of each antenna: tf2_ros is not installed to find them.")
        self._buffer = tf2.Buffer()
        StaticListener(self._node, self._on_static)
        return tf2

    def _on_static(self, message: Any) -> None:
        for link in message.transforms:
            self._buffer.set_transform_static(link, "tf_static")

    def _on_fix(self, number: int, message: Any) -> None:
        topic, now = self._inputs[number].topic, self._node.get_clock().now()
        if not is_stamped(message):
            self._log.warn(topic, f"{topic} has zero stamps, so arrival times are used. Let the driver stamp it.")
        t = time_of(message) if is_stamped(message) else now.nanoseconds * 1e-9
        latitude, longitude, height, _ = VALUES[Source.FIX](message)
        if not (abs(latitude) <= 90.0 and abs(longitude) <= 360.0):
            self._faults[number] = f"{topic} has no fix. Check the antenna and its view of the sky."
        else:
            self._faults[number] = self._locate(number, message.header.frame_id.lstrip("/")) if self._tf2 else ""
        if self._faults[number]:
            self._log.warn(number, self._faults[number])
            return
        self._unpaired += 1
        stamp = message.header.stamp if is_stamped(message) else now.to_msg()
        fix = Fix(t, (latitude, longitude, height), self._covariance(message), stamp)
        for epoch in self._pairing.add(number, fix):
            if len(epoch) > 1:
                self._unpaired = 0
                self._publish(epoch)

    def _locate(self, number: int, frame: str) -> str:
        """Find an antenna's position in TF. Return what is wrong, if anything."""
        base_frame = self._values["base_frame"]
        try:
            position = self._buffer.lookup_transform(base_frame, frame, Time()).transform.translation
        except self._tf2.TransformException:
            return (
                f"/tf_static has no transform from '{base_frame}' to '{frame}', the frame of"
                f" {self._inputs[number].topic}. Publish one, or set 'positions'."
            )
        self._positions[number] = position.x, position.y, position.z
        return ""

    def _covariance(self, message: Any) -> Array:
        covariance = np.reshape(message.position_covariance, (3, 3))
        if (np.abs(covariance) < 1e12).all() and np.linalg.eigvalsh(covariance + covariance.T)[0] > 1e-12:
            return np.array((covariance + covariance.T) / 2)
        return np.diag(np.array([1.0, 1.0, 4.0]) * self._values["position_stddev"] ** 2)

    def _publish(self, epoch: Epoch) -> None:
        try:
            quat, covariance, self._fault = solve(epoch, self._positions, self._values["baseline_tolerance"])
        except InputError as error:
            self._fault = str(error)
            self._rejected += 1
        else:
            message = Imu(orientation_covariance=covariance.ravel())
            message.header.stamp = min(epoch.values(), key=lambda fix: fix.t).stamp
            message.header.frame_id = self._values["base_frame"]
            message.orientation.x, message.orientation.y, message.orientation.z, message.orientation.w = quat
            message.angular_velocity_covariance[0] = message.linear_acceleration_covariance[0] = -1.0
            self._output.publish(message)
            self._accepted += 1
        if self._fault:
            self._log.warn("baseline", self._fault)

    def _statuses(self) -> Iterator[Status]:
        usable = 0
        for number, source in enumerate(self._inputs):
            fault = self._faults[number]
            if source.is_silent:
                fault = source.why_silent()
                self._log.warn(number, fault)
            usable += bool(source.received and not fault)
            message = fault or ("Receiving" if source.received else "Waiting")
            yield Status(f"antenna {number + 1}", WARN if fault else OK, message, traffic(source))
        fault = self._fault if usable > 1 else "Fewer than two antennas have a usable fix."
        if usable > 1 and self._unpaired > _UNPAIRED * len(self._inputs):
            fault = (
                "The antennas' stamps do not agree. Give the receivers one clock and rate, or raise epoch_tolerance."
            )
            self._log.warn("pairing", fault)
        counts = {"accepted": self._accepted, "rejected": self._rejected}
        yield Status("attitude", WARN if fault else OK, fault or "Publishing", counts)


def _given_positions(numbers: Sequence[float], antennas: int) -> dict[int, Vector]:
    if all(map(math.isnan, numbers)):
        return {}
    if len(numbers) != 3 * antennas or any(map(math.isnan, numbers)):
        raise InputError(f"Parameter 'positions' must be {3 * antennas} numbers: x, y and z for each of 'antennas'.")
    return {k: (numbers[3 * k], numbers[3 * k + 1], numbers[3 * k + 2]) for k in range(antennas)}


def main(arguments: Sequence[str] | None = None) -> int:
    def work(node: Any, stop: Stop) -> None:
        add_chore(node, GnssAttitudeNode(node).tend)
        spin(node, stop)

    return run_node("gnss_attitude", work, arguments)


if __name__ == "__main__":
    raise SystemExit(main())
