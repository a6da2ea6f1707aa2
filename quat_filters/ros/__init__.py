"""The nodes. This package alone imports rclpy and tf2_ros."""
