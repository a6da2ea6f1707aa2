import zipfile
from dataclasses import replace

import numpy as np
import pytest
from log_files import rocking

from quat_filters.errors import InputError, InputWarning
from quat_filters.estimation.inputs.sources import WIDTHS, Source, Stream
from quat_filters.files import limits
from quat_filters.files.atomic import replacing
from quat_filters.recordings.bags.writer import write_recording_bag
from quat_filters.recordings.load import load
from quat_filters.recordings.npz import write_npz

IMU = {"t": np.arange(3.0), "gyr": np.zeros((3, 3)), "acc": np.ones((3, 3), np.float32)}


def every_input():
    random, t = np.random.default_rng(0), np.array([0.013, 0.05, 0.071])
    streams = {source: Stream(t, random.random((3, width)), np.array([2, 2, 9])) for source, width in WIDTHS.items()}
    return replace(rocking(9), streams=streams, defaults={"vehicle": "ground", "mounting": [0.0, 0.0, 1.0]})


def assert_same(found, written):
    np.testing.assert_allclose(found.t, written.t, atol=2e-9)
    np.testing.assert_array_equal([found.gyro, found.accel], [written.gyro, written.accel])
    np.testing.assert_allclose(found.reference.quat, written.reference.quat)
    assert not found.reference.yaw_free
    for source, stream in written.streams.items():
        np.testing.assert_allclose(found.streams[source].t, stream.t)
        np.testing.assert_array_equal(found.streams[source].values, stream.values)
        np.testing.assert_array_equal(found.streams[source].before, stream.before)


def test_npz_holds_a_whole_recording(tmp_path):
    write_npz(every_input(), tmp_path / "log.npz")
    assert_same(load(tmp_path / "log.npz"), every_input())
    assert load(tmp_path / "log.npz").defaults == every_input().defaults


@pytest.mark.parametrize("name", ["log", "log.mcap", "log.db3"])
def test_a_bag_holds_every_input_in_its_order(tmp_path, name):
    pytest.importorskip("rosbags")
    with pytest.warns(InputWarning, match="--param vehicle=ground --param mounting=0.0,0.0,1.0"):
        write_recording_bag(every_input(), tmp_path / name)
    assert_same(load(tmp_path / name), every_input())


def test_the_short_keys_of_npz(tmp_path):
    heading = {"heading_t": [1.0], "heading": [np.pi], "heading_sd": [0.1]}
    gnss = {"gnss_t": [1.5], "gnss_lla": [[50, 8, 0]], "gnss_vel": [[1, 2, 3]]}
    np.savez(tmp_path / "log.npz", **IMU, **heading, **gnss, mag=np.eye(3), declination=0.1, vehicle="ground")
    recording = load(tmp_path / "log.npz")
    np.testing.assert_allclose(recording.streams[Source.ATTITUDE].values, [[0, 0, 1, 0, -1, -1, 0.01]], atol=1e-12)
    assert recording.streams[Source.VELOCITY].t == [1.5]
    assert recording.streams[Source.MAGNETOMETER].before.tolist() == [0, 1, 2]
    assert recording.settings({}).estimation.declination == 0.1
    assert recording.settings({"declination": 0}).estimation.declination == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gyr": np.array([{}], object)}, "Python objects"),
        ({"gyr": np.zeros((2, 3))}, r"shape \(3, 3\)"),
        ({"acc": np.array(["a"])}, "real numbers"),
        ({"gnss_lla": np.zeros((1, 3))}, "no array 'gnss_t'"),
        ({"t": []}, "no IMU samples"),
        ({"format_version": 2}, "newer"),
    ],
)
def test_a_wrong_npz_is_refused(tmp_path, change, message):
    np.savez(tmp_path / "log.npz", **IMU | change)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "log.npz")


def test_an_npz_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_SIZE", 1000)
    with zipfile.ZipFile(tmp_path / "log.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.npy", bytes(2000))
    with pytest.raises(InputError, match="above the limit"):
        load(tmp_path / "log.npz")


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_neither_the_input_nor_a_folder_of_other_files_is_replaced(tmp_path):
    (folder := tmp_path / "logs").mkdir()
    (log := folder / "log.mcap").write_text("data")
    (link := tmp_path / "link.mcap").symlink_to(log)
    for output, inputs in ((log, [log]), (link, [log]), (log, [folder]), (folder, [log]), (folder, [])):
        with pytest.raises(InputError, match="Choose another name"), replacing(output, inputs):
            pass
    assert log.read_text() == "data"
