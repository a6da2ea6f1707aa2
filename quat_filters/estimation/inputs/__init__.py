"""One file for each sensor: its checks, calibration and queue. And the clock."""
