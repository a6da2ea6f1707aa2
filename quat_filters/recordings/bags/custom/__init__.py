"""Messages that the node does not take: an Imu inside another message, px4_msgs, and any fields as a table."""
