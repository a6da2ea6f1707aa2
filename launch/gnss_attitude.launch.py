"""gnss_attitude_node and attitude_filter_node, with config/gnss_attitude.yaml."""

from launch import LaunchDescription

from quat_filters.ros.launching import filter_launch


def generate_launch_description() -> LaunchDescription:
    antennas = {"executable": "gnss_attitude_node", "name": "gnss_attitude"}
    return filter_launch("eskf", antennas, config="gnss_attitude.yaml")
