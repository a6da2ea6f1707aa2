import gzip
import zipfile

import numpy as np
import pytest
from log_files import rocking, table

from quat_filters import InputError, load

MOTION = rocking()
GYRO, ACCEL = table("t (s),x (rad/s),y,z", MOTION.t, MOTION.gyro), table("t (s),x (m/s^2),y,z", MOTION.t, MOTION.accel)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_a_zipped_export_is_read_and_nothing_leaves_it(tmp_path):
    members = {"run/Gyroscope.csv": GYRO, "run/Accelerometer.csv": ACCEL, "__MACOSX/run/._Gyroscope.csv": "\0"}
    path = zipped(tmp_path / "export.zip", members | {f"../../../../../..{tmp_path}/outside.txt": "x"})
    np.testing.assert_allclose(load(path).accel, MOTION.accel, atol=1e-8)
    assert list(tmp_path.iterdir()) == [path]


def test_a_message_names_the_archive_and_not_where_it_was_unpacked(tmp_path):
    (path := tmp_path / "log.csv.gz").write_bytes(
        gzip.compress(table("", MOTION.t, MOTION.accel, MOTION.gyro).encode())
    )
    with pytest.raises(
        InputError, match=r"in \S+log\.csv\.gz are named(?s:.*)quat-filters run \S+log\.csv\.gz --columns"
    ):
        load(path)


def test_what_unpacks_too_far_is_refused(tmp_path):
    zeros = bytes(70 << 20)
    (tmp_path / "log.gz").write_bytes(gzip.compress(zeros, 6))
    np.savez_compressed(tmp_path / "log.npz", t=np.zeros(9 << 20, np.int8))  # 72 MiB as floats
    for path in (zipped(tmp_path / "log.zip", {"log.csv": zeros}), tmp_path / "log.gz", tmp_path / "log.npz"):
        with pytest.raises(InputError, match="above the limit of 64 MiB"):
            load(path)


@pytest.mark.parametrize(
    "content",
    [np.random.default_rng(0).bytes(4000), MOTION.accel.astype("f4").tobytes(), b"\x89HDF\r\n", b"%PDF-1.7\n1 2 3\n"],
    ids=["noise", "floats", "hdf5", "pdf"],
)
def test_other_binary_files_are_refused_as_such(tmp_path, content):
    (tmp_path / "log.csv").write_bytes(content)
    with pytest.raises(InputError, match="is binary"):
        load(tmp_path / "log.csv")
