"""`run --at`. The sensor rolls as 0.6 sin(2t), so the right attitude is known at any time."""

import numpy as np
import pytest
from log_files import EPOCH, Bag, rocking, table

from quat_filters import Recording, Result
from quat_filters.cli.main import main
from quat_filters.replay.resampling import resampled

MOTION = rocking()
TIMES = np.array([1.2345, 0.5055, 3.0005])
NANOSECONDS = [EPOCH * 10**9 + round(t * 1e9) + 7 for t in TIMES]
DECIMALS = [f"{each // 10**9}.{each % 10**9:09}" for each in NANOSECONDS]


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QUAT_FILTERS_NUMBA", "0")
    (tmp_path / "imu.csv").write_text(table("t,gx,gy,gz,ax,ay,az", EPOCH + MOTION.t, MOTION.gyro, MOTION.accel))

    def rows(*words, log="imu.csv", status=0):
        assert main(["run", str(log), "--at", *words]) == status
        said = capsys.readouterr()
        return [line.split(",") for line in said.out.splitlines()[1:]], said.err

    return rows


def assert_rolls(rows, times=TIMES):
    np.testing.assert_allclose([float(row[0]) - EPOCH for row in rows], times, atol=1e-6)
    np.testing.assert_allclose([float(row[5]) for row in rows], 0.6 * np.sin(2 * times), atol=0.02)


FILES = {
    "seconds": "\n".join(DECIMALS),
    "with names": "# colour images\n# timestamp filename\n" + "".join(f"{x} rgb/{x}.png\n" for x in DECIMALS),
    "nanoseconds": "#timestamp [ns],filename\r\n" + "".join(f"{x},{x}.png\r\n" for x in NANOSECONDS),
    "a later column": "image;time\n" + "".join(f"a.jpg;{x.replace('.', ',')}\n;\n" for x in DECIMALS),
    "two columns": "seq,stamp.sec,stamp.nanosec\n" + "".join(f"1,{x.replace('.', ',')}\n" for x in DECIMALS),
}


@pytest.mark.parametrize("name", FILES)
def test_a_files_times_come_back_in_its_order_and_to_the_nanosecond(run, tmp_path, name):
    (tmp_path / "times.txt").write_text(FILES[name])
    rows, _ = run("times.txt")
    assert_rolls(rows)
    assert [row[0] for row in rows] == DECIMALS


def test_a_row_without_a_time_is_not_dropped_in_silence(run, tmp_path):
    (tmp_path / "times.csv").write_text(f"image,time\na.jpg,n/a\nb.jpg,{DECIMALS[0]}\nc.jpg,{EPOCH + 9}\n")
    rows, said = run("times.csv")
    assert "at line 2" in said and "1 of 2 times lie outside" in said and rows[1][1] == "nan"


def test_dates_and_the_names_of_files(run, tmp_path):
    (tmp_path / "times.txt").write_text("".join(f"2023-11-14 22:13:{20 + t:.6f}\n" for t in TIMES))
    assert_rolls(run("times.txt")[0])
    (tmp_path / "images").mkdir()
    for stamp in NANOSECONDS:
        (tmp_path / "images" / f"{stamp // 1000}.png").touch()
    rows, said = run("images")
    assert_rolls(rows, np.sort(TIMES))
    assert "in us" in said


@pytest.mark.parametrize("form", ["ros1", "mcap"])
def test_a_topics_stamps_and_not_its_times_of_recording(run, tmp_path, form):
    pytest.importorskip("rosbags")
    bag = Bag(form).add_motion(MOTION)
    scan = bag.define("lidar_msgs/msg/Scan", "std_msgs/Header header; float32 range")
    for stamp in sorted(NANOSECONDS):
        bag.add("/scan", stamp + 10**8, scan(bag.header(stamp, "lidar"), 1.0)).add(
            "/shutter", stamp, bag.new("Bool", True)
        )
    path = bag.write(tmp_path)
    assert [row[0] for row in run("scan", log=path)[0]] == sorted(DECIMALS)
    rows, said = run(f"{path}:/shutter")
    assert_rolls(rows, np.sort(TIMES))
    assert "time of their recording" in said
    assert "Did you mean '/scan'" in run("/scans", log=path, status=2)[1]
    run("/scan", "-o", "scans.mcap", log=path)
    assert [row[0] for row in run("scans.mcap:/imu/data")[0]] == sorted(DECIMALS)


@pytest.mark.parametrize(
    ("text", "said"), [("1\n2\n", "one clock"), ("time\n", "no times"), (f"{EPOCH},5\n", "one number or two")]
)
def test_times_that_cannot_be_used_are_refused(run, tmp_path, text, said):
    (tmp_path / "times.csv").write_text(text)
    assert said in run("times.csv", status=2)[1]
    assert "overwrite the input" in run("times.csv", "-o", "times.csv", status=2)[1]


def test_it_is_slerp_and_makes_nothing_up_in_a_gap_or_beyond_the_ends():
    transform = pytest.importorskip("scipy.spatial.transform")
    t = np.array([0.1, 0.2, 0.3, 0.4, 2.0, 2.1, 2.2, 2.3])
    turns, zeros = transform.Rotation.random(8, random_state=1), np.zeros((8, 3))
    quat = turns.as_quat() * np.resize([1, -1], (8, 1))
    at = np.array([0.05, 0.1, 0.125, 0.4, 1.0, 2.07, 2.3, 2.31])
    result = Result(t, quat, np.zeros((8, 3, 3)), zeros, [])
    found = resampled(Recording(t, zeros, zeros), result, np.rint(at * 1e9).astype(np.int64))[1].quat
    known = np.isfinite(found[:, 0])
    assert at[~known].tolist() == [0.05, 1.0, 2.31]
    assert (
        transform.Slerp(t, turns)(at[known]).inv() * transform.Rotation.from_quat(found[known])
    ).magnitude().max() < 1e-9
