"""The peer for benchmarks/node.py: an ordinary rclpy node that only forwards Imu messages."""

import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("forwarder")
    output = node.create_publisher(Imu, "imu/data", 2000)
    quality = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(Imu, "imu/data_raw", output.publish, quality)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
