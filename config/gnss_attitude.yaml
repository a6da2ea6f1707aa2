# gnss_attitude.launch.py: two or more RTK receivers give the heading, and the filter takes it.
/**/gnss_attitude:
  ros__parameters:
    # The NavSatFix topic of each antenna. Two give the heading; three that are not in line give the whole attitude.
    antennas: [gnss/fix, gnss/fix_2]
    # x, y and z of each antenna in base_frame (m). Without it, each fix's frame_id is looked up on /tf_static.
    # positions: [-0.5, 0.0, 1.0, 0.5, 0.0, 1.0]
    base_frame: base_link
    # A baseline that is further than this from its true length is rejected (m).
    baseline_tolerance: 0.1
    # Fixes whose stamps are this close belong to one epoch. Keep it under half the receivers' period (s).
    epoch_tolerance: 0.04
    # Horizontal error of a fix that gives no covariance (m)
    position_stddev: 0.02

/**/attitude_filter:
  ros__parameters:
    # The same frame as above. The IMU's mounting comes from /tf_static, or from `mounting`.
    base_frame: base_link
    use_mag: false
    # How long before its stamp a fix held (s)
    gnss_delay: 0.0
