import math

import pytest

from quat_filters.estimation.parameters import Publishing
from quat_filters.robot.transforms import StaticTree

HALF = math.sqrt(0.5)


def test_a_rotation_is_found_through_the_common_parent():
    tree = StaticTree()
    tree.add("/base", "imu", (0, 0, HALF, HALF))
    tree.add("base", "mag", (HALF, 0, 0, HALF))
    tree.add("imu", "base", (0, 0, 0, 1))  # a loop
    tree.add("base", "broken", (0, 0, 0, 0))
    assert tree.pose("imu", "mag").rotation == pytest.approx((0.5, -0.5, -0.5, 0.5))
    assert (tree.parent("imu"), tree.parent("base"), tree.pose("base", "broken")) == ("base", None, None)


def test_no_frame_gets_a_second_parent():
    tree = StaticTree()
    assert tree.tf_frames(Publishing(), "imu") == ("odom", "imu")
    tree.add("base", "imu", (0, 0, 0, 1))
    assert tree.tf_frames(Publishing(), "imu") == ("odom", "imu_attitude")
    assert tree.tf_frames(Publishing(reverse_tf=True), "imu") == ("imu", "odom")
    tree.add("map", "odom", (0, 0, 0, 1))
    assert tree.tf_frames(Publishing(reverse_tf=True), "imu") == ("imu", "odom_attitude")


def test_a_position_is_turned_by_each_link_above_it():
    tree = StaticTree()
    tree.add("base", "mast", (0, 0, HALF, HALF), (1, 0, 2))
    tree.add("mast", "antenna", (0, 0, 0, 1), (0.5, 0, 0))
    assert tree.pose("base", "antenna").position == pytest.approx((1, 0.5, 2))
    assert tree.pose("antenna", "base").position == pytest.approx((-0.5, 1, -2))


def test_moving_links_count_as_parents_and_close_no_loop():
    tree = StaticTree(moving={"base": "odom", "odom": "map"})
    assert tree.tf_frames(Publishing(), "base") == ("odom", "base_attitude")
    assert tree.tf_frames(Publishing(reverse_tf=True, fixed_frame="map"), "base") == ("base", "map_attitude")
