# Marins's seven-state EKF on a Gauss-Newton quaternion. See docs/papers/marins.md.
/**:
  ros__parameters:
    filter: gauss_newton_ekf
    use_mag: true
    publish_tf: true
    fixed_frame: odom
    gauss_newton_ekf:
      tuning: tracking  # text and appendix are the thesis's, and ignore the times and noises below
      newton: false  # true iterates by Newton's method
      iterations: 10  # the most for each sample
      gravity_time: 0.5  # s of smoothing of the accelerometer; raise it for a body that accelerates much
      rate_time: 10000.0  # s; time constant of the body's rates; a short one shortens each turn
      rate_noise: 10.0  # rad/s^2/sqrt(Hz); lower smooths the gyro, and lags
      attitude_noise: 0.005  # rad/s/sqrt(Hz); higher follows the measurements sooner; raise it for a biased gyro
      gyro_noise: 0.001  # rad/s/sqrt(Hz)
      gravity_noise: 0.01  # rad/sqrt(Hz); raise it for a body that accelerates much
      field_noise: 0.01  # rad/sqrt(Hz); raise it near iron and motors
