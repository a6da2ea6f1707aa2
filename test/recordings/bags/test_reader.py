import shutil
import sqlite3
import warnings

import numpy as np
import pytest
from log_files import EPOCH, Bag, rocking

from quat_filters.errors import InputError, InputWarning
from quat_filters.estimation.inputs.sources import Source
from quat_filters.recordings.bags import storage
from quat_filters.recordings.load import load

pytest.importorskip("rosbags")
pytestmark = pytest.mark.filterwarnings("error")

MOTION = rocking(1500)
FORMS = ["ros1", "sqlite3", "mcap"]
PACKED = [("ros1", "BZ2"), ("ros1", "LZ4"), ("mcap", "STORAGE"), ("mcap", "FILE"), ("sqlite3", "MESSAGE")]
HALF = np.sqrt(0.5)


def data_file(path):
    return next(file for file in path.iterdir() if file.suffix != ".yaml") if path.is_dir() else path


def assert_motion(recording, count=1500):
    np.testing.assert_array_equal(recording.gyro, MOTION.gyro[:count])
    np.testing.assert_array_equal(recording.accel, MOTION.accel[:count])
    np.testing.assert_array_equal(recording.origin.stamps, EPOCH * 10**9 + 10**7 * np.arange(count) + 1)
    field = recording.streams[Source.MAGNETOMETER]
    assert len(field.t) >= count // 2 - 1
    np.testing.assert_array_equal(field.values, MOTION.streams[Source.MAGNETOMETER].values[1::2][: len(field.t)])
    np.testing.assert_array_equal(field.before, 2 + 2 * np.arange(len(field.t)))


@pytest.mark.parametrize(("form", "compression"), [*((form, None) for form in FORMS), *PACKED])
def test_every_format_gives_the_messages_as_folder_and_as_file(tmp_path, form, compression):
    path = Bag(form).add_motion(MOTION).write(tmp_path, compression)
    for recording in (load(path), load(data_file(path))):
        assert_motion(recording)
        assert recording.origin.frames == {Source.IMU: "imu_link", Source.MAGNETOMETER: "mag_link"}
        assert recording.origin.covariances[1, 2, 2] == 6
        assert recording.reference is None  # The identity is no orientation.


def test_a_long_ros1_bag_is_read_without_its_index(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_LARGEST_INDEXED_ROS1", 0)
    assert_motion(load(Bag("ros1").add_motion(MOTION).write(tmp_path, "LZ4")))


@pytest.mark.parametrize(("form", "compression"), [*((form, None) for form in FORMS), ("ros1", "BZ2"), PACKED[2]])
@pytest.mark.parametrize("zeros", [0, 9000])
def test_a_power_loss_leaves_what_was_written(tmp_path, form, compression, zeros):
    path = Bag(form).add_motion(MOTION).write(tmp_path, compression)
    data = data_file(path).read_bytes()
    data_file(path).write_bytes(data[: len(data) * 45 // 100] + bytes(zeros))
    if path.is_dir():
        (path / "metadata.yaml").unlink()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        recording = load(path)
    assert "cut short" in str(caught[0].message)
    count = len(recording.t)
    assert 500 < count < 1500
    np.testing.assert_array_equal(recording.gyro[:-1], MOTION.gyro[: count - 1])  # The zeros may reach into the last.
    if not zeros:
        assert_motion(recording, count)


def test_the_chunk_that_a_ros1_recorder_had_open_is_read(tmp_path):
    path = Bag("ros1").add_motion(rocking(20)).write(tmp_path)
    data = bytearray(path.read_bytes())
    index = data.index(b"index_pos=") + 10
    data[index : index + 8] = bytes(8)
    end = len(b"#ROSBAG V2.0\n")
    for _ in ("bag header", "padding", "chunk header", "chunk"):
        length, end = end, end + 4 + int.from_bytes(data[end : end + 4], "little")
    data[length : length + 4] = bytes(4)
    path.write_bytes(data[:end])
    with pytest.warns(InputWarning, match="cut short"):
        assert_motion(load(path), 20)


def test_messages_still_in_the_write_ahead_log_are_read(tmp_path):
    file = data_file(Bag("sqlite3").add_motion(MOTION).write(tmp_path))
    database = sqlite3.connect(file)
    rows = database.execute("SELECT * FROM messages WHERE id > 30").fetchall()
    database.executescript("DELETE FROM messages WHERE id > 30; VACUUM; PRAGMA journal_mode=WAL")
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
    database.commit()
    shutil.copytree(file.parent, tmp_path / "crashed")
    database.close()
    with pytest.warns(InputWarning, match="cut short"):
        assert_motion(load(tmp_path / "crashed"))


@pytest.mark.parametrize("form", FORMS)
def test_a_bag_cut_before_its_first_message_is_refused(tmp_path, form):
    file = data_file(Bag(form).add_motion(rocking(5)).write(tmp_path))
    file.write_bytes(file.read_bytes()[:100])
    with pytest.raises(InputError, match="truncated"):
        load(file)


@pytest.mark.parametrize("form", FORMS)
def test_damage_anywhere_gives_data_or_a_message(tmp_path, form):
    file = data_file(Bag(form).add_motion(rocking(30)).write(tmp_path))
    data, random, loaded = np.frombuffer(file.read_bytes(), np.uint8), np.random.default_rng(3), 0
    for _ in range(40):
        damaged = data.copy()
        damaged[random.choice(np.flatnonzero(data), 6)] = random.integers(256, size=6)
        file.write_bytes(damaged.tobytes())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            try:
                loaded += len(load(file).t) > 0
            except InputError as error:
                assert file.name in str(error)
    assert loaded > 15


@pytest.mark.parametrize("form", FORMS)
def test_odd_messages_are_decoded_one_by_one(tmp_path, form):
    bag = Bag(form)
    for index, frame in enumerate(["a", "a_much_longer_frame", ""], 1):
        bag.add("/imu", index, bag.imu(index, gyro=(index, 0, 0), frame=frame))
    bag.add("/imu", 4, b"\0\1\0\0 too short").add("/imu", 5 * 10**9, bag.imu(0, gyro=(5, 0, 0)))
    with pytest.warns(InputWarning) as caught:
        recording = load(bag.write(tmp_path))
    assert "Skipped 1 damaged" in str(caught[0].message) and "zero stamp" in str(caught[1].message)
    assert recording.gyro[:, 0].tolist() == [1, 2, 3, 5]
    assert recording.t[-1] == 5


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("is_cut", [False, True])
def test_static_transforms_give_the_mounting(tmp_path, form, is_cut):
    bag = Bag(form)
    filler = [("base_link", f"wheel_{index}", (0, 0, 0, 1)) for index in range(150)]  # several pages of sqlite3
    links = ("base_link", "imu_link", (HALF, 0, 0, HALF)), ("imu_link", "mag_link", (0, 0, HALF, HALF))
    file = data_file(bag.add("/tf_static", 1, bag.links(*filler, *links)).add_motion(rocking(300)).write(tmp_path))
    file.write_bytes(file.read_bytes()[: -9000 if is_cut else None])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        recording = load(file)
    calibration = recording.settings({"base_frame": "base_link"}).calibration
    assert calibration.mounting == pytest.approx((np.pi / 2, 0, 0))
    assert calibration.mag_mounting == pytest.approx((0, 0, np.pi / 2))
    assert recording.settings({}).calibration.mounting == (0, 0, 0)
    with pytest.warns(InputWarning, match="overrides it"):
        assert recording.settings({"base_frame": "base_link", "mounting": "0,0,1"}).calibration.mounting == (0, 0, 1)
    with pytest.warns(InputWarning, match="no static transform"):
        recording.settings({"base_frame": "trailer"})


def test_order_follows_arrival_and_not_the_stamps_or_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_LARGEST_INDEXED_ROS1", 0)
    bag = Bag("ros1")
    for arrival in (30, 10, 20):
        bag.add("/imu", arrival, bag.imu(arrival))
    recording = load(bag.add("/mag", 15, bag.field(12 * 10**9)).write(tmp_path))
    assert recording.origin.stamps.tolist() == [10, 20, 30]
    assert recording.streams[Source.MAGNETOMETER].before.tolist() == [1]


def test_a_reference_is_interpolated_across_a_change_of_sign(tmp_path):
    bag = Bag()
    for step in range(1, 22):
        stamp = step * 10**7
        bag.add("/imu", stamp, bag.imu(stamp))
        if step % 2:
            quat = bag.new("Quaternion", *(-1) ** (step // 2) * np.array([0, 0, np.sin(step / 99), np.cos(step / 99)]))
            bag.add("/mocap", stamp, bag.new("QuaternionStamped", bag.header(stamp), quat))
    reference = load(bag.write(tmp_path), reference="mocap").reference
    np.testing.assert_allclose(abs(reference.quat[:, 2]), np.sin(np.arange(1, 22) / 99), atol=1e-9)


def test_units_and_inputs_can_be_overruled(tmp_path):
    path = Bag().add_motion(rocking(4)).write(tmp_path)
    recording = load(path, units={"gyro": "deg/s"}, topics={"mag": "none"})
    np.testing.assert_allclose(recording.gyro, np.radians(MOTION.gyro[:4]))
    assert not recording.streams
    with pytest.raises(InputError, match="--rate is for a table"):
        load(path, rate=100)
