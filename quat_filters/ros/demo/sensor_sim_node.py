"""sensor_sim_node: plays one of the simulator's scenarios on the filter's input topics, with the truth beside it."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import QuaternionStamped
from rclpy import spin_once
from rosgraph_msgs.msg import Clock

from quat_filters.estimation.inputs.sources import Source
from quat_filters.parameters import UNSET, Declaration
from quat_filters.ros.demo.playback import FRAME, Player, assign, stamp_after
from quat_filters.ros.runtime import parameters
from quat_filters.ros.runtime.process import Stop, run_node
from quat_filters.ros.runtime.topics import advertise
from quat_filters.simulation import SCENARIOS, scenario

PARAMETERS = {
    "scenario": Declaration("hand_held", f"What to play: {', '.join(SCENARIOS)}"),
    "duration": Declaration(UNSET, "How long to play; unset takes the scenario's own", "s", 0),
    "rate": Declaration(100.0, "The IMU's rate", "Hz", 1, 10_000),
    "seed": Declaration(0, "Chooses the noise", low=0),
    "speed": Declaration(1.0, "Simulated seconds for each real one", low=0.01, high=1000),
    "publish_clock": Declaration(False, "Send the simulated time on /clock, for nodes with use_sim_time"),
}

_LEAD_IN = 0.5  # s from the first subscriber to the first message, in which the other topics connect
_POLL = 0.1  # s


def play(node: Any, stop: Stop) -> None:
    values = parameters.declare_all(node, PARAMETERS)
    duration = values["duration"] if values["duration"] >= 0 else None
    recording = scenario(values["scenario"], duration=duration, rate=values["rate"], seed=values["seed"])
    assert recording.reference is not None
    player, truth = Player(node, recording), advertise(node, QuaternionStamped, "ground_truth/attitude")
    clock = advertise(node, Clock, "/clock", depth=10) if values["publish_clock"] else None

    advice = " ".join(f"-p {name}:={value}" for name, value in recording.defaults.items())
    samples = player.publishers[Source.IMU]
    node.get_logger().info(f"Waiting for a subscriber to {samples.topic_name}. The filter should have: {advice}")
    while not (stop.is_set or samples.get_subscription_count() or truth.get_subscription_count()):
        spin_once(node, timeout_sec=_POLL)
    stop.wait(_LEAD_IN)

    first_stamp, start, served = node.get_clock().now().nanoseconds or 10**9, time.monotonic(), 0.0
    for t, source, row in player.schedule():
        if stop.wait(start + t / values["speed"] - time.monotonic()):
            return
        stamp = stamp_after(first_stamp, t)
        player.send(source, row, stamp)
        if source == Source.IMU:
            message = QuaternionStamped()
            message.header.stamp, message.header.frame_id = stamp, FRAME
            assign(message.quaternion, recording.reference.quat[row])
            truth.publish(message)
            if clock:
                clock.publish(Clock(clock=stamp))
        if time.monotonic() > served + _POLL:  # the parameter services
            served = time.monotonic()
            spin_once(node, timeout_sec=0.0)
    node.get_logger().info(f"'{values['scenario']}' is over.")
    stop.wait(_LEAD_IN)  # Ending at once would take back what is still being delivered.


def main(arguments: Sequence[str] | None = None) -> int:
    return run_node("sensor_sim", play, arguments)


if __name__ == "__main__":
    raise SystemExit(main())
