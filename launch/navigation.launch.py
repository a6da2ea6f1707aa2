"""attitude_filter_node feeding robot_localization, which must be installed, with config/navigation.yaml."""

from launch import LaunchDescription

from quat_filters.ros.launching import filter_launch
from quat_filters.ros.navigation import merged_file


def generate_launch_description() -> LaunchDescription:
    ekf = {"package": "robot_localization", "executable": "ekf_node"}
    local = ekf | {"name": "ekf_odom", "remappings": [("odometry/filtered", "odometry/local")]}
    world = ekf | {"name": "ekf_map", "remappings": [("odometry/filtered", "odometry/global")]}
    navsat = {
        "package": "robot_localization",
        "executable": "navsat_transform_node",
        "name": "navsat_transform",
        "remappings": [("imu", "imu/data"), ("gps/fix", "gnss/fix"), ("odometry/filtered", "odometry/global")],
    }
    return filter_launch("eskf", local, world, navsat, config="navigation.yaml", merge=merged_file)
