import math

import numpy as np
import pytest
from log_files import EPOCH, Bag, G

import quat_filters as qf
from quat_filters.errors import InputWarning
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import Settings
from quat_filters.robot.placement import Placement, World
from quat_filters.robot.transforms import StaticTree

HALF = math.sqrt(0.5)
UNTURNED, FACING_LEFT = (0, 0, 0, 1), (0, 0, HALF, HALF)
LINKS = [
    ("map", "base_link", FACING_LEFT, (40, 0, 0)),
    ("base_link", "imu_link", FACING_LEFT, (0.3, 0, 0.1)),
    ("base_link", "gps", UNTURNED, (-1, 0, 2)),
]


def place(frames=(), **values):
    tree = StaticTree()
    for link in LINKS:
        tree.add(*link)
    return Placement(tree, Settings.of(values), {Source.IMU: "imu_link", Source.FIX: "gps", **dict(frames)}, World())


def test_positions_are_along_the_axes_of_the_output():
    of_robot, of_imu = place(base_frame="base_link").values, place().values
    assert of_robot["imu_position"] == pytest.approx((0.3, 0, 0.1))
    assert of_robot["antenna_position"] == pytest.approx((-1, 0, 2))
    assert of_imu["imu_position"] == pytest.approx((0, -0.3, 0.1))
    assert of_imu["antenna_position"] == pytest.approx((0, 1, 2))


@pytest.mark.parametrize("frame", ["base_link", "unknown", ""])
def test_a_fix_without_a_frame_of_its_own_gives_no_position(frame):
    assert "antenna_position" not in place({Source.FIX: frame}, base_frame="base_link").values


def test_a_parameter_outranks_the_tree_and_only_a_contradiction_is_doubted():
    measured = place(base_frame="base_link", mounting=[0, 0.02, 1.55], imu_position=[0, 0, 0])
    assert set(measured.values) == {"antenna_position"}
    assert not list(measured.doubts())
    (doubt,) = place(base_frame="base_link", mounting=[0, 0, 0]).doubts()
    assert "`mounting` is 90 deg from" in doubt


def test_wheels_with_a_turned_imu_need_the_base_frame():
    (doubt,) = place({Source.WHEELS: "odom"}).doubts()
    assert "Set `base_frame` to base_link" in doubt
    assert not list(place({Source.WHEELS: "odom"}, base_frame="base_link").doubts())


@pytest.fixture
def recording(tmp_path):
    pytest.importorskip("rosbags")
    bag = Bag()
    bag.add("/tf_static", 1, bag.links(*LINKS))
    for stamp in range(EPOCH * 10**9, (EPOCH + 1) * 10**9, 10**8):
        fix = bag.header(stamp, "gps"), bag.new("NavSatStatus", 0, 1), 47.0, 8.0, 400.0, np.eye(3).ravel(), 2
        bag.add("/fix", stamp, bag.new("NavSatFix", *fix)).add("/imu", stamp, bag.imu(stamp))
    return qf.load(bag.write(tmp_path))


def test_a_bag_gives_the_positions(recording):
    calibration = recording.settings({"base_frame": "base_link"}).calibration
    assert calibration.imu_position == pytest.approx((0.3, 0, 0.1))
    assert calibration.antenna_position == pytest.approx((-1, 0, 2))


def test_a_bag_that_lacks_the_transform_claims_nothing_and_a_log_without_frames_is_taken_as_aligned(recording):
    with pytest.warns(InputWarning, match="no attitude is claimed"):
        assert np.isnan(qf.estimate(recording, base_frame="trailer").quat).all()
    frameless = qf.Recording(np.array([0.0, 0.01]), np.zeros((2, 3)), np.array([[0, 0, G]] * 2))
    with pytest.warns(InputWarning, match="taken as aligned"):
        assert qf.estimate(frameless, base_frame="trailer").quat[-1] == pytest.approx(UNTURNED, abs=1e-3)
