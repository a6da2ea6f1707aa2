# Every parameter of version 0.1.0, written by it.
/**:
  ros__parameters:
    # The filter: eskf, gauss_newton_ekf, qkf, adaptive_qkf, aekf, mekf, slerp_mekf, fuzzy_complementary, complementary, airspeed_kf, madgwick
    filter: "eskf"
    # How the body moves: ground and fixed_wing travel along their x axis
    vehicle: "ground"
    # Use the magnetometer, if one is publishing
    use_mag: true
    # Take each attitude from the latest gravity and field alone, for debugging
    stateless: false
    # Time between samples; 0 or less takes it from the stamps (s)
    constant_dt: 0.0
    # Rate at which the gyro clips; 0 looks for a plateau (rad/s)
    gyro_range: 8.7
    # ENU yaw to start from where there is no heading source (rad)
    initial_yaw: 0.0
    # Claim no attitude until a heading source has set the yaw
    require_heading: false
    # How long before its stamp a GNSS measurement held (s)
    gnss_delay: 0.1
    # Yaw on gnss/attitude: counter-clockwise from east, or clockwise from north
    heading_convention: "enu"
    # Yaw of the antennas' baseline from the body's x axis (rad)
    heading_offset: 0.2
    # Error of a GNSS attitude that gives no covariance (rad)
    heading_stddev: 0.018
    # Error of a GNSS velocity that gives no covariance (m/s)
    velocity_stddev: 0.18
    # World frame of the output
    world_frame: "enu"
    # Added to the output's yaw (rad)
    yaw_offset: 0.0
    # Publish this fixed error; 0 publishes the filter's covariance (rad)
    orientation_stddev: 0.0
    # Roll, pitch and yaw of the IMU in the robot's frame, as in URDF (rad)
    mounting: [0.0, 0.0, 0.0]
    # Roll, pitch and yaw of the magnetometer in the IMU's frame (rad)
    mag_mounting: [0.0, 0.0, 0.0]
    # Start value of the gyro's bias (rad/s)
    gyro_bias: [0.0, 0.0, 0.0]
    # Change of the gyro's bias with imu/temperature (rad/s/K)
    gyro_temperature_slope: [0.0, 0.0, 0.0]
    # Temperature at which gyro_bias holds (deg C)
    gyro_temperature: 22.5
    # Gyro bias for each unit of specific force, by rows (rad s/m)
    gyro_g_sensitivity: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    # Subtracted from the accelerometer (m/s^2)
    accel_bias: [0.0, 0.0, 0.0]
    # Multiplies the accelerometer after that, by rows
    accel_matrix: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
    # Hard iron on x, subtracted (message units)
    mag_bias_x: 0.0
    # Hard iron on y, subtracted (message units)
    mag_bias_y: 0.0
    # Hard iron on z, subtracted (message units)
    mag_bias_z: 0.0
    # Soft iron: multiplies the field after that, by rows
    mag_matrix: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
    # Give this frame's attitude, through the IMU's mounting; empty gives the IMU's
    base_frame: ""
    # Send the attitude on /tf
    publish_tf: true
    # Parent frame on /tf
    fixed_frame: "odom"
    # Child frame on /tf; empty chooses one that has no parent yet
    child_frame: ""
    # Send the inverse transform, with fixed_frame as the child
    reverse_tf: false
    # Highest rate on /tf; 0 sends every sample (Hz)
    tf_rate: 0.0
    # Subtract gravity from the output's acceleration
    remove_gravity_vector: false
    # Publish imu/rpy/filtered and imu/rpy/raw
    publish_debug_topics: false
    # Gyro's white noise (rad/s/sqrt(Hz))
    eskf.gyro_noise: 0.00018
    # Further noise for each rad/s of rate, as from uneven timing (sqrt(s))
    eskf.gyro_rate_noise: 0.00063
    # Random walk of the gyro's bias (rad/s^2/sqrt(Hz))
    eskf.gyro_bias_walk: 2.25e-05
    # Accelerometer's white noise (m/s^2/sqrt(Hz))
    eskf.accel_noise: 0.0036
    # Field's noise and unevenness from place to place, as a share of its strength (1/sqrt(Hz))
    eskf.field_noise: 0.045
    # Gyro's bias at the start; the filter widens this if it must (rad/s)
    eskf.gyro_bias_stddev: 0.0108
    # Gyro's scale error and misalignment
    eskf.gyro_scale_stddev: 0.00198
    # Accelerometer's bias at the start (m/s^2)
    eskf.accel_bias_stddev: 0.027
    # Hard iron at the start, as a share of the field; much more is noticed too
    eskf.hard_iron_stddev: 0.0153
    # The noise parameters below, or the thesis's as in its text or its appendix's program
    gauss_newton_ekf.tuning: "tracking"
    # Iterate by Newton's method in place of Gauss-Newton
    gauss_newton_ekf.newton: false
    # Most iterations for each sample; the appendix tuning takes one
    gauss_newton_ekf.iterations: 10
    # Smoothing of the accelerometer, in axes that the gyro holds still (s)
    gauss_newton_ekf.gravity_time: 0.45
    # Time constant of the body's rates (s)
    gauss_newton_ekf.rate_time: 9000.0
    # How fast the rates wander (rad/s^2/sqrt(Hz))
    gauss_newton_ekf.rate_noise: 9.0
    # How fast the attitude strays from the gyro's (rad/s/sqrt(Hz))
    gauss_newton_ekf.attitude_noise: 0.0045
    # Noise of the gyro (rad/s/sqrt(Hz))
    gauss_newton_ekf.gyro_noise: 0.0009
    # Noise of gravity's direction, with the motion (rad/sqrt(Hz))
    gauss_newton_ekf.gravity_noise: 0.009
    # Noise of the field's direction (rad/sqrt(Hz))
    gauss_newton_ekf.field_noise: 0.009
    # Gyro noise density, with room for scale errors (rad/s/sqrt(Hz))
    qkf.gyro_noise: 0.0036
    # Random walk of the gyro's bias (rad/s/sqrt(s))
    qkf.bias_walk: 9.0e-05
    # Error of the gyro's bias at the start (rad/s)
    qkf.bias_stddev: 0.009
    # Noise density of gravity's direction, with motion (rad/sqrt(Hz))
    qkf.accel_noise: 0.036
    # Noise density of the field's direction, with disturbances (rad/sqrt(Hz))
    qkf.mag_noise: 0.045
    # Gravity and field are averaged for this long; 0 corrects on every sample (s)
    qkf.correction_interval: 0.036
    # Sigma 1: error of each angle increment of a rate-integrating gyro (rad)
    qkf.readout_noise: 0.0
    # Noise added where the printed measurement covariance is singular; 0 is as printed
    qkf.alpha: 0.9
    # Gravity and field say nothing of the turn about themselves; false is as printed
    qkf.constrained: true
    # Gyro noise density, with room for scale errors (rad/s/sqrt(Hz))
    adaptive_qkf.gyro_noise: 0.0036
    # Random walk of the gyro's bias (rad/s/sqrt(s))
    adaptive_qkf.bias_walk: 9.0e-05
    # Error of the gyro's bias at the start (rad/s)
    adaptive_qkf.bias_stddev: 0.009
    # Noise density of gravity's direction, with motion (rad/sqrt(Hz))
    adaptive_qkf.accel_noise: 0.036
    # Noise density of the field's direction, with disturbances (rad/sqrt(Hz))
    adaptive_qkf.mag_noise: 0.045
    # Gravity and field are averaged for this long; 0 corrects on every sample (s)
    adaptive_qkf.correction_interval: 0.036
    # Sigma 1: error of each angle increment of a rate-integrating gyro (rad)
    adaptive_qkf.readout_noise: 0.0
    # Noise added where the printed measurement covariance is singular; 0 is as printed
    adaptive_qkf.alpha: 0.9
    # Gravity and field say nothing of the turn about themselves; false is as printed
    adaptive_qkf.constrained: true
    # The fitted gyro noise stays within 1 to this times gyro_noise; 0 is unbounded, as printed
    adaptive_qkf.noise_ratio: 4.5
    # Gyro noise density, with room for scale errors (rad/s/sqrt(Hz))
    aekf.gyro_noise: 0.0036
    # Random walk of the gyro's bias (rad/s/sqrt(s))
    aekf.bias_walk: 9.0e-05
    # Error of the gyro's bias at the start (rad/s)
    aekf.bias_stddev: 0.009
    # Noise density of gravity's direction, with motion (rad/sqrt(Hz))
    aekf.accel_noise: 0.036
    # Noise density of the field's direction, with disturbances (rad/sqrt(Hz))
    aekf.mag_noise: 0.045
    # Gravity and field are averaged for this long; 0 corrects on every sample (s)
    aekf.correction_interval: 0.036
    # Sigma 1: error of each angle increment of a rate-integrating gyro (rad)
    aekf.readout_noise: 0.0
    # Noise added where the printed measurement covariance is singular; 0 is as printed
    aekf.alpha: 0.9
    # Gravity and field say nothing of the turn about themselves; false is as printed
    aekf.constrained: true
    # Gyro noise density, with room for scale errors (rad/s/sqrt(Hz))
    mekf.gyro_noise: 0.0036
    # Random walk of the gyro's bias (rad/s/sqrt(s))
    mekf.bias_walk: 9.0e-05
    # Error of the gyro's bias at the start (rad/s)
    mekf.bias_stddev: 0.009
    # Noise density of gravity's direction, with motion (rad/sqrt(Hz))
    mekf.accel_noise: 0.036
    # Noise density of the field's direction, with disturbances (rad/sqrt(Hz))
    mekf.mag_noise: 0.045
    # Gravity and field are averaged for this long; 0 corrects on every sample (s)
    mekf.correction_interval: 0.036
    # Gravity and field stand in for a GNSS attitude older than this (s)
    mekf.gnss_timeout: 2.25
    # Couple the bias with the sign of equation 34, which makes the filter drift
    mekf.printed_sign: false
    # Gyro noise density, with room for scale errors (rad/s/sqrt(Hz))
    slerp_mekf.gyro_noise: 0.0036
    # Random walk of the gyro's bias (rad/s/sqrt(s))
    slerp_mekf.bias_walk: 9.0e-05
    # Error of the gyro's bias at the start (rad/s)
    slerp_mekf.bias_stddev: 0.009
    # Noise density of gravity's direction, with motion (rad/sqrt(Hz))
    slerp_mekf.accel_noise: 0.036
    # Noise density of the field's direction, with disturbances (rad/sqrt(Hz))
    slerp_mekf.mag_noise: 0.045
    # Gravity and field are averaged for this long; 0 corrects on every sample (s)
    slerp_mekf.correction_interval: 0.036
    # Gravity and field stand in for a GNSS attitude older than this (s)
    slerp_mekf.gnss_timeout: 2.25
    # Longest rest at the start over which the gyro's bias is averaged; 0 is none (s)
    fuzzy_complementary.alignment_time: 108.0
    # Smoothing of the airspeed's rate of change (s)
    fuzzy_complementary.airspeed_time: 0.225
    # Take tilt from the x and y accelerometers alone, as printed; upright only
    fuzzy_complementary.two_axis_tilt: false
    # Gain on the error quaternion; the time constant is 2 / gain (1/s)
    fuzzy_complementary.gain: 0.45
    # Share of the correction that goes into the gyro's bias; negative is the printed, unstable sign (1/s)
    fuzzy_complementary.bias_gain: 0.009
    # The outermost rules give no gain, or half of their neighbours' as printed
    fuzzy_complementary.rule_table: "zero_outer"
    # Spacing of the rules on the tilt residual (rad)
    fuzzy_complementary.residual_width: 0.0315
    # Spacing of the rules on the residual's rate (rad/s)
    fuzzy_complementary.residual_rate_width: 0.0158
    # Smoothing of the residual and its rate; 0 takes raw differences (s)
    fuzzy_complementary.residual_time: 0.45
    # Trust a residual that lasts this long outside a turn; 0 is no guard (s)
    fuzzy_complementary.guard_time: 54.0
    # Longest rest at the start over which the gyro's bias is averaged; 0 is none (s)
    complementary.alignment_time: 108.0
    # Smoothing of the airspeed's rate of change (s)
    complementary.airspeed_time: 0.225
    # Take tilt from the x and y accelerometers alone, as printed; upright only
    complementary.two_axis_tilt: false
    # Gain on the error quaternion; the time constant is 2 / gain (1/s)
    complementary.gain: 0.45
    # Share of the correction that goes into the gyro's bias; negative is the printed, unstable sign (1/s)
    complementary.bias_gain: 0.009
    # Longest rest at the start over which the gyro's bias is averaged; 0 is none (s)
    airspeed_kf.alignment_time: 108.0
    # Smoothing of the airspeed's rate of change (s)
    airspeed_kf.airspeed_time: 0.225
    # Take tilt from the x and y accelerometers alone, as printed; upright only
    airspeed_kf.two_axis_tilt: false
    # Gyro noise density, with room for scale errors (rad/s/sqrt(Hz))
    airspeed_kf.gyro_noise: 0.0018
    # Error of the gyro's bias, until a rest gives it (rad/s)
    airspeed_kf.bias_stddev: 0.0027
    # How far the bias wanders from its value at the start (rad/s)
    airspeed_kf.markov_stddev: 0.00027
    # Time constant of that wander (s)
    airspeed_kf.markov_time: 450.0
    # Noise density of the reference's tilt (rad/sqrt(Hz))
    airspeed_kf.tilt_noise: 0.009
    # Noise density of the reference's heading (rad/sqrt(Hz))
    airspeed_kf.heading_noise: 0.018
    # With an airspeed, take roll from the turn rate as printed; flight only
    airspeed_kf.roll_from_turn: false
    # Discretise the noises as printed, without the sample time
    airspeed_kf.printed_noise: false
    # Beta: the correction turns at up to twice this rate (rad/s)
    gain: 0.09
    # Gain of the gyro bias estimate; needs a magnetometer (rad/s^2)
    zeta: 0.0
    # Step as published: to first order, from the last attitude, at full length
    euler_step: false
    # Magnetic declination, east-positive; unset takes it from the fix, or else 0 (rad)
    declination: 0.04
