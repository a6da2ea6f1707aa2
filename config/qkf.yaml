# Choukroun's quaternion Kalman filter. See docs/papers/choukroun.md.
/**:
  ros__parameters:
    filter: qkf
    use_mag: true
    publish_tf: true
    fixed_frame: odom
    qkf:
      gyro_noise: 0.004  # rad/s/sqrt(Hz); higher follows the measurements sooner
      bias_walk: 0.0001  # rad/s/sqrt(s); how fast the gyro's bias wanders
      bias_stddev: 0.01  # rad/s; how large the gyro's bias may be at the start
      accel_noise: 0.04  # rad/sqrt(Hz); raise it for a body that accelerates much
      mag_noise: 0.05  # rad/sqrt(Hz); raise it near iron and motors
      correction_interval: 0.04  # s for which gravity and field are averaged; 0 corrects on every sample
      readout_noise: 0.0  # rad on each angle increment of a rate-integrating gyro
      alpha: 1.0  # keeps the measurement covariance regular; 0.0 is as printed
      constrained: true  # keeps the variance of an unmeasured heading honest; false is as printed
