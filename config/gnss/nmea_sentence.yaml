# Any receiver or compass that sends HDT, THS or HPR, through nmea_navsat_driver's nmea_topic_serial_reader:
#   ros2 launch quat_filters eskf.launch.py gnss_config:=nmea_sentence fix_topic:=/fix \
#     velocity_topic:=/vel attitude_topic:=/nmea_sentence
# Let it send one of the three. HPR and THS tell a good heading from a poor one, and HDT does not.
/**:
  ros__parameters:
    # Yaw of the line from the main antenna to the second, from the robot's x axis (rad). 0 takes it from TF.
    heading_offset: 0.0
    # No sentence has an accuracy, so give the receiver's here (rad, m/s).
    heading_stddev: 0.02
    velocity_stddev: 0.2
    # Messages are stamped on arrival. This is a typical delay, not a measured one (s).
    gnss_delay: 0.1
