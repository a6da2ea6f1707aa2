# ublox_dgnss, with a moving base, and UBX-NAV-RELPOSNED and UBX-NAV-VELNED enabled on the rover:
#   ros2 launch quat_filters eskf.launch.py gnss_config:=ublox_dgnss fix_topic:=/rover/fix \
#     velocity_topic:=/rover/ubx_nav_vel_ned attitude_topic:=/rover/ubx_nav_rel_pos_ned
# Give the fix with the velocity, which has no flag of its own.
/**:
  ros__parameters:
    # Yaw of the line from the base antenna to the rover's, from the robot's x axis (rad). 0 takes it from TF.
    heading_offset: 0.0
    # Messages are stamped on arrival. This is a typical delay, not a measured one (s).
    gnss_delay: 0.1
