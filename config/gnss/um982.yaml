# A Unicore UM982, through UM982Driver or um982_ros2_driver:
#   ros2 launch quat_filters eskf.launch.py gnss_config:=um982 fix_topic:=/gps/fix \
#     velocity_topic:=/gps/utmpos attitude_topic:=/gps/utmpos
# These repeat the last value at 20 Hz, so let the receiver send at that rate. Leave invert_heading false.
# The Imu on /gps/imu of unicore-um982-ros2-driver is taken too, but see docs/gnss.md first.
/**:
  ros__parameters:
    # Yaw of the line from the main antenna to the second, from the robot's x axis (rad)
    heading_offset: 0.0
    # The drivers' variance is a constant that means nothing. This allows for a baseline of half a metre (rad).
    heading_stddev: 0.02
    # Messages are stamped on arrival. This is a typical delay, not a measured one (s).
    gnss_delay: 0.1
