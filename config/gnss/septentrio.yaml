# septentrio_gnss_driver, with use_ros_axis_orientation true and publish.navsatfix, .pose and .twist on:
#   ros2 launch quat_filters eskf.launch.py gnss_config:=septentrio fix_topic:=/navsatfix \
#     velocity_topic:=/twist_gnss attitude_topic:=/pose
/**:
  ros__parameters:
    # The pose is ENU. An axis that the antennas cannot see has a variance of -1, and is not used.
    heading_convention: enu
    # Leave this at 0 if the receiver has been given the antennas' offset (rad).
    heading_offset: 0.0
    # The driver's own configs set latency_compensation, which corrects the stamps. Without that and without
    # use_gnss_time, try 0.1 (s).
    gnss_delay: 0.0
