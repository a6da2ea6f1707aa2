"""What the node and replay share: config and state files, frames, and ROS messages in and out."""
