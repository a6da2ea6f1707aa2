# septentrio_gnss_driver, with use_ros_axis_orientation true and publish.navsatfix, .pose and .twist on:
#   ros2 launch quat_filters eskf.launch.py gnss_config:=septentrio fix_topic:=/navsatfix \
#     velocity_topic:=/twist_gnss attitude_topic:=/pose
/**:
  ros__parameters:
    # The pose is ENU. An axis that the antennas cannot see has a variance of -1, and is not used.
    heading_convention: enu
    # Leave this at 0 if the receiver has been given the antennas' offset (rad).
    heading_offset: 0.0
    # A typical delay for stamps on arrival. With the driver's use_gnss_time or latency_compensation, set 0 (s).
    gnss_delay: 0.1
