"""The topics' names, types and quality of service."""

# ruff: noqa: E402

from ros_harness import claims, field, imu, message, require

require("rclpy")

import rclpy
from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import Imu

from quat_filters.robot.messages import TWIST, TWIST_WITH_COVARIANCE
from quat_filters.ros.demo import loopback
from quat_filters.ros.runtime.topics import Input, message_class


def test_a_wrong_type_is_named(rig):
    rig.offer("imu/data_raw", imu(0))
    rig.node.create_publisher(type(message("geometry_msgs/Vector3Stamped")), "gnss/velocity", 1)
    rig.start(use_mag=False)
    rig.says(rig.resolved("gnss/velocity"), "Vector3Stamped", "TwistStamped")


def test_remapping_imu_moves_all_its_topics(rig):
    moved = rig.listen("xsens/data", Imu)
    rig.offer("xsens/data_raw", imu(0))
    rig.offer("compass", field(0))
    rig.spawn(words=["-r", "imu:=xsens", "-r", "imu/mag:=compass"])
    rig.connect()
    rig.send("compass", field(0))
    rig.send("xsens/data_raw", imu(0))
    rig.wait(lambda: moved)
    assert claims(moved[0])


def test_qos_can_be_overridden(rig):
    topic = rig.resolved("imu/data_raw")
    rig.start(**{f"qos_overrides.{topic}.subscription.reliability": "reliable"})
    (subscriber,) = rig.node.get_subscriptions_info_by_topic(topic)
    assert subscriber.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert "no parameter" not in rig.log


def test_a_qos_that_does_not_fit_is_logged(rig):
    rig.offer("imu/data_raw", imu(0), best_effort=True)
    rig.spawn(**{f"qos_overrides.{rig.resolved('imu/data_raw')}.subscription.reliability": "reliable"})
    rig.says("WARN", "incompatible QoS")


def test_a_publisher_in_the_same_process_settles_the_type(context):
    node = rclpy.create_node("driver", context=context, cli_args=loopback.private_arguments())
    node.create_publisher(message_class(TWIST_WITH_COVARIANCE), "gnss/velocity", 1)
    try:
        assert Input(node, "gnss/velocity", [TWIST, TWIST_WITH_COVARIANCE], print).kind == TWIST_WITH_COVARIANCE
    finally:
        node.destroy_node()
