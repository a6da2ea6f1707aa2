# Sensor calibration, from `quat-filters calibrate` on tumble.npz.
/**:
  ros__parameters:
    # Subtracted from the accelerometer (m/s^2)
    accel_bias: [0.149663, -0.0996395, 0.249634]
    # Multiplies the accelerometer after that, by rows
    accel_matrix: [0.980372, -0.003987, -4.6e-05, -0.003987, 1.01528, 0.003034, -4.6e-05, 0.003034, 0.990094]
    # Start value of the gyro's bias (rad/s)
    gyro_bias: [0.00669003, -0.00771967, 0.00649175]
    # Change of the gyro's bias with imu/temperature (rad/s/K)
    gyro_temperature_slope: [0.000305795, -0.000194907, 0.000397368]
    # Temperature at which gyro_bias holds (deg C)
    gyro_temperature: 33.7
    # Gyro bias for each unit of specific force, by rows (rad s/m)
    gyro_g_sensitivity: [0.000144396, 1.07589e-06, 6.69737e-06, 1.717e-06, -9.78703e-05, 6.19663e-06, 5.18809e-06, 5.07573e-05, 0.000197039]
    # Hard iron on x, subtracted (message units)
    mag_bias_x: 1.20013e-05
    # Hard iron on y, subtracted (message units)
    mag_bias_y: -2.002e-05
    # Hard iron on z, subtracted (message units)
    mag_bias_z: 6.97737e-06
    # Soft iron: multiplies the field after that, by rows
    mag_matrix: [0.927506, -0.040132, 0.019873, -0.040132, 1.05699, -0.033405, 0.019873, -0.033405, 1.02314]
