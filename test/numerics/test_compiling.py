"""When code is compiled, and what happens when that fails. Each case is a fresh process with a cache of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import quat_filters
from quat_filters.cli.main import main
from quat_filters.numerics import can_compile

pytestmark = pytest.mark.skipif(not can_compile(), reason="it needs Numba")

ADDER = """
import dataclasses, sys
from quat_filters.numerics import Workload, entry, pack

@dataclasses.dataclass
class Sum:
    total: float = 0.0

@entry
def add(state, count):
    for number in range(count):
        state.total += number

for count in map(int, sys.argv[1:]):
    workload = Workload("sum", add, Sum())
    compiles = workload.repays_compiling(count)
    state = pack(Sum()) if compiles else Sum()
    add(state, count)
    workload.add(count)
    assert state.total == count * (count - 1) / 2
    print("compiled" if compiles else "plain")
"""

TURN = """
import sys
import numpy as np
import quat_filters as qf

t = np.arange(3001) / 100
gyro, accel = np.outer(t > 28, (0, 0, 0.5)), np.tile((0, 0, 9.81), (len(t), 1))

def has_turned_a_radian(quat):
    assert abs(2 * np.arctan2(quat[2], quat[3]) - 1) < 0.02

def replay():
    has_turned_a_radian(qf.estimate(qf.Recording(t, gyro, accel)).quat[-1])

def stream():
    estimator = qf.Estimator()
    has_turned_a_radian([estimator.add_imu(*sample) for sample in zip(t, gyro, accel)][-1].quat)
"""


@pytest.fixture
def python(tmp_path):
    def run(program, *arguments, numba=""):
        script = tmp_path / "script.py"
        if not script.exists():  # Numba compiles a file anew once it has been touched.
            script.write_text(program)
        environment = {
            **os.environ,
            "NUMBA_CACHE_DIR": str(tmp_path),
            "QUAT_FILTERS_NUMBA": numba,
            "PYTHONPATH": str(Path(quat_filters.__file__).parents[1]),
        }
        command = [sys.executable, "-W", "always::RuntimeWarning", script, *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return run


TEN_MINUTES = 120_000


def test_compiles_once_the_work_adds_up_and_later_loads_for_less(python):
    ways, said = python(ADDER, *[TEN_MINUTES] * 6, 10)
    assert ways[:4] == ["plain"] * 4 and ways[5:] == ["compiled"] * 2 and said.count("Compiling") == 1
    assert python(ADDER, 10, TEN_MINUTES) == (["plain", "compiled"], "")


def test_the_work_of_earlier_runs_counts_but_a_short_run_never_waits(python):
    assert [python(ADDER, 2 * TEN_MINUTES) for _ in range(2)] == [(["plain"], "")] * 2
    assert python(ADDER, 1000) == (["plain"], "")
    assert python(ADDER, 2 * TEN_MINUTES)[0] == ["compiled"]


def test_a_replay_leaves_its_time_for_later_runs(python, tmp_path):
    python(TURN + "from quat_filters.numerics import payback; payback._REPAYS_LOADING = 0; replay()")
    (times,) = tmp_path.rglob("plain_seconds")
    assert float(times.read_text()) > 0


@pytest.mark.parametrize(("pattern", "cut"), [("*.nbc", False), ("*.nbi", True)], ids=["flipped bits", "cut short"])
def test_a_damaged_cache_is_compiled_again_and_then_whole(python, tmp_path, pattern, cut):
    python(ADDER, 10, numba="1")
    (file,) = tmp_path.rglob(pattern)
    data = file.read_bytes()
    file.write_bytes(data[:500] + bytes(byte ^ 1 for byte in data[500:]) * (not cut))
    ways, said = python(ADDER, TEN_MINUTES)
    assert ways == ["compiled"] and "Compiling" in said and "Warning" not in said
    assert python(ADDER, TEN_MINUTES) == (["compiled"], "")


def test_loading_never_compiles_even_where_the_code_is_another_processors(python, monkeypatch):
    program = (
        ADDER + "from quat_filters.numerics import load_cached; print(load_cached(add.__wrapped__, pack(Sum()), 1))"
    )
    assert python(program) == (["False"], "")
    python(program, 10, numba="1")
    assert python(program) == (["True"], "")
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert python(program) == (["False"], "")


def test_the_command_says_why_it_cannot_compile(monkeypatch, capsys):
    monkeypatch.setenv("QUAT_FILTERS_NUMBA", "0")
    assert main(["compile"]) == 2
    assert "QUAT_FILTERS_NUMBA" in capsys.readouterr().err


def test_the_variable_forces_and_forbids(python):
    assert python(ADDER, 10, numba="1")[0] == ["compiled"]
    assert python(ADDER, 1_000_000, numba="0") == (["plain"], "")


def test_a_first_answer_does_not_even_import_numba(python):
    assert python(TURN + "replay(); stream(); print('numba' in sys.modules)") == (["False"], "")


@pytest.mark.parametrize(
    ("breakage", "calls"),
    [
        ("import numba.core.codegen as c; del c.JITCodeLibrary", "replay(); stream()"),
        ("import numba.core.compiler as c; c.Compiler.define_pipelines = None", "stream(); replay()"),
    ],
    ids=["a name is gone", "a method has changed"],
)
def test_a_changed_numba_costs_one_warning(python, breakage, calls):
    _, said = python(f"{TURN}\nimport numba; {breakage}; {calls}", numba="1")
    assert said.count("RuntimeWarning: Numba cannot compile") == 1


@pytest.mark.parametrize(("period", "compiles"), [(0.01, "True"), (1e-6, "False")], ids=["from a file", "live"])
def test_a_stream_stops_to_compile_only_if_it_is_ahead_of_real_time(python, period, compiles):
    program = f"""
from unittest import mock
import quat_filters as qf

with mock.patch("quat_filters.numerics.payback._REPAYS_COMPILING", 0.2):
    estimator = qf.Estimator("madgwick")
    with mock.patch("quat_filters.estimation.engine.Engine.fill_cache") as compile:
        for sample in range(10_001):
            estimator.add_imu(sample * {period}, (0, 0, 0), (0, 0, 9.81))
print(compile.called)
"""
    assert python(program)[0] == [compiles]
