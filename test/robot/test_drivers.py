"""The drivers' own types, by their fields. test/ros/test_driver_types.py sends the real ones."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from driver_messages import EAST, HEADINGS, NORTH, VELOCITIES, YAW, filled, sentence
from log_files import EPOCH, Bag
from scipy.spatial.transform import Rotation
from table_top import yaw

import quat_filters as qf
from quat_filters.estimation.inputs.sources import Source
from quat_filters.robot.body_frame import grid_convergence
from quat_filters.robot.messages import read


def values(source, driver, **changes):
    return read(source, driver.kind, filled(Fields(), driver.good | changes, Fields)).values


@pytest.mark.parametrize("driver", HEADINGS.values(), ids=HEADINGS)
def test_a_heading_and_its_flags(driver):
    good = values(Source.ATTITUDE, driver)
    assert yaw(good[:4]) == pytest.approx(YAW, abs=0.01)
    assert math.degrees(math.sqrt(good[6])) == pytest.approx(driver.stddev, abs=1e-3)
    assert all(max(values(Source.ATTITUDE, driver, **fault)[4:]) < 0 for fault in driver.faults)


@pytest.mark.parametrize("driver", VELOCITIES.values(), ids=VELOCITIES)
def test_a_velocity_and_its_flags(driver):
    assert values(Source.VELOCITY, driver)[:5] == pytest.approx((EAST, NORTH, 0, 0.01, 0.01), abs=0.003)
    assert all(max(values(Source.VELOCITY, driver, **fault)[3:]) < 0 for fault in driver.faults)


def test_down_becomes_up_and_mavlinks_north_is_36000():
    assert values(Source.VELOCITY, VELOCITIES["ublox_dgnss"], vel_d=50)[2] == -0.5
    assert yaw(values(Source.ATTITUDE, HEADINGS["GPSRAW"], yaw=36000)[:4]) == pytest.approx(90)


def test_other_sentences_are_no_fault():
    assert read(Source.ATTITUDE, HEADINGS["HDT"].kind, Fields(**sentence("HCHDM,30.0,M"))) is None


@pytest.mark.parametrize(
    ("latitude", "longitude", "offset"), [(50, 14, -1), (-34, 151, -2), (48, -122, 1), (60, 5, -4), (78, 20, 5)]
)
def test_the_grid_turns_by_the_distance_from_its_meridian(latitude, longitude, offset):
    expected = offset * math.sin(math.radians(latitude))
    assert math.degrees(grid_convergence(latitude, longitude)) == pytest.approx(expected, abs=0.01)


def recorded(bag, folder, aids, **flags):
    """Load three seconds of a level IMU at 50 Hz, with the topics and messages of `aids(stamp)` at 5 Hz."""
    for step, stamp in enumerate(range(EPOCH * 10**9, (EPOCH + 3) * 10**9, 2 * 10**7)):
        bag.add("/imu", stamp, bag.imu(stamp, gyro=(0, 0, 1e-5)))
        for topic, message in aids(stamp) if step % 10 == 0 else ():
            bag.add(topic, stamp + 1000, message)
    return qf.load(bag.write(folder), **flags)


@pytest.fixture
def bag():
    pytest.importorskip("rosbags")
    return Bag()


@pytest.mark.parametrize(
    ("form", "fields"), [("mcap", "rel_pos_heading; uint32 acc_heading"), ("ros1", "relPosHeading; uint32 accHeading")]
)
def test_a_bag_gives_a_heading_without_a_header_whatever_the_convention(bag, tmp_path, form, fields):
    bag = Bag(form)
    kind = bag.define("ublox_msgs/msg/NavRELPOSNED9", f"int32 {fields}; uint32 flags")
    recording = recorded(bag, tmp_path, lambda _: [("/navrelposned", kind(3_000_000, 50_000, 311))])
    assert recording.streams[Source.ATTITUDE].t == pytest.approx(recording.t[::10], abs=1e-6)
    for convention in ("enu", "compass", "ublox_2_3"):
        assert yaw(qf.estimate(recording, heading_convention=convention).quat[-1]) == pytest.approx(YAW, abs=0.5)


def test_a_topic_that_never_has_a_heading_is_left_alone(bag, tmp_path):
    kind = bag.define("nmea_msgs/msg/Sentence", "std_msgs/Header header; string sentence")
    other = bag.define("novatel_oem7_msgs/msg/HEADING2", "float32 unheard_of")

    def aids(stamp):
        return ("/nmea_sentence", kind(bag.header(stamp), **sentence("GPHDT,,T"))), ("/heading2", other(1.0))

    assert not recorded(bag, tmp_path, aids).streams


@pytest.mark.parametrize(
    ("reference", "parameters", "expected"),
    [(0, {"declination": math.radians(5)}, YAW - 5), (2, {}, YAW - 2 * math.sin(math.radians(50))), (0, {}, 0)],
    ids=["magnetic", "UTM", "no declination"],
)
def test_an_azimuth_is_brought_to_true_north(bag, tmp_path, recwarn, reference, parameters, expected):
    fields = "float64 azimuth; float64 variance; uint8 unit; uint8 orientation; uint8 reference"
    kind = bag.define("compass_msgs/msg/Azimuth", f"std_msgs/Header header; {fields}")

    def aids(stamp):
        fix = bag.header(stamp), bag.new("NavSatStatus", 0, 1), 50.0, 17.0, 400.0, np.eye(3).ravel(), 2
        return ("/fix", bag.new("NavSatFix", *fix)), ("/azimuth", kind(bag.header(stamp), 30.0, 0.25, 1, 1, reference))

    recording = recorded(bag, tmp_path, aids, topics={"attitude": "/azimuth"})
    assert yaw(qf.estimate(recording, **parameters).quat[-1]) == pytest.approx(expected, abs=0.2)
    assert any("until `declination` is set" in str(each.message) for each in recwarn) == (expected == 0)


def test_a_um982_is_known_by_its_variances(bag, tmp_path):
    quat = Rotation.from_euler("z", 30, degrees=True).as_quat()

    def aids(stamp):
        imu = bag.imu(stamp, accel=(0, 0, 0), quat=quat, frame="gps")
        imu.orientation_covariance = np.diag([-1, -1, 0.05]).ravel()
        utm = bag.odometry(stamp, "base_link", quat, (0.1, 0.2, 0.3), variance=0.1)
        return ("/gps/imu", imu), ("/gps/utmpos", utm), ("/odometry/gps", bag.odometry(stamp, "base_link"))

    recording = recorded(bag, tmp_path, aids)
    assert recording.origin.names == {Source.IMU: "/imu", Source.ATTITUDE: "/gps/imu", Source.VELOCITY: "/gps/utmpos"}
    assert recording.streams[Source.VELOCITY].values[0, :3] == pytest.approx((0.1, 0.2, 0.3))
    assert yaw(qf.estimate(recording).quat[-1]) == pytest.approx(YAW, abs=0.5)
