"""From a robot's bag to the bag of its estimate."""

import math

import numpy as np
import pytest
from log_files import EPOCH, Bag, G

import quat_filters as qf
from quat_filters.cli.main import main
from quat_filters.errors import InputWarning
from quat_filters.estimation.inputs.sources import Source
from quat_filters.recordings.bags.writer import write_recording_bag
from quat_filters.recordings.npz import write_npz

pytest.importorskip("rosbags")

STAMPS = range(EPOCH * 10**9, (EPOCH + 6) * 10**9, 4 * 10**7)


def facing(degrees):
    return 0, 0, math.sin(math.radians(degrees) / 2), math.cos(math.radians(degrees) / 2)


def test_wheels_and_poses_act_from_a_bag_and_survive_being_stored(tmp_path):
    bag = Bag()

    def pose(degrees):
        return bag.new("Pose", bag.new("Point", 0, 0, 0), bag.new("Quaternion", *facing(degrees)))

    for index, stamp in enumerate(STAMPS):
        head = bag.header(stamp, "map")
        bag.add("/wheel/odometry", stamp, bag.twist(stamp))
        if index < 25:
            bag.add("/external/pose", stamp, bag.new("PoseStamped", head, pose(40)))
        if index == 125:
            command = bag.new("PoseWithCovariance", pose(-120), np.zeros(36))
            bag.add("/attitude_filter/set_pose", stamp, bag.new("PoseWithCovarianceStamped", head, command))
        bag.add("/imu/data_raw", stamp + 1, bag.imu(stamp))
    recording = qf.load(path := bag.write(tmp_path))
    write_npz(recording, tmp_path / "copy.npz")
    write_recording_bag(recording, tmp_path / "copy")

    for each in map(qf.load, (path, tmp_path / "copy.npz", tmp_path / "copy")):
        assert each.streams[Source.WHEELS].values[:, 0] == pytest.approx([1] * len(STAMPS))
        quat = qf.estimate(each).quat
        assert abs(quat[100] @ facing(40)) == pytest.approx(1, abs=1e-5)
        assert abs(quat[-1] @ facing(-120)) == pytest.approx(1, abs=1e-5)


def test_a_gyro_that_is_marked_as_absent_is_not_used(tmp_path):
    bag = Bag()
    for index, stamp in enumerate(STAMPS):
        sample = bag.imu(stamp, gyro=(0, 0, 3 * (index % 10 == 5)))
        sample.angular_velocity_covariance[0] = -1 if index % 10 == 5 else 0
        bag.add("/imu/data_raw", stamp, sample)
    with pytest.warns(InputWarning, match="Dropped 15 messages .* covariance of -1"):
        recording = qf.load(bag.write(tmp_path))
    assert qf.estimate(recording).quat[-1] == pytest.approx(facing(0), abs=1e-4)


@pytest.mark.parametrize("flags", [[], ["--smooth"]])
def test_the_written_rate_is_less_its_bias(tmp_path, flags):
    bag = Bag()
    for stamp in STAMPS:
        bag.add("/imu/data_raw", stamp, bag.imu(stamp, (0.01, 0, -0.01), (0, 0, G)))
    arguments = [str(bag.write(tmp_path)), "-o", str(tmp_path / "out"), "--param", "remove_gyro_bias=true", *flags]
    assert main(["run", *arguments]) == 0
    assert qf.load(tmp_path / "out").gyro[-1] == pytest.approx([0, 0, 0], abs=1e-3)
