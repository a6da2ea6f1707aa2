"""The gyro and the accelerometer: their checks, calibration and health."""
