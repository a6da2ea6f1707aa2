# An INS driver that sends Autoware's GnssInsOrientationStamped:
#   ros2 launch quat_filters eskf.launch.py gnss_config:=autoware attitude_topic:=/autoware_orientation
/**:
  ros__parameters:
    # The orientation is the INS's. Its frame on /tf_static turns it into the robot's.
    base_frame: base_link
    # Autoware's localisation sends map -> base_link.
    publish_tf: false
