# The default filter. See docs/eskf.md, and docs/parameters.md for every parameter.
/**:
  ros__parameters:
    filter: eskf
    vehicle: generic  # finds the vehicle by itself; naming it as ground, multirotor or fixed_wing settles sooner
    use_mag: true
    # declination: 0.0  # rad, east-positive; left out, it comes from gnss/fix where there is one
    gnss_delay: 0.0  # s by which GNSS messages are stamped late
    require_heading: false  # true holds imu/data back until a heading source has set the yaw
    # base_frame: base_link  # gives the robot's attitude, through the IMU's mounting on /tf_static
    publish_tf: true
    fixed_frame: odom
    eskf:  # These suit a consumer MEMS part. `quat-filters allan` measures the first three.
      gyro_noise: 2.0e-4  # rad/s/sqrt(Hz)
      gyro_bias_walk: 2.5e-5  # rad/s^2/sqrt(Hz)
      accel_noise: 4.0e-3  # m/s^2/sqrt(Hz)
      gyro_rate_noise: 1.3e-3  # sqrt(s); further noise for each rad/s of rate
      field_noise: 0.05  # of the field's strength, per sqrt(Hz); lower it outdoors, with a calibrated magnetometer
      gyro_bias_stddev: 0.009  # rad/s at the start
      gyro_scale_stddev: 0.0026
      accel_bias_stddev: 0.042  # m/s^2 at the start
      hard_iron_stddev: 0.014  # of the field's strength, at the start
