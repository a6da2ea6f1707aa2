"""attitude_filter_node with the madgwick filter and config/madgwick.yaml."""

from launch import LaunchDescription

from quat_filters.ros.launching import filter_launch


def generate_launch_description() -> LaunchDescription:
    return filter_launch("madgwick")
