"""The nodes. This package alone imports rclpy and tf2_ros."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from quat_filters.ros.attitude_filter_node import AttitudeFilterNode

__all__ = ["AttitudeFilterNode"]


def __getattr__(name: str) -> Any:
    if name != "AttitudeFilterNode":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from quat_filters.ros.attitude_filter_node import AttitudeFilterNode  # late, as parts of this package need no ROS

    return AttitudeFilterNode
