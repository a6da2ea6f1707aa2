# Narayanan's airspeed-aided Kalman filter. See docs/papers/narayanan.md.
/**:
  ros__parameters:
    filter: airspeed_kf
    use_mag: true
    publish_tf: true
    fixed_frame: odom
    airspeed_kf:
      alignment_time: 120.0  # s; the longest rest at the start that gives the gyro's bias; 0 is none
      airspeed_time: 0.25  # s; raise it for a noisy or slow airspeed
      two_axis_tilt: false  # true takes tilt as equations 4.1 and 4.2 do, which works only upright
      gyro_noise: 0.002  # rad/s/sqrt(Hz); higher follows the measurements sooner
      bias_stddev: 0.003  # rad/s; raise it for an uncalibrated gyro that starts in motion
      markov_stddev: 0.0003  # rad/s; how far the bias wanders
      markov_time: 500.0  # s; how slowly it does so
      tilt_noise: 0.01  # rad/sqrt(Hz); raise it for a body that accelerates much
      heading_noise: 0.02  # rad/sqrt(Hz); raise it near iron and motors
      roll_from_turn: false  # true takes roll from equation A.18, which holds only in coordinated flight
      printed_noise: false  # true discretises the noises as printed, which diverges in a turn
