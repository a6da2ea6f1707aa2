"""`state_file`, from one run of the node to the next."""

import signal

import pytest
from ros_harness import claims, imu, numbers, require

require("rclpy")


BIAS = (0.01, -0.02, 0.015)


def at_rest(seconds):
    return (imu(k / 50, gyro=BIAS) for k in range(50 * seconds))


def test_the_bias_survives_a_restart_and_a_damaged_file_costs_a_warning(rig, tmp_path):
    (file := tmp_path / "state.yaml").write_text("format: [quat_fil")
    rig.start(use_mag=False, state_file=str(file))
    rig.says("WARN", str(file), "damaged")
    rig.feed(at_rest(10))
    rig.stop()

    rig.start(use_mag=False, state_file=str(file), remove_gyro_bias=True)
    first = next(filter(claims, rig.feed(at_rest(1))))
    assert first.header.stamp == imu(0).header.stamp
    assert numbers(first.angular_velocity) == pytest.approx([0, 0, 0], abs=1e-3)
    assert rig.log.count("state file") == 1


def test_it_is_written_while_running_and_a_disk_that_hangs_or_is_full_holds_nothing_up(rig, tmp_path):
    file = tmp_path / "state" / "imu.yaml"
    rig.start(executable="node_programs.on_a_bad_disk", use_mag=False, state_file=str(file))
    rig.feed(at_rest(10))
    rig.says("The disk hangs")
    before = file.read_bytes()
    assert all(map(claims, rig.feed(imu(10 + k / 50, gyro=BIAS) for k in range(50))))
    rig.process.send_signal(signal.SIGUSR1)
    rig.says("WARN", str(file), "No space left")
    rig.stop()
    assert [each.read_bytes() for each in file.parent.iterdir()] == [before]
    assert b"gyro_bias" in before
