# Huang's SLERP filter, which does not estimate the gyro's bias. See docs/papers/huang.md.
/**:
  ros__parameters:
    filter: slerp_mekf
    use_mag: true
    publish_tf: true
    fixed_frame: odom
    slerp_mekf:
      gyro_noise: 0.004  # rad/s/sqrt(Hz); higher follows the measurements sooner
      bias_walk: 0.0001  # rad/s/sqrt(s); how fast the gyro's bias wanders
      bias_stddev: 0.01  # rad/s; how large the gyro's bias may be at the start
      accel_noise: 0.04  # rad/sqrt(Hz); raise it for a body that accelerates much
      mag_noise: 0.05  # rad/sqrt(Hz); raise it near iron and motors
      correction_interval: 0.04  # s for which gravity and field are averaged; 0 corrects on every sample
      gnss_timeout: 2.5  # s after which gravity and field stand in for a GNSS attitude
