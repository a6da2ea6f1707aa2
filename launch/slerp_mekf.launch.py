"""attitude_filter_node with the slerp_mekf filter and config/slerp_mekf.yaml."""

from launch import LaunchDescription

from quat_filters.ros.launching import filter_launch


def generate_launch_description() -> LaunchDescription:
    return filter_launch("slerp_mekf")
