"""attitude_filter_node with the fuzzy_complementary filter and config/fuzzy_complementary.yaml."""

from launch import LaunchDescription

from quat_filters.ros.launching import filter_launch


def generate_launch_description() -> LaunchDescription:
    return filter_launch("fuzzy_complementary")
