# A boat with a GNSS compass:
#   ros2 launch quat_filters eskf.launch.py config_file:=boat gnss_config:=nmea \
#     fix_topic:=/fix velocity_topic:=/vel attitude_topic:=/heading
# The driver's file is read after this one. Where both set a parameter, as heading_offset, copy that file and edit it.
/**:
  ros__parameters:
    # Not ground: current and leeway part the course from the heading.
    vehicle: generic
    base_frame: base_link
    publish_tf: false
    # It covers for the GNSS compass under a bridge. On a steel hull, set this to false.
    use_mag: true
    # Send nothing until the heading is from true north, as a chart's is. Under navigation.launch.py, set it to false.
    require_true_north: true
    # An antenna on a mast swings with every wave. Without a URDF, give its place (m forward, left and up).
    # mounting: [0.0, 0.0, 0.0]
    # imu_position: [0.0, 0.0, 0.0]
    # antenna_position: [-0.5, 0.0, 2.5]
