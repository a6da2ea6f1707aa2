# ublox_gps of any version, with publish.nav.relposned on, and a rover whose base is on the robot too:
#   ros2 launch quat_filters eskf.launch.py gnss_config:=ublox_relposned fix_topic:=/fix \
#     velocity_topic:=/fix_velocity attitude_topic:=/navrelposned
# After 2.3.0, the fix and the velocity are under /ublox_gps_node. Give both: a velocity is sent even without a fix.
/**:
  ros__parameters:
    # Yaw of the line from the base antenna to the rover's, from the robot's x axis (rad)
    heading_offset: 0.0
    # The fix and the velocity carry the receiver's own time. navrelposned counts from its arrival: try 0.1 (s).
    gnss_delay: 0.0
