"""attitude_filter_node with the gauss_newton_ekf filter and config/gauss_newton_ekf.yaml."""

from launch import LaunchDescription

from quat_filters.ros.launching import filter_launch


def generate_launch_description() -> LaunchDescription:
    return filter_launch("gauss_newton_ekf")
