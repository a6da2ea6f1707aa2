"""`~/save_calibration`, on a real node."""

import math
from pathlib import Path

import pytest
from ros_harness import about_z, imu, message, require

from quat_filters.robot.config import read_config

require("rclpy", "yaml")

DELAY = 0.1


def pose(t, yaw=0.0):
    return "external/pose", message("geometry_msgs/PoseStamped", t, "map", pose__orientation=about_z(math.degrees(yaw)))


def swivelling(seconds):
    """The yaw is (1 - cos 2t) / 2, and each pose is stamped late."""
    for k in range(50 * seconds):
        t = k / 50
        if k % 5 == 0 and t > DELAY:
            yield pose(t, (1 - math.cos(2 * (t - DELAY))) / 2)
        yield imu(t, gyro=(0.0, 0.0, math.sin(2 * (t - 0.01))))


def test_it_saves_a_new_config_with_what_was_given_and_what_was_learnt(rig, tmp_path):
    from std_srvs.srv import Trigger

    def save():
        return rig.call(Trigger, "save_calibration", Trigger.Request())

    rig.environment["ROS_HOME"] = str(folder := tmp_path / "ros")
    rig.start(pose(0), use_mag=False)
    assert not (early := save()).success and "Nothing has been learnt" in early.message

    rig.feed(swivelling(20))
    folder.write_text("a file, where the folder should be")
    assert not (blocked := save()).success and "ROS_HOME" in blocked.message
    folder.unlink()

    first, second = save(), save()
    assert first.success and first.message != second.message and Path(first.message).parent == folder
    saved = read_config(first.message)
    assert saved["use_mag"] is False
    assert saved["pose_delay"] == pytest.approx(DELAY, abs=0.03)
    assert "# standard deviation" in Path(first.message).read_text()
