"""Bags on a disk that has failed, and files that only look like a log."""

import struct
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from log_files import Bag, rocking

import quat_filters as qf
from quat_filters import InputError, load
from quat_filters.recordings.npz import write_npz

pytest.importorskip("rosbags")
MOTION = rocking(300)


@pytest.mark.parametrize("form", ["sqlite3", "mcap", "ros1"])
def test_a_zeroed_tail_costs_samples_only_with_a_warning(tmp_path, form):
    path = Bag(form).add_motion(MOTION).write(tmp_path)
    path = path if path.is_file() else next(file for file in path.iterdir() if file.suffix != ".yaml")
    whole, counts = path.read_bytes(), set()
    for kept in np.linspace(0.3, 0.99, 12) * len(whole):
        path.write_bytes(whole[: int(kept)].ljust(len(whole), b"\0"))
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            count = len(load(path).t)
        assert count == len(MOTION.t) or any("damaged" in str(each.message) for each in said), kept
        counts.add(count)
    assert len(counts) > 5


@pytest.mark.parametrize("name", ["out.db3", "out", "out.mcap"])
def test_a_full_disk_gets_one_message_and_leaves_nothing(tmp_path, name):
    write_npz(MOTION, tmp_path / "log.npz")
    program = """
import resource, sys
from quat_filters.cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))
sys.exit(main(sys.argv[1:]))
"""
    words = [sys.executable, "-B", "-c", program, "run", str(tmp_path / "log.npz"), "-o", str(tmp_path / name)]
    done = subprocess.run(words, cwd=Path(qf.__file__).parents[1], capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and done.stderr.splitlines()[-1].startswith("error: "), done.stderr
    assert done.stderr.endswith("Check that its disk has room.\n")
    assert "Traceback" not in done.stderr and [file.name for file in tmp_path.iterdir()] == ["log.npz"]


@pytest.mark.parametrize("encoding", ["protobuf", "json"])
def test_an_mcap_file_of_other_messages_says_that_they_are_not_read(tmp_path, encoding):
    def record(kind, *parts):
        body = b"".join(struct.pack("<I", len(x)) + x.encode() if isinstance(x, str) else x for x in parts)
        return struct.pack("<BQ", kind, len(body)) + body

    schema, channel = record(3, b"\1\0", "Imu", encoding, ""), record(4, b"\1\0\1\0", "imu", encoding, "")
    records = record(1, "", ""), schema, channel, record(5, b"\1\0", bytes(30)), record(2, bytes(20))
    (tmp_path / "log.mcap").write_bytes(b"\x89MCAP0\r\n" + b"".join(records) + b"\x89MCAP0\r\n")
    with pytest.raises(InputError, match=f"{encoding} is not") as caught:
        load(tmp_path / "log.mcap")
    assert "workspace" not in str(caught.value)


@pytest.mark.parametrize("packet", [b"\xfe\x09" + bytes(15), b"\xfd\x09" + bytes(19)], ids=["MAVLink 1", "MAVLink 2"])
def test_a_telemetry_log_points_to_the_onboard_one(tmp_path, packet):
    (tmp_path / "flight").write_bytes(10 * (struct.pack(">Q", 17 * 10**14) + packet))
    with pytest.raises(InputError, match=r"tlog.*onboard log"):
        load(tmp_path / "flight")
