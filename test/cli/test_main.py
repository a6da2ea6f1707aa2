"""What holds for every command: what is said first and last, how a question is asked, and how it ends."""

import shlex
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from log_files import G, rocking, table

import quat_filters as qf
from quat_filters.cli.main import main
from quat_filters.recordings.npz import write_npz

MOTION = rocking(600)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", ["run", "compare", "inspect"])
def test_a_contradiction_is_said_before_what_was_inferred(command, capsys):
    Path("log.csv").write_text(table("t,gx (rad/s),gy,gz,ax,ay,az", MOTION.t, np.degrees(MOTION.gyro), MOTION.accel))
    assert main([command, "log.csv"]) == 0
    out, err = capsys.readouterr()
    first = out.splitlines()[1] if command == "inspect" else err.splitlines()[0]
    assert "its unit is deg/s" in first and "--unit gyro=deg/s" in out + err


@pytest.mark.parametrize("command", ["run", "compare"])
@pytest.mark.parametrize(
    ("change", "words", "cause"),
    [
        ({"accel": MOTION.accel / G}, [], "--unit accel=g"),
        ({"accel": MOTION.accel * 0}, [], "Gravity is missing"),
        ({"streams": {}}, ["--param", "require_heading=true"], "require_heading"),
        ({"gyro": MOTION.gyro * np.nan}, [], "NaN"),
    ],
)
def test_without_any_attitude_the_last_line_says_why(command, change, words, cause, capsys):
    write_npz(replace(MOTION, **change), "log.npz")
    assert main([command, "log.npz", *words]) == 0
    last = capsys.readouterr().err.splitlines()[-1]
    assert "No attitude is claimed for 600 of 600" in last and cause in last


@pytest.mark.parametrize("words", [["-o", "out.csv"], ["-o", "out/"]])
def test_one_message_has_a_whole_command_that_a_shell_takes(words, capsys):
    name = "it's $(a) log.txt"
    Path(name).write_text(table("", MOTION.accel * 1670, MOTION.gyro, 10**7 * np.arange(600)))
    assert main(["run", name, "--filter", "madgwick", *words]) == 2
    (line,) = (line for line in capsys.readouterr().err.splitlines() if "  quat-filters run" in line)
    command = shlex.split(line.partition("quat-filters")[2])
    assert {name, "madgwick", "time=7", "accel=1,2,3", "gyro=4,5,6"} <= set(command)
    assert main(command) == 0
    assert len(list(Path().rglob("*.csv"))) == 1


def test_inspect_goes_on_where_a_unit_is_open(capsys):
    noise = np.random.default_rng(0).normal(0, 0.02, (2, 600, 3))
    Path("log.csv").write_text(table("t,gx,gy,gz,ax,ay,az", MOTION.t, noise[0], noise[1] + [0, 0, G]))
    assert main(["inspect", "log.csv"]) == 0
    assert "--unit gyro=rad/s" in capsys.readouterr().out.partition("What to change")[2]


@pytest.mark.parametrize("words", [["run"], ["run", "missing", "-o", "out"], ["inspect"], ["inspect", "x"]])
def test_no_name_reaches_the_terminal_with_its_escape_codes(words, capsys):
    header = ",".join(f"\x1b[2J{name} g{axis}" for name in ("one", "two") for axis in "xyz")
    Path(name := "\x1b]0;log\x07.csv").write_text(
        table(f"t,{header},ax,ay,az", MOTION.t, *[MOTION.gyro] * 2, MOTION.accel)
    )
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main([words[0], *words[1:2], name, *words[2:]]))
    assert "".join(capsys.readouterr()).replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "words", [["a.npz", "-o", "out/bag"], ["a.npz", "b.npz", "--jobs", "2", "--format=mcap", "-o", "out"]]
)
def test_sigterm_leaves_nothing_partial(words, monkeypatch):
    pytest.importorskip("rosbags")
    monkeypatch.setenv("PYTHONPATH", str(Path(qf.__file__).parents[1]))
    monkeypatch.setenv("QUAT_FILTERS_NUMBA", "0")
    for name in ("a.npz", "b.npz"):
        write_npz(replace(rocking(8000), streams={}), name)
    Path("out").mkdir()
    process = subprocess.Popen([sys.executable, "-m", "quat_filters", "run", "--filter", "madgwick", *words])
    try:
        deadline = time.monotonic() + 60
        while not any(Path("out").glob(".partial-*/*")) and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.005)
        process.terminate()
        assert process.wait(60) == 128 + signal.SIGTERM
    finally:
        process.kill()
    assert not any(Path("out").glob(".partial-*"))
