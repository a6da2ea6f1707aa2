"""Standard messages inside custom ones, and an IMU on two topics."""

import numpy as np
import pytest
from log_files import EPOCH, Bag, rocking

from quat_filters import InputError, InputWarning, load
from quat_filters.estimation.inputs.sources import Source

pytest.importorskip("rosbags")
pytestmark = pytest.mark.filterwarnings("error")

MOTION = rocking(120)
FIELD = MOTION.streams[Source.MAGNETOMETER].values
STAMPS = (EPOCH * 10**9 + 10**7 * np.arange(120)).tolist()


def nested(form, is_stamped=True):
    bag = Bag(form)
    fields = "std_msgs/Header header; uint8 READY=1; sensor_msgs/Imu imu; sensor_msgs/MagneticField mag; string raw"
    reading = bag.define("driver/msg/Reading", fields)
    for stamp, gyro, accel, field in zip(STAMPS, MOTION.gyro, MOTION.accel, FIELD, strict=True):
        parts = bag.imu(stamp * is_stamped, gyro, accel), bag.field(stamp, field)
        bag.add("/vectornav", stamp + 99, reading(bag.header(stamp), *parts, "$VN"))
    return bag


def assert_motion(recording):
    np.testing.assert_array_equal(recording.origin.stamps, STAMPS)
    np.testing.assert_array_equal([recording.gyro, recording.accel], [MOTION.gyro, MOTION.accel])


@pytest.mark.parametrize(("form", "is_stamped"), [("ros1", True), ("sqlite3", False), ("mcap", True)])
def test_a_nested_imu_and_field_are_read(tmp_path, form, is_stamped):
    assert_motion(recording := load(nested(form, is_stamped).write(tmp_path)))
    np.testing.assert_array_equal(recording.streams[Source.MAGNETOMETER].values, FIELD)
    assert recording.origin.names[Source.IMU] == "/vectornav.imu"


@pytest.mark.parametrize("form", ["ros1", "sqlite3", "mcap"])
def test_a_bag_without_its_end_still_defines_its_messages(tmp_path, form):
    path = nested(form).write(tmp_path)
    file = next(path.glob("log.*")) if path.is_dir() else path
    file.write_bytes(file.read_bytes()[:-9000])
    with pytest.warns(InputWarning, match="cut short"):
        np.testing.assert_array_equal(load(file).gyro[:60], MOTION.gyro[:60])


def test_a_batch_gives_each_of_its_samples(tmp_path):
    bag = Bag()
    batch = bag.define("driver/msg/Batch", "sensor_msgs/Imu[] samples")
    samples = list(map(bag.imu, STAMPS, MOTION.gyro, MOTION.accel))
    for first in range(0, 120, 10):
        bag.add("/imu", STAMPS[first + 9], batch(samples[first : first + 10]))
    assert_motion(load(bag.write(tmp_path)))


def halves(bag, gyro_topic, accel_topic, sign=1):
    for row, stamp in enumerate(STAMPS):
        bag.add(gyro_topic, stamp, bag.imu(stamp, sign * MOTION.gyro[row], (0, 0, 0)))
        if row % 2:
            bag.add(accel_topic, stamp, bag.imu(stamp, (0, 0, 0), MOTION.accel[row]))
    return bag


@pytest.mark.parametrize("topics", [("/camera/gyro/sample", "/camera/accel/sample"), ("/sensor_1", "/sensor_0")])
def test_the_halves_of_an_imu_are_joined(tmp_path, topics):
    with pytest.warns(InputWarning, match=f"gyro from {topics[0]}, and the accel from {topics[1]}"):
        recording = load(halves(Bag(), *topics).write(tmp_path))
    np.testing.assert_array_equal(recording.gyro, MOTION.gyro)
    np.testing.assert_allclose(recording.accel[1:], MOTION.accel[1:], atol=2e-3)


def test_of_two_cameras_choosing_one_half_chooses_the_other(tmp_path):
    path = halves(halves(Bag(), "/front/gyro", "/front/accel", -1), "/rear/gyro", "/rear/accel").write(tmp_path)
    with pytest.raises(
        InputError, match=r"/front/gyro, /rear/gyro\..*\n  quat-filters run \S+ --topic imu=/front/gyro$"
    ):
        load(path)
    with pytest.warns(InputWarning, match="accel from /rear/accel"):
        np.testing.assert_array_equal(load(path, topics={"gyro": "/rear/gyro"}).gyro, MOTION.gyro)
