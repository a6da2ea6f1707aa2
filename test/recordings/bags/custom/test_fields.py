import shlex

import numpy as np
import pytest
from log_files import EPOCH, Bag, G, rocking

from quat_filters import InputError, InputWarning, load
from quat_filters.cli.main import main
from quat_filters.estimation.inputs.sources import Source

pytest.importorskip("rosbags")
pytestmark = pytest.mark.filterwarnings("error", "ignore::quat_filters.errors.InputWarning")

MOTION = rocking(300)
FIELD = MOTION.streams[Source.MAGNETOMETER].values
STAMPS = (EPOCH * 10**9 + 10**7 * np.arange(300)).tolist()
ROWS = list(zip(STAMPS, MOTION.gyro, MOTION.accel, FIELD, strict=True))


def assert_motion(recording):
    np.testing.assert_allclose(recording.t - recording.t[0], MOTION.t, atol=1e-6)
    np.testing.assert_allclose([recording.gyro, recording.accel], [MOTION.gyro, MOTION.accel], atol=1e-6)


def test_fields_are_found_by_their_names_beside_typed_topics(tmp_path):
    bag = Bag("ros1")
    raw = bag.define("board/msg/Raw", "uint32 micros; float64[3] gyro; geometry_msgs/Vector3 acc")
    for row, (stamp, gyro, accel, field) in enumerate(ROWS):
        bag.add("/raw", stamp + row % 7 * 10**6, raw(row * 10_000, np.degrees(gyro), bag.new("Vector3", *accel / G)))
        bag.add("/mag", stamp, bag.field(stamp, field))
    assert_motion(recording := load(bag.write(tmp_path)))
    np.testing.assert_array_equal(recording.streams[Source.MAGNETOMETER].values, FIELD)


def test_unnamed_fields_are_listed_with_a_command_that_reads_them(tmp_path, capsys):
    bag = Bag()
    packet = bag.define("board/msg/Packet", "std_msgs/Header header; float64[] data")
    for stamp, gyro, accel, _ in ROWS:
        bag.add("/serial", stamp, packet(bag.header(stamp), np.concatenate([accel, gyro])))
    path = bag.write(tmp_path)
    assert main(["run", str(path)]) == 2
    problem, command = capsys.readouterr().err.splitlines()
    assert "data[0], data[1], data[2], data[3], data[4], data[5]" in problem
    assert main(shlex.split(command)[1:]) == 0
    assert_motion(load(path, columns={"gyro": "/serial:data[3],data[4],data[5]", "accel": "data[0],data[1],data[2]"}))


def test_vectors_on_topics_of_their_own_make_an_imu(tmp_path):
    bag = Bag()
    for stamp, gyro, accel, _ in ROWS:
        for topic, values in (("/imu/gyro", gyro), ("/imu/acceleration", accel)):
            bag.add(topic, stamp, bag.new("Vector3Stamped", bag.header(stamp), bag.new("Vector3", *values)))
    assert_motion(load(bag.write(tmp_path)))


def test_a_field_in_a_vector_is_named_and_its_flag_takes_it(tmp_path):
    bag = Bag()
    for stamp, gyro, accel, field in ROWS:
        bag.add("/imu/data", stamp, bag.imu(stamp, gyro, accel))
        bag.add("/imu/mag", stamp, bag.new("Vector3Stamped", bag.header(stamp), bag.new("Vector3", *field * 1e4)))
    path = bag.write(tmp_path)
    with pytest.warns(InputWarning, match="--topic mag=/imu/mag"):
        assert not load(path).streams
    assert_motion(recording := load(path, topics={"mag": "/imu/mag"}))
    np.testing.assert_allclose(recording.streams[Source.MAGNETOMETER].values, FIELD)
    assert recording.origin.frames[Source.IMU] == "imu_link"
    np.testing.assert_allclose(load(path, topics={"mag": "/imu/mag"}, units={"gyro": "2"}).gyro, 2 * MOTION.gyro)


def test_a_bag_without_an_imu_says_what_it_has(tmp_path):
    bag = Bag()
    state = bag.define("board/msg/State", "float32 volts; float32 amps")
    with pytest.raises(InputError, match=r"no sensor_msgs/Imu.*/battery \(board/msg/State\).*volts, amps.*--columns"):
        load(bag.add("/battery", 1, state(12.0, 1.0)).write(tmp_path))
