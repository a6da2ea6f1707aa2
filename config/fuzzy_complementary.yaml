# Narayanan's complementary filter with a fuzzy gain. See docs/papers/narayanan.md.
/**:
  ros__parameters:
    filter: fuzzy_complementary
    use_mag: true
    publish_tf: true
    fixed_frame: odom
    fuzzy_complementary:
      alignment_time: 120.0  # s; the longest rest at the start that gives the gyro's bias; 0 is none
      airspeed_time: 0.25  # s; raise it for a noisy or slow airspeed
      two_axis_tilt: false  # true takes tilt as equations 4.1 and 4.2 do, which works only upright
      gain: 0.5  # 1/s; errors decay with a time constant of 2 / gain
      bias_gain: 0.01  # 1/s; higher learns the gyro's bias sooner; negative is the printed, unstable sign
      rule_table: zero_outer  # halving is the printed table, which gives way in a long turn
      residual_width: 0.035  # rad; the gain halves at this tilt residual, and is zero at three times it
      residual_rate_width: 0.0175  # rad/s; the same for the residual's rate
      residual_time: 0.5  # s of smoothing; raise it for a body that shakes
      guard_time: 60.0  # s after which a residual outside a turn counts as the filter's own error; 0 is never
