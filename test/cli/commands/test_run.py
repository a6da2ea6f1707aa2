import subprocess
import sys
from io import StringIO
from pathlib import Path

import numpy as np
import pytest
from log_files import EPOCH, Bag, G, rocking, table, tilt_error

import quat_filters as qf
from quat_filters.cli.main import main
from quat_filters.recordings.npz import write_npz

MOTION = rocking(200)
HALF = np.sqrt(0.5)


def run(*words):
    return main(["run", *map(str, words)])


def rows(text):
    return np.loadtxt(StringIO(text), delimiter=",", skiprows=1)


def topics_of(path):
    from rosbags.highlevel import AnyReader

    found = {}
    with AnyReader([path]) as reader:
        for link, _, data in reader.messages():
            found.setdefault(link.topic, []).append(reader.deserialize(data, link.msgtype))
    return found


def parts(value, names="xyzw"):
    return [getattr(value, name) for name in names]


@pytest.fixture
def log(tmp_path):
    write_npz(MOTION, tmp_path / "log.npz")
    return tmp_path / "log.npz"


@pytest.fixture
def with_bags():
    pytest.importorskip("rosbags")


def test_results_go_to_standard_output_and_events_to_standard_error(log, capsys):
    assert run(log) == 0
    out, err = capsys.readouterr()
    assert out.startswith("t,qx,qy,qz,qw,")
    np.testing.assert_array_equal(rows(out)[:, 0], MOTION.t)
    assert tilt_error(rows(out)[:, 1:5], MOTION.reference.quat).max() < 2
    assert "found the tilt" in err and "\r" not in err


def test_npz_output_is_the_python_result(log, tmp_path):
    assert run(log, "--filter", "madgwick", "-o", tmp_path / "out.npz") == 0
    result, written = qf.estimate(qf.load(log), "madgwick"), dict(np.load(tmp_path / "out.npz"))
    for name in ("t", "quat", "covariance", "gyro_bias"):
        np.testing.assert_array_equal(written[name], getattr(result, name))


def test_plot_writes_a_png(log, tmp_path):
    pytest.importorskip("matplotlib")
    assert run(log, "--plot", tmp_path / "plot.png") == 0
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_flags_hold_over_later_configs_over_earlier_ones_over_the_log(tmp_path, capsys):
    pytest.importorskip("yaml")
    level = {"t": [0, 0.01], "gyr": np.zeros((2, 3)), "acc": [[0, 0, G]] * 2}
    np.savez(tmp_path / "log.npz", **level, parameters='{"initial_yaw": 0.1}')
    for name, yaw in (("a", 0.2), ("b", 0.3)):
        (tmp_path / name).write_text(f"initial_yaw: {yaw}")
    words = ["--param", "initial_yaw:=0.4", "--config", tmp_path / "a", "--config", tmp_path / "b"]
    for given, yaw in ((words[:0], 0.1), (words[2:4], 0.2), (words[2:], 0.3), (words, 0.4)):
        assert run(tmp_path / "log.npz", *given) == 0
        assert rows(capsys.readouterr().out)[-1, 7] == pytest.approx(yaw)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.bag"], "no file"),
        (["empty.bag"], "is empty"),
        (["cut.npz"], "truncated"),
        (["cut.bag"], "truncated"),
        (["log"], "no sensor_msgs/Imu"),
        (["log.npz", "--param", "use_mga=false"], "Did you mean 'use_mag'"),
        (["log.npz", "--param", "gnss_delay=9"], "from 0 to 2"),
        (["log.npz", "--filter", "eksf"], "Choose from eskf"),
        (["log.npz", "--unit", "gyro=furlong"], "rad/s, deg/s"),
        (["log.npz", "--config", "missing.yaml"], "no config file"),
        (["log.npz", "-o", "log.npz"], "overwrite the input"),
        (["log.npz", "-o", "out.bag"], ".mcap"),
        (["log.npz", "-o", "nowhere/out.csv"], "no folder"),
        (["log.npz", "cut.npz"], "-o FOLDER"),
    ],
)
def test_bad_input_gets_one_message(words, cause, log, tmp_path, monkeypatch, capsys, with_bags):
    monkeypatch.chdir(tmp_path)
    Path("empty.bag").touch()
    Path("cut.npz").write_bytes(log.read_bytes()[:500])
    Path("cut.bag").write_bytes(b"#ROSBAG V2.0\nE\0\0")
    if words == ["log"]:
        bag = Bag()
        bag.add("/cmd_vel", 1, bag.twist(1)).write(tmp_path)
    assert run(*words) == 2
    out, err = capsys.readouterr()
    assert not out and cause in err and err.count("\n") == 1


def test_no_name_from_the_input_reaches_the_csv(tmp_path, capsys):
    text = table("t,=1+1 gx,=1+1 gy,=1+1 gz,ax,ay,az", MOTION.t, MOTION.gyro, MOTION.accel)
    (tmp_path / "=1+1.csv").write_text(text)
    assert run(tmp_path / "=1+1.csv", "--unit", "gyro=rad/s") == 0
    assert "=" not in capsys.readouterr().out


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_input_does_not_stop_the_others(log, tmp_path, jobs):
    (tmp_path / "other").mkdir()
    write_npz(rocking(50), tmp_path / "other/log.npz")
    words = ["run", log, "missing.npz", tmp_path / "other/log.npz", "--jobs", str(jobs), "-o", tmp_path / "out"]
    done = subprocess.run(
        [sys.executable, "-m", "quat_filters", *words],
        cwd=Path(qf.__file__).parents[1],
        capture_output=True,
        timeout=90,
    )
    assert done.returncode == 2 and b"1 of 3 inputs failed: missing.npz" in done.stderr
    lengths = {file.name: len(rows(file.read_text())) for file in (tmp_path / "out").iterdir()}
    assert lengths == {f"{tmp_path.name}_log.csv": 200, "other_log.csv": 50}


def test_a_small_run_imports_nothing_heavy(log):
    script = "import sys; from quat_filters.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    words = [sys.executable, "-c", script, "run", log, "-o", log.with_suffix(".csv")]
    done = subprocess.run(words, cwd=Path(qf.__file__).parents[1], capture_output=True, text=True, timeout=60)
    assert "numpy" in done.stdout.split()
    assert not {"numba", "rosbags", "matplotlib", "yaml", "tqdm"} & set(done.stdout.split())


@pytest.fixture
def mounted(tmp_path, with_bags):
    """A level robot whose IMU lies on its side."""
    bag = Bag()
    bag.add("/tf_static", 1, bag.links(("base_link", "imu_link", (HALF, 0, 0, HALF))))
    for stamp in range(EPOCH * 10**9 + 7, (EPOCH + 1) * 10**9, 10**7):
        bag.add("/imu", stamp, bag.imu(stamp, gyro=(0, 0.001, 0), accel=(0, G, 0)))
    return bag.write(tmp_path)


def test_a_bag_has_the_inputs_stamps_and_no_second_parent(mounted, tmp_path, capsys):
    for _ in range(2):  # The second replaces the first.
        assert run(mounted, "-o", tmp_path / "out") == 0
    found = topics_of(tmp_path / "out")
    assert [message.header.stamp.nanosec for message in found["/imu/data"]] == list(range(7, 10**9, 10**7))
    imu, link = found["/imu/data"][-1], found["/tf"][-1].transforms[0]
    assert (imu.header.frame_id, link.header.frame_id, link.child_frame_id) == ("imu_link", "odom", "imu_link_attitude")
    assert parts(imu.orientation) == parts(link.transform.rotation) == pytest.approx([HALF, 0, 0, HALF], abs=2e-3)
    assert imu.orientation_covariance[0] > 0 and imu.angular_velocity_covariance[4] == 2
    assert "imu_link_attitude" in capsys.readouterr().err
    assert run(mounted) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith(f"{EPOCH}.000000007,")


def test_a_bag_follows_the_publishing_parameters(mounted, tmp_path):
    values = "base_frame=base_link remove_gravity_vector=true reverse_tf=true tf_rate=10 initial_yaw=1 world_frame=ned"
    assert run(mounted, *(f"--param={value}" for value in values.split()), "-o", tmp_path / "out.mcap") == 0
    found = topics_of(tmp_path / "out.mcap")
    imu, link = found["/imu/data"][90], found["/tf"][-1].transforms[0]
    assert (imu.header.frame_id, link.header.frame_id, link.child_frame_id) == ("base_link", "base_link", "odom")
    assert len(found["/tf"]) == 10
    assert parts(link.transform.rotation) == pytest.approx(np.multiply(parts(imu.orientation), [-1, -1, -1, 1]))
    assert parts(imu.angular_velocity, "xyz") == pytest.approx([0, 0, 0.001], abs=1e-9)
    assert parts(imu.linear_acceleration, "xyz") == pytest.approx([0, 0, 0], abs=0.01)
    assert np.diag(imu.angular_velocity_covariance.reshape(3, 3)) == pytest.approx([1, 3, 2])


def test_a_bag_has_the_calibrated_readings_and_no_nan(tmp_path, with_bags):
    gyro = np.array([[0, 0, 0], [np.nan, 0, 0], [0, 0, 0]])
    np.savez(tmp_path / "log.npz", t=[1, 1.01, 1.02], gyr=gyro, acc=[[0.5, 0, G]] * 3)
    assert run(tmp_path / "log.npz", "--param", "accel_bias=0.5,0,0", "-o", tmp_path / "out.db3") == 0
    imu = topics_of(tmp_path / "out.db3")["/imu/data"][1]
    assert (imu.angular_velocity.x, imu.angular_velocity_covariance[0]) == (0, -1)
    assert parts(imu.linear_acceleration, "xyz") == [0, 0, G]


def test_the_husky_bag_gives_the_devices_tilt_and_the_same_rows_in_each_format(shared, tmp_path, capsys, with_bags):
    source = shared / "logs/bags/husky_gnss.bag"
    assert run(source) == 0
    text = capsys.readouterr().out
    device = np.array([parts(message.orientation) for message in topics_of(source)["/imu/data"]])
    error = tilt_error(rows(text)[:, 1:5], device)[rows(text)[:, 0] > rows(text)[0, 0] + 10]
    assert np.sqrt(np.mean(error**2)) < 0.6
    for form in ("sqlite3", "mcap"):
        words = ["--src", source, "--dst", tmp_path / form, "--dst-storage", form]
        subprocess.run([sys.executable, "-m", "rosbags.convert", *words], check=True, timeout=90)
        assert run(tmp_path / form) == 0
        assert capsys.readouterr().out.splitlines() == text.splitlines()


def test_every_real_log_replays_at_its_defaults(shared, capsys, with_bags):
    paths = [*(shared / "logs/bags").iterdir(), *(shared / "logs/tables").iterdir()]
    assert len(paths) >= 10
    for path in paths:
        assert run(path) == 0
        out, err = capsys.readouterr()
        claimed = np.isfinite(rows(out)[:, 1]).mean()
        if "no_gravity" in path.name:
            assert claimed == 0 and "gravity is missing" in err
        else:
            assert claimed > 0.99


@pytest.mark.filterwarnings("ignore::quat_filters.errors.InputWarning")
@pytest.mark.parametrize("name", ["ximu3", "xsens.txt"])
def test_tilt_agrees_with_the_quaternion_in_a_real_table(shared, name):
    recording = qf.load(shared / "logs/tables" / name)
    error = tilt_error(qf.estimate(recording).quat, recording.reference.quat)[recording.t > recording.t[0] + 2]
    assert np.sqrt(np.mean(error**2)) < 3
