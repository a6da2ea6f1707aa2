# navigation.launch.py: the attitude filter feeds robot_localization. See docs/navigation.md.
/**/attitude_filter:
  ros__parameters:
    vehicle: ground
    # robot_localization takes out a general mounting only roughly, so give it the robot's own attitude.
    base_frame: base_link
    # ekf_odom needs the gyro from the first sample, whether or not north is known.
    require_true_north: false
    # ekf_node has no state for a bias, and takes a rate without a covariance as perfect.
    remove_gyro_bias: true
    # odom -> base_link is ekf_odom's.
    publish_tf: false

# odom -> base_link, which must not jump: the turn rate, and not the yaw.
/**/ekf_odom:
  ros__parameters:
    frequency: 30.0
    world_frame: odom
    odom0: wheel/odometry
    # x, y, z; roll, pitch, yaw; their rates; accelerations
    odom0_config: [false, false, false,  false, false, false,  true, true, true,  false, false, true,  false, false, false]
    imu0: imu/data
    imu0_config: [false, false, false,  true, true, false,  false, false, false,  true, true, true,  false, false, false]

# map -> odom, from the fixes and the true-north yaw.
/**/ekf_map:
  ros__parameters:
    frequency: 30.0
    world_frame: map
    odom0: wheel/odometry
    odom0_config: [false, false, false,  false, false, false,  true, true, true,  false, false, false,  false, false, false]
    odom1: odometry/gps
    odom1_config: [true, true, true,  false, false, false,  false, false, false,  false, false, false,  false, false, false]
    imu0: imu/data
    imu0_config: [false, false, false,  true, true, true,  false, false, false,  true, true, true,  false, false, false]

/**/navsat_transform:
  ros__parameters:
    frequency: 30.0
    # imu/data is ENU already. Declination belongs to the attitude filter: here it would count twice.
    magnetic_declination_radians: 0.0
    yaw_offset: 0.0
    # The map is turned for good by ekf_map's yaw less this node's. Taking both from ekf_map keeps the map ENU.
    use_odometry_yaw: true
    wait_for_datum: false
