# ublox_gps after 2.3.0, as apt installs it from Lyrical on. On Humble, Jazzy and Kilted, take ublox_2_3.yaml.
#   ros2 launch quat_filters eskf.launch.py gnss_config:=ublox fix_topic:=/ublox_gps_node/fix \
#     velocity_topic:=/ublox_gps_node/fix_velocity attitude_topic:=/navheading
# Give the fix with the velocity: the driver sends a velocity even without a fix.
/**:
  ros__parameters:
    # navheading is ENU.
    heading_convention: enu
    # Yaw of the line from the base antenna to the rover's, from the robot's x axis (rad)
    heading_offset: 0.0
    # The fix and the velocity carry the receiver's own time. navheading is stamped on arrival: with it, try 0.1 (s).
    gnss_delay: 0.0
