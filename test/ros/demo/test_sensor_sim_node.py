"""sensor_sim_node, as a process."""

# ruff: noqa: E402

import numpy as np
import pytest
from ros_harness import numbers, require

require("rclpy")

from geometry_msgs.msg import QuaternionStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, MagneticField


def test_the_simulator_plays_a_scenario_with_its_truth(rig):
    kinds = {"imu/mag": MagneticField, "airspeed": Odometry, "/clock": Clock}
    kinds |= {"ground_truth/attitude": QuaternionStamped, "imu/data_raw": Imu}
    fields, speeds, clock, truth, samples = (rig.listen(topic, kind) for topic, kind in kinds.items())
    rig.spawn("sensor_sim_node", scenario="coordinated_turn", duration=2, speed=10, publish_clock=True)
    rig.wait(lambda: len(samples) == len(truth) == 200 and fields and speeds and clock)
    assert rig.process.wait(60) == 0
    assert [each.header for each in samples] == [each.header for each in truth]
    assert np.mean([numbers(each.linear_acceleration) for each in samples], axis=0) == pytest.approx(
        [0, 0, 9.8], abs=0.1
    )
    assert speeds[-1].twist.twist.linear.x == pytest.approx(79.5, abs=0.5)


def test_a_wrong_scenario_stops_start_up(rig):
    assert rig.spawn("sensor_sim_node", scenario="hovver").wait(60) == 2
    assert "Did you mean 'hover'?" in rig.log
