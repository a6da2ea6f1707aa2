"""Send a recording through a real attitude_filter_node, in a process of its own, and collect what it publishes."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import Imu

from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings, all_declarations
from quat_filters.numerics import Array
from quat_filters.parameters import plain
from quat_filters.recordings.recording import Recording
from quat_filters.ros.demo.loopback import child_node, parameter_arguments, private_node
from quat_filters.ros.demo.playback import Player, stamp_after

_IN_FLIGHT = 50  # IMU samples
_PATIENCE = 60.0  # s


def through_node(recording: Recording, settings: Settings, progress: Callable[[int], object]) -> Array:
    """Return the node's quaternion for each sample, NaN where it claims none. DDS stays on loopback."""
    values = {name: plain(all_declarations()[name].check(name, value)) for name, value in settings.given.items()}
    values |= {"publish_tf": False, "require_heading": False}  # Each sample must be answered.
    values |= {} if Source.MAGNETOMETER in recording.streams else {"use_mag": False}
    with (
        private_node("demo") as (node, arguments),
        child_node("quat_filters.ros.attitude_filter_node", arguments + parameter_arguments(values)) as process,
    ):
        return _exchange(node, process, recording, progress)


def _exchange(node: Any, process: Any, recording: Recording, progress: Callable[[int], object]) -> Array:
    quats: list[tuple[float, ...]] = []
    player = Player(node, recording)
    unconnected = {publisher.topic_name for publisher in player.publishers.values()}

    def on_output(message: Any) -> None:
        quat = message.orientation
        quats.append((quat.x, quat.y, quat.z, quat.w) if message.orientation_covariance[0] >= 0 else (np.nan,) * 4)
        progress(len(quats))

    def on_diagnostics(message: Any) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            if values.get("publishers") == "1":
                unconnected.discard(values["topic"])

    def wait(is_done: Callable[[], bool]) -> None:
        end = time.monotonic() + _PATIENCE
        while not is_done():
            if process.poll() is not None or time.monotonic() > end:
                raise ConnectionError(
                    "The node does not answer over DDS on loopback. Try `quat-filters demo --offline`."
                )
            rclpy.spin_once(node, timeout_sec=0.1)

    node.create_subscription(Imu, "imu/data", on_output, 2 * _IN_FLIGHT)
    node.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 10)
    wait(lambda: not unconnected and all(each.get_subscription_count() for each in player.publishers.values()))
    start = node.get_clock().now().nanoseconds
    for t, source, row in player.schedule():
        player.send(source, row, stamp_after(start, t))
        if source == Source.IMU:
            wait(lambda: len(quats) > row - _IN_FLIGHT)  # noqa: B023 (It is called at once.)
    wait(lambda: len(quats) == len(recording.t))
    return np.array(quats)
