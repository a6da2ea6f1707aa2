"""Poses, speeds and GNSS attitudes of other frames than the robot's, in a bag with /tf_static."""

import math

import numpy as np
import pytest
from log_files import EPOCH, Bag, G
from scipy.spatial.transform import Rotation

import quat_filters as qf
from quat_filters.errors import InputWarning
from quat_filters.estimation.inputs.sources import Source
from quat_filters.replay.placing import placed

pytest.importorskip("rosbags")


def turn(axes, *degrees):
    return Rotation.from_euler(axes, degrees if len(axes) > 1 else degrees[0], degrees=True)


ROBOT = turn("xz", 5, 40)
FRAMES = {
    "base_link": turn("z", 0),
    "backward": turn("z", 180),
    "leftward": turn("z", 90),
    "optical": Rotation.from_matrix([[0, 0, 1], [-1, 0, 0], [0, -1, 0]]),
    "upside_down": turn("xz", 180, 30),
}
PLACE = np.array([0.4, 0.3, 0.2])
each_frame = pytest.mark.parametrize("frame", FRAMES)


def recorded(folder, name, make, imu="base_link", known=FRAMES):
    """Load two seconds at rest, in which `make(bag, stamp)` is the input of this name."""
    bag, up = Bag(), (ROBOT * FRAMES[imu]).inv().apply([0, 0, G])
    links = [("base_link", frame, FRAMES[frame].as_quat(), PLACE) for frame in known if frame != "base_link"]
    bag.add("/tf_static", 1, bag.links(*links))
    for stamp in range(EPOCH * 10**9, (EPOCH + 2) * 10**9, 5 * 10**7):
        bag.add("/aid", stamp, make(bag, stamp)).add("/imu", stamp + 1, bag.imu(stamp, accel=up, frame=imu))
    return qf.load(bag.write(folder), topics={name: "/aid", "imu": "/imu"})


def pose_of(frame):
    return lambda bag, stamp: bag.odometry(stamp, frame, (ROBOT * FRAMES[frame]).as_quat())


def error(recording, truth=ROBOT, **parameters):
    return math.degrees((Rotation.from_quat(qf.estimate(recording, **parameters).quat[-1]) * truth.inv()).magnitude())


@each_frame
@pytest.mark.parametrize("name", ["pose", "attitude"])
def test_the_attitude_of_another_frame_gives_the_robots(tmp_path, name, frame):
    assert error(recorded(tmp_path, name, pose_of(frame)), base_frame="base_link") < 0.5


@pytest.mark.parametrize("name", ["pose", "attitude"])
def test_without_base_frame_it_gives_the_imus(tmp_path, name):
    recording = recorded(tmp_path, name, pose_of("backward"), imu="upside_down")
    assert error(recording, ROBOT * FRAMES["upside_down"]) < 0.5


@pytest.mark.parametrize(("frame", "offset"), [("leftward", 0), ("leftward", 90), ("backward", 90)])
def test_a_compass_heading_is_turned_once_and_heading_offset_outranks_the_tree(tmp_path, frame, offset):
    def heading(bag, stamp):
        return bag.new("QuaternionStamped", bag.header(stamp, frame), bag.new("Quaternion", *turn("z", -40).as_quat()))

    parameters = {"heading_convention": "compass", "heading_offset": math.radians(offset), "base_frame": "base_link"}
    assert error(recorded(tmp_path, "attitude", heading), **parameters) < 0.5


def test_the_pose_of_an_unknown_frame_is_the_robots_unless_its_tilt_forbids_and_the_frame_is_named(tmp_path):
    (tmp_path / "other").mkdir()
    with pytest.warns(InputWarning, match="No static transform joins 'backward'"):
        assert error(recorded(tmp_path, "pose", pose_of("backward"), known=())) > 179
    with pytest.warns(InputWarning, match="No static transform joins 'optical'"):
        result = qf.estimate(recorded(tmp_path / "other", "pose", pose_of("optical"), known=()))
    (event,) = (event for event in result.events if event.is_fault)
    assert (event.kind, event.count) == ("pose_tilted", 40)
    assert "of 'optical' in 'map'" in event.message


def speeds(recording, **parameters):
    return placed(recording, recording.placement(recording.settings(parameters))).streams[Source.WHEELS].values


@each_frame
def test_a_twist_in_a_bend_gives_the_robots_forward_speed(tmp_path, frame):
    rate = np.array([0, 0, 0.5])
    velocity = [2, 0, 0] + np.cross(rate, PLACE) * (frame != "base_link")
    linear, angular = FRAMES[frame].inv().apply([velocity, rate])
    recording = recorded(
        tmp_path, "wheel", lambda bag, stamp: bag.odometry(stamp, frame, linear=linear, angular=angular)
    )
    assert speeds(recording, base_frame="base_link")[-1] == pytest.approx([2, 1e-4])


def test_a_speed_is_the_imus_without_base_frame_and_ignored_if_that_faces_sideways(tmp_path):
    def wheels(bag, stamp):
        return bag.odometry(stamp, "base_link", linear=(2, 0, 0))

    (tmp_path / "other").mkdir()
    assert speeds(recorded(tmp_path, "wheel", wheels, imu="backward"))[-1, 0] == pytest.approx(-2)
    with pytest.warns(InputWarning, match="Speeds are ignored"):
        assert np.isnan(speeds(recorded(tmp_path / "other", "wheel", wheels, imu="leftward"))[:, 0]).all()


@pytest.mark.parametrize("frame", ["unknown", "optical"])
def test_a_bare_speed_stays_the_forward_one(tmp_path, frame):
    recording = recorded(tmp_path, "wheel", lambda bag, stamp: bag.odometry(stamp, frame, linear=(2, 0, 0)))
    assert speeds(recording, base_frame="base_link")[-1, 0] == 2
