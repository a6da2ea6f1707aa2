# nmea_navsat_driver:
#   ros2 launch quat_filters eskf.launch.py gnss_config:=nmea fix_topic:=/fix velocity_topic:=/vel \
#     attitude_topic:=/heading
/**:
  ros__parameters:
    # The driver puts the compass angle, clockwise from north, in the quaternion's yaw.
    heading_convention: compass
    # Yaw of the line from the main antenna to the second, from the robot's x axis (rad)
    heading_offset: 0.0
    # Neither message has a covariance, so give the receiver's accuracy here (rad, m/s).
    heading_stddev: 0.02
    velocity_stddev: 0.2
    # Messages are stamped on arrival. This is a typical delay, not a measured one; a slow serial line adds to it (s).
    gnss_delay: 0.1
