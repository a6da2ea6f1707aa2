# A car with one GNSS receiver, and its speed if there is one:
#   ros2 launch quat_filters eskf.launch.py config_file:=car gnss_config:=ublox_2_3 \
#     fix_topic:=/fix velocity_topic:=/fix_velocity wheel_topic:=/vehicle/twist
/**:
  ros__parameters:
    # It travels along its x axis, so the direction of travel gives the heading.
    vehicle: ground
    # Put base_link on the rear axle, which does not move sideways in a bend.
    base_frame: base_link
    publish_tf: false
    # A steel body leaves little of the Earth's field.
    use_mag: false
    # Send nothing until the first metres have shown north.
    require_heading: true
    # Without a URDF, give these in place of /tf_static (rad; m forward, left and up from the rear axle).
    # mounting: [0.0, 0.0, 0.0]
    # imu_position: [1.2, 0.0, 0.3]
    # antenna_position: [0.8, 0.0, 1.3]
