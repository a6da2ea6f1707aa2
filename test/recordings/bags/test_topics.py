from pathlib import Path

import pytest

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import Source
from quat_filters.recordings.bags.topics import select
from quat_filters.recordings.flags.choices import Choices
from quat_filters.robot.messages import IMU, MAGNETIC_FIELD, NAV_SAT_FIX, ODOMETRY, QUATERNION, TEMPERATURE, TWIST


def chosen(types, **topics):
    return select(Path("log"), types, Choices(topics))


def test_raw_data_is_the_input_and_filtered_data_the_reference():
    selection = chosen({"/mavros/imu/data": IMU, "/mavros/imu/data_raw": IMU})
    assert selection.inputs == {Source.IMU: "/mavros/imu/data_raw"}
    assert selection.references[0] == "/mavros/imu/data"
    assert "--topic imu" in selection.notes[0]


@pytest.mark.parametrize(
    ("topic", "kind", "source"),
    [
        ("/ublox/navheading", IMU, Source.ATTITUDE),
        ("/heading", QUATERNION, Source.ATTITUDE),
        ("/vel", TWIST, Source.VELOCITY),
        ("/ublox/fix_velocity", TWIST, Source.VELOCITY),
        ("/airspeed", ODOMETRY, Source.AIRSPEED),
        ("/imu/temperature", TEMPERATURE, Source.TEMPERATURE),
        ("/any/name", MAGNETIC_FIELD, Source.MAGNETOMETER),
        ("/cmd_vel", TWIST, None),
        ("/odom", ODOMETRY, None),
        ("/battery/temperature", TEMPERATURE, None),
        ("/gimbal/attitude", QUATERNION, None),
        ("/gps/filtered", NAV_SAT_FIX, None),
    ],
)
def test_names_settle_what_types_cannot(topic, kind, source):
    inputs = chosen({"/imu/data": IMU, "/fix": NAV_SAT_FIX, topic: kind}).inputs
    assert inputs == {Source.IMU: "/imu/data", Source.FIX: "/fix"} | ({source: topic} if source else {})


def test_odometry_is_used_when_chosen():
    assert chosen({"/imu": IMU, "/odom": ODOMETRY}, airspeed="odom").inputs[Source.AIRSPEED] == "/odom"


def test_the_magnetometer_follows_the_chosen_imu():
    types = {"/left/imu": IMU, "/right/imu": IMU, "/left/mag": MAGNETIC_FIELD, "/right/mag": MAGNETIC_FIELD}
    with pytest.raises(InputError, match=r"/left/imu, /right/imu") as question:
        chosen(types)
    assert (question.value.flag, *question.value.values) == ("--topic", "imu=/left/imu")
    assert chosen(types, imu="/right/imu").inputs[Source.MAGNETOMETER] == "/right/mag"


def test_what_is_missing_is_named_with_what_there_is():
    with pytest.raises(InputError, match="Did you mean '/imu/data'"):
        chosen({"/imu/data": IMU}, imu="/imu/dta")


@pytest.mark.parametrize(
    ("topic", "kind", "flag"),
    [
        ("/imu/mag", "geometry_msgs/msg/Vector3Stamped", "--topic mag=/imu/mag"),
        ("/husky_velocity_controller/odom", ODOMETRY, "--topic wheel=/husky_velocity_controller/odom"),
        ("/ublox/navpvt", "ublox_msgs/msg/NavPVT", "--columns fix=/ublox/navpvt:LATITUDE,LONGITUDE"),
        ("/wheel/$(reboot)", ODOMETRY, "--topic 'wheel=/wheel/$(reboot)'"),
    ],
)
def test_a_likely_input_that_is_passed_over_is_named(topic, kind, flag):
    (note,) = chosen({"/imu/data": IMU, "/camera/image": "sensor_msgs/msg/Image", topic: kind}).notes
    assert note.endswith(flag)
