# A multirotor. Under mavros, take the topics from config/gnss/mavros.yaml:
#   ros2 launch quat_filters eskf.launch.py config_file:=multirotor gnss_config:=mavros imu_topic:=...
# This is for a payload or for comparison. Leave the control of flight to the autopilot's own estimate.
/**:
  ros__parameters:
    # Thrust is along z, so x and y of the accelerometer read rotor drag and not gravity.
    vehicle: multirotor
    base_frame: base_link
    # The autopilot's estimate gives base_link its parent.
    publish_tf: false
    # Calibrate it with `quat-filters calibrate`, and keep it away from the motors' cables.
    use_mag: true
    # Give the filter every sample, since vibration that is skipped looks like bias. Only the output is thinned (Hz).
    output_rate: 100.0
