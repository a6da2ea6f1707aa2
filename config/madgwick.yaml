# Madgwick's gradient descent filter, with imu_filter_madgwick's gains. See docs/papers/madgwick.md.
/**:
  ros__parameters:
    filter: madgwick
    use_mag: true
    publish_tf: true
    fixed_frame: odom
    gain: 0.1  # rad/s; higher follows gravity and the field sooner, and their errors too
    zeta: 0.0  # rad/s^2; above 0 learns the gyro's bias, given a magnetometer
    euler_step: false  # true steps exactly as published, with its lag and chatter
