"""A command is offered only if physics bears it out, and following it gives the log's own numbers."""

import re

import numpy as np
import pytest
from log_files import EPOCH, G, table, waved

from quat_filters import InputError, InputWarning, load
from quat_filters.estimation.inputs.sources import Source

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation
pytestmark = pytest.mark.filterwarnings("error", "ignore::quat_filters.errors.InputWarning")

MOTION = waved(600)
T, GYRO, ACCEL, QUAT = MOTION.t, MOTION.gyro, MOTION.accel, MOTION.reference.quat
NOISE = np.random.default_rng(0).normal(size=(3, len(T), 3))
FIELD = MOTION.streams[Source.MAGNETOMETER].values / 44.7e-6 + 0.003 * NOISE[2]  # of length 1
ANGLES = Rotation.from_quat(QUAT).as_euler("xyz", degrees=True)
FLAGS = np.tile([4, 9, 1], (len(T), 1)) + (NOISE[0] > 2)
AT_REST = 0.01 * NOISE[1] + [0, 0, G]
NAMED = "time,gx,gy,gz,ax,ay,az"


def refusal(tmp_path, header, *columns):
    """Return the message, and the flags of the command in it."""
    (tmp_path / "log.csv").write_text(table(header, *columns))
    with pytest.raises(InputError) as caught:
        load(tmp_path / "log.csv")
    return str(caught.value), " ".join(str(caught.value).partition("\n  quat-filters run ")[2].split()[1:])


@pytest.mark.parametrize(
    ("columns", "gyro", "accel"),
    [
        ((FLAGS, ANGLES, ACCEL, GYRO), "11,12,13", "8,9,10"),
        ((FIELD, np.degrees(GYRO), ACCEL), "5,6,7", "8,9,10"),
        ((QUAT, ACCEL / G + 0.002 * NOISE[1], GYRO), "9,10,11", "6,7,8"),
    ],
    ids=["flags and angles", "a field", "a quaternion"],
)
def test_the_sensors_are_found_among_other_columns(tmp_path, columns, gyro, accel):
    message, flags = refusal(tmp_path, "", T, *columns)
    assert flags == f"--columns gyro={gyro} --columns accel={accel} --columns time=1"
    assert "explain how the sensor turns" in message


@pytest.mark.parametrize(
    ("header", "columns", "said"),
    [
        ("time,ax,ay,az,a,b,c", (ACCEL, ANGLES), "no gyro, for which angles cannot stand in"),
        ("time,ax,ay,az,a,b,c", (ACCEL, FIELD), "no gyro"),
        ("time,gx,gy,gz,a,b,c", (GYRO, FLAGS), "No three neighbouring columns"),
        ("", (AT_REST, 0.002 * NOISE[0]), "tilts too little.*--columns accel=2,3,4"),
        ("", (GYRO, FIELD, ACCEL / G + 0.002 * NOISE[1]), "whether the accelerometer is 5,6,7 or 8,9,10"),
        (f"{NAMED},mx,my,mz", (FIELD, 1670 * ACCEL, GYRO), "gyro does not fit.*--columns gyro=mx,my,mz"),
    ],
    ids=["angles", "a field", "flags", "at rest", "g or a field", "swapped"],
)
def test_what_physics_does_not_bear_out_is_not_offered(tmp_path, header, columns, said):
    message, flags = refusal(tmp_path, header, T, *columns)
    assert re.search(said, message) and not flags


@pytest.mark.parametrize(
    ("gyro", "unit"),
    [
        (0.08 * NOISE[0] + [0.03, -0.02, 0.1], "deg/s"),
        (0.005 * NOISE[0] + [0.2, -0.1, 0.1], "deg/s"),
        (0.002 * NOISE[0] + [0.03, -0.02, 0.01], "rad/s"),
        (0.02 * NOISE[0], "UNIT"),
        ((9 * NOISE[0] + [-30, 12, 5]).round(), "RAD_PER_S_OF_A_COUNT"),
    ],
)
def test_at_rest_the_noise_and_the_bias_suggest_the_unit_or_leave_it_blank(tmp_path, gyro, unit):
    message, flags = refusal(tmp_path, NAMED, T, gyro, AT_REST)
    assert flags == f"--unit gyro={unit}"
    assert ("best guess" in message, "Fill in" in message) == (unit.islower(), unit.isupper())


def test_a_swap_of_gyro_and_field_is_said_and_its_flags_mend_it(tmp_path):
    (path := tmp_path / "log.csv").write_text(table(f"{NAMED},mx,my,mz", T, FIELD, ACCEL, GYRO))
    with pytest.warns(InputWarning, match="--columns gyro=mx,my,mz --columns mag=gx,gy,gz"):
        load(path, units={"gyro": "rad/s"})
    np.testing.assert_allclose(load(path, columns={"gyro": "mx,my,mz", "mag": "gx,gy,gz"}).gyro, GYRO, atol=1e-8)


@pytest.mark.parametrize("note", ["Rate: 50 Hz", "stopped at 14:05", "12:30"])
def test_a_note_under_the_times_does_not_make_them_dates(tmp_path, note):
    (path := tmp_path / "log.csv").write_text(table(NAMED, 1e3 * (EPOCH + T), GYRO, ACCEL) + f",,,,,,\n{note},,,,,,\n")
    np.testing.assert_allclose(load(path).t - EPOCH, T, atol=1e-6)


def test_files_that_are_passed_over_are_named(tmp_path):
    (tmp_path / "imu.csv").write_text(table(NAMED, T, GYRO, ACCEL))
    (tmp_path / "base").mkdir()
    for name in ("track.pos", "rover.ubx", "base/log.nmea", "setup.png", "README.md"):
        (tmp_path / name).write_text("something")
    with pytest.warns(InputWarning, match=": base/, rover.ubx, track.pos\\. "):
        load(tmp_path)


@pytest.mark.parametrize("header", ["", NAMED])
def test_a_file_for_each_sample_is_refused_without_a_guess(tmp_path, header):
    for row in range(8):
        (tmp_path / f"{row:04}.txt").write_text(table(header, *(each[row : row + 1] for each in (T, GYRO, ACCEL))))
    with pytest.raises(InputError, match=r"a file for each sample.*columns\.$"):
        load(tmp_path)
