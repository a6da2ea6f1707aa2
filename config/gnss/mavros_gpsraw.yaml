# mavros with mavros_extras' gps_status plugin, and a receiver that gives a yaw. In a moving-base pair, try gps2.
#   ros2 launch quat_filters eskf.launch.py gnss_config:=mavros_gpsraw imu_topic:=/mavros/imu/data_raw \
#     mag_topic:=/mavros/imu/mag fix_topic:=/mavros/global_position/raw/fix \
#     velocity_topic:=/mavros/gpsstatus/gps1/raw attitude_topic:=/mavros/gpsstatus/gps1/raw
/**:
  ros__parameters:
    # hdg_acc may be the course's accuracy, so give the heading's here (rad).
    heading_stddev: 0.02
    # PX4's default for a receiver's delay (s)
    gnss_delay: 0.11
    # The Imu's frame is base_link, whose parent is for the autopilot's own estimate to give.
    child_frame: base_link_attitude
