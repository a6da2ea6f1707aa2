"""attitude_filter_node with the mekf filter and config/mekf.yaml."""

from launch import LaunchDescription

from quat_filters.ros.launching import filter_launch


def generate_launch_description() -> LaunchDescription:
    return filter_launch("mekf")
