# A wheeled or tracked robot with a URDF and wheel odometry, and perhaps SLAM or GNSS:
#   ros2 launch quat_filters eskf.launch.py config_file:=rover imu_topic:=/imu/raw wheel_topic:=/odom
/**:
  ros__parameters:
    # It travels along its x axis, so braking and turning are not taken for tilt.
    vehicle: ground
    # Give the robot's attitude. The IMU's mounting and position come from /tf_static.
    base_frame: base_link
    # The wheel odometry or robot_localization sends odom -> base_link.
    publish_tf: false
    # Motors and reinforced floors bend the field. Indoors, add pose_topic:= for a yaw from SLAM.
    # Outdoors, with a magnetometer on a mast and `quat-filters calibrate`, set this to true.
    use_mag: false
    # Whatever integrates the turn rate then drifts less.
    remove_gyro_bias: true
    # Start from the biases that the last run learnt. Give each IMU its own file.
    # state_file: ~/.ros/rover_imu.yaml
