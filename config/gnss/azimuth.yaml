# Any source of compass_interfaces/Azimuth or compass_msgs/Azimuth, in any unit and orientation:
#   ros2 launch quat_filters eskf.launch.py gnss_config:=azimuth attitude_topic:=/compass/true/enu/rad
# An azimuth from UTM's north needs fix_topic too.
/**:
  ros__parameters:
    # Error of an azimuth whose variance is 0 (rad)
    heading_stddev: 0.02
    # An azimuth from magnetic north is ignored without this (rad, east-positive).
    # declination: 0.0
