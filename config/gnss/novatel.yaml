# novatel_oem7_driver or novatel_gps_driver, with HEADING2 logged. The second has no /novatel/oem7 in its names.
#   ros2 launch quat_filters eskf.launch.py gnss_config:=novatel fix_topic:=/novatel/oem7/fix \
#     attitude_topic:=/novatel/oem7/heading2
/**:
  ros__parameters:
    # Leave this at 0 if the receiver has been given the offset, or TF has it.
    # Yaw of the line from the first antenna to the second, from the robot's x axis (rad)
    heading_offset: 0.0
    # Messages are stamped on arrival. This is a typical delay, not a measured one (s).
    gnss_delay: 0.1
