# ublox_gps up to 2.3.0, which is what apt installs on Humble, Jazzy and Kilted:
#   ros2 launch quat_filters eskf.launch.py gnss_config:=ublox_2_3 fix_topic:=/fix \
#     velocity_topic:=/fix_velocity attitude_topic:=/navheading
# Give the fix with the velocity: the driver sends a velocity even without a fix.
/**:
  ros__parameters:
    # navheading has the yaw negated, and its variance in (0.1 deg)^2.
    heading_convention: ublox_2_3
    # Yaw of the line from the base antenna to the rover's, from the robot's x axis (rad)
    heading_offset: 0.0
    # The fix and the velocity carry the receiver's own time. navheading is stamped on arrival: with it, try 0.1 (s).
    gnss_delay: 0.0
