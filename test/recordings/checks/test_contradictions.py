"""Each fault is made from a sound log. The flag that is named must give that log back."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from log_files import G, waved

import quat_filters as qf
from quat_filters import simulation
from quat_filters.recordings.checks.contradictions import contradictions
from quat_filters.recordings.npz import write_npz
from quat_filters.recordings.recording import Origin

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation
pytestmark = pytest.mark.filterwarnings("error")

SOUND = waved(800)
ATTITUDE = Rotation.from_quat(SOUND.reference.quat)
TO_NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


def with_reference(quat):
    return {"reference": replace(SOUND.reference, quat=quat)}


@pytest.mark.parametrize(
    ("change", "flags"),
    [
        ({"gyro": np.degrees(SOUND.gyro)}, "--unit gyro=deg/s"),
        ({"gyro": 4 * SOUND.gyro}, "--unit gyro=0.25"),
        ({"gyro": SOUND.gyro * [1, -1, -1]}, "--axes gyro=x,-y,-z"),
        ({"gyro": np.degrees(SOUND.gyro[:, [1, 2, 0]])}, "--unit gyro=deg/s --axes gyro=z,x,y"),
        ({"accel": SOUND.accel / G}, "--unit accel=g"),
        (with_reference(np.roll(SOUND.reference.quat, 1, axis=1)), "--axes reference=wxyz"),
        (with_reference(ATTITUDE.inv().as_quat()), "--axes reference=inverse"),
        (with_reference((TO_NED * ATTITUDE).as_quat()), "--axes reference=ned"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_named_flag_mends_the_log(tmp_path, change, flags):
    write_npz(replace(SOUND, **change), tmp_path / "log.npz")
    with pytest.warns(qf.InputWarning, match=re.escape(flags)):
        qf.load(tmp_path / "log.npz")
    words = shlex.split(flags)
    keywords = {
        {"--unit": "units", "--axes": "axes"}[x]: dict([y.split("=")])
        for x, y in zip(words[::2], words[1::2], strict=True)
    }
    mended = qf.load(tmp_path / "log.npz", **keywords)
    np.testing.assert_allclose([mended.gyro, mended.accel], [SOUND.gyro, SOUND.accel], atol=1e-9)
    assert (Rotation.from_quat(mended.reference.quat) * ATTITUDE.inv()).magnitude().max() < 1e-9


@pytest.mark.parametrize(
    "name", ["static", "hand_held", "coordinated_turn", "take_off", "multirotor", "ground_vehicle", "spacecraft"]
)
def test_sound_motion_contradicts_nothing(name):
    assert contradictions(simulation.scenario(name, rate=25)) == []


def test_glitches_and_a_true_fast_spin_are_not_taken_for_degrees():
    gyro = SOUND.gyro.copy()
    gyro[::150, 1] = 1e6
    assert contradictions(replace(SOUND, gyro=gyro)) == []
    drive = simulation.scenario("dual_antenna", duration=30, rate=10)
    drive.gyro[::17, 0] = -7
    assert contradictions(replace(drive, reference=None)) == []
    t, accel = np.arange(2000) / 100, np.tile([-3.0, 0, G], (2000, 1))
    assert contradictions(qf.Recording(t, np.tile([0, 0, 12.0], (2000, 1)), accel)) == []


def test_a_cars_gyro_in_degrees_is_found_without_a_reference():
    drive = simulation.scenario("ground_vehicle", rate=50)
    (found,) = contradictions(replace(drive, gyro=np.degrees(drive.gyro), reference=None))
    assert found.remedy.endswith("--unit gyro=deg/s")


def test_degrees_are_found_on_a_straight_road():
    t = np.arange(3000) / 50
    pitch = np.radians(0.6) * np.sin(1.7 * t)  # the suspension
    gyro = np.outer(np.gradient(pitch, t), [0, 1, 0])
    accel = G * np.column_stack([-np.sin(pitch), 0 * t, np.cos(pitch)])
    assert contradictions(qf.Recording(t, gyro, accel)) == []
    (found,) = contradictions(qf.Recording(t, np.degrees(gyro), accel))
    assert found.remedy.endswith("--unit gyro=deg/s")


def test_counts_at_rest_are_not_given_a_unit_that_nothing_shows():
    counts = (20 * np.random.default_rng(0).normal(size=(800, 3)) + [-35, 12, 9]).round()
    for gyro, units in ((counts, {}), (np.radians(counts), {"gyro": "deg/s"})):
        (found,) = contradictions(qf.Recording(SOUND.t, gyro, np.tile([0, 0, G], (800, 1)), origin=Origin(units=units)))
        assert found.remedy.endswith("--unit gyro=RAD_PER_S_OF_A_COUNT")


def test_a_wrong_sample_rate_is_found():
    (found,) = contradictions(replace(SOUND, t=SOUND.t / 2.6, origin=Origin(units={"time": "s"})))
    assert float(re.search(r"gyro=(\S+)", found.remedy)[1]) == pytest.approx(2.6, rel=0.1) and "--rate" in found.remedy


def test_a_calibration_that_mends_the_unit_is_believed():
    assert contradictions(replace(SOUND, accel=SOUND.accel / G), {"accel_matrix": G * np.eye(3)}) == []


def test_shaking_does_not_pass_for_gravity(tmp_path):
    shaking = np.sin(np.outer(SOUND.t, [11, 13, 17])) * 7
    write_npz(replace(SOUND, accel=shaking, reference=None), tmp_path / "log.npz")
    with pytest.warns(qf.InputWarning, match="Gravity is missing|gravity has not been removed"):
        qf.load(tmp_path / "log.npz")
    write_npz(replace(SOUND, accel=shaking * np.sin(0.7 * SOUND.t)[:, None] ** 2), tmp_path / "log.npz")
    with pytest.warns(qf.InputWarning, match="Gravity is missing"):
        assert np.isnan(qf.estimate(qf.load(tmp_path / "log.npz")).quat).all()
