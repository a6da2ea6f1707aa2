# mavros:
#   ros2 launch quat_filters eskf.launch.py gnss_config:=mavros imu_topic:=/mavros/imu/data_raw \
#     mag_topic:=/mavros/imu/mag fix_topic:=/mavros/global_position/raw/fix \
#     velocity_topic:=/mavros/global_position/raw/gps_vel
# Give the fix with the velocity: mavros sends a velocity even without a fix.
/**:
  ros__parameters:
    # gps_vel has no covariance (m/s).
    velocity_stddev: 0.3
    # PX4's default for a receiver's delay (s)
    gnss_delay: 0.11
    # The Imu's frame is base_link, whose parent is for the autopilot's own estimate to give.
    child_frame: base_link_attitude
