# The constant-gain complementary filter. See docs/papers/narayanan.md.
/**:
  ros__parameters:
    filter: complementary
    use_mag: true
    publish_tf: true
    fixed_frame: odom
    complementary:
      alignment_time: 120.0  # s; the longest rest at the start that gives the gyro's bias; 0 is none
      airspeed_time: 0.25  # s; raise it for a noisy or slow airspeed
      two_axis_tilt: false  # true takes tilt as equations 4.1 and 4.2 do, which works only upright
      gain: 0.5  # 1/s; errors decay with a time constant of 2 / gain
      bias_gain: 0.01  # 1/s; higher learns the gyro's bias sooner; negative is the printed, unstable sign
