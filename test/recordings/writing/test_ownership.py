from pathlib import Path

import pytest
from log_files import Bag, rocking, table

from quat_filters.cli.main import main
from quat_filters.recordings.bags.writer import write_recording_bag
from quat_filters.recordings.npz import write_npz

pytest.importorskip("rosbags")

MOTION = rocking(30)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def field_day(tmp_path, monkeypatch):
    """Recordings of every kind. The bag has only the topic that `run` writes too."""
    monkeypatch.chdir(tmp_path)
    bag = Bag()
    bag.add("/imu/data", 5, bag.imu(5)).write(tmp_path).rename("field_day")
    for name in ("a.mcap", "log.mcap"):
        write_recording_bag(MOTION, name)
    write_npz(MOTION, "a.npz")
    Path("a.csv").write_text(table("t,gx,gy,gz,ax,ay,az", MOTION.t, MOTION.gyro, MOTION.accel))


@pytest.mark.parametrize(
    "line",
    [
        "run a.mcap -o field_day/",
        "run log.mcap --format mcap -o field_day",
        "run -o a.mcap log.mcap",
        "run -o a.csv log.mcap",
        "run -o a.npz log.mcap",
        "run a.mcap -o ./",
        "simulate static --duration 1 -o field_day",
        "calibrate -o a.mcap log.mcap",
        "allan log.mcap -o field_day/metadata.yaml",
    ],
)
def test_a_recording_is_never_replaced(line, capsys):
    before = contents()
    assert main(line.split()) == 2
    assert "is not replaced" in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize("name", ["out.csv", "out.npz", "out.mcap", "out.db3", "out"])
def test_an_earlier_result_is_replaced(name):
    assert main(["run", "a.npz", "-o", name]) == 0
    before = contents()
    assert main(["run", "a.npz", "--param", "yaw_offset=1", "-o", name]) == 0
    assert contents().keys() == before.keys() and contents() != before


def test_a_recording_that_was_moved_into_a_result_keeps_it_from_being_replaced():
    assert main(["run", "a.npz", "-o", "out"]) == 0
    Path("field_day/log.mcap").rename("out/log.mcap")
    assert main(["run", "a.npz", "-o", "out"]) == 2
    assert Path("out/log.mcap").exists()
