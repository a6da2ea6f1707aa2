"""attitude_filter_node with the adaptive_qkf filter and config/adaptive_qkf.yaml."""

from launch import LaunchDescription

from quat_filters.ros.launching import filter_launch


def generate_launch_description() -> LaunchDescription:
    return filter_launch("adaptive_qkf")
