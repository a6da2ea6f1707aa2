"""attitude_filter_node with the airspeed_kf filter and config/airspeed_kf.yaml."""

from launch import LaunchDescription

from quat_filters.ros.launching import filter_launch


def generate_launch_description() -> LaunchDescription:
    return filter_launch("airspeed_kf")
