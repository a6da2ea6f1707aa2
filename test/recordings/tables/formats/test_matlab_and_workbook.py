import sys
from datetime import datetime, timedelta

import numpy as np
import pytest
from log_files import G, rocking

from quat_filters import InputError, load

pytestmark = pytest.mark.filterwarnings("error", "ignore::quat_filters.errors.InputWarning")

MOTION = rocking()
VARIABLES = {"time": MOTION.t, "gyr": np.degrees(MOTION.gyro), "acc": MOTION.accel / G}


def assert_motion(recording):
    np.testing.assert_allclose(recording.t - recording.t[0], MOTION.t, atol=1e-6)
    np.testing.assert_allclose([recording.gyro, recording.accel], [MOTION.gyro, MOTION.accel], atol=1e-9)


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        (VARIABLES, {}),
        (VARIABLES, {"format": "4"}),
        ({"imu": {name: values.T for name, values in VARIABLES.items()} | {"note": "x"}}, {"do_compression": True}),
        ({"Gyroscope": MOTION.gyro, "Accelerometer": MOTION.accel, "Fs": 100}, {}),
    ],
)
def test_matlab_variables_in_any_shape(tmp_path, variables, options):
    pytest.importorskip("scipy.io").savemat(tmp_path / "log.mat", variables, **options)
    assert_motion(load(tmp_path / "log.mat"))


def test_matlab_version_7_3(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "log.mat", "w", userblock_size=512) as file:
        file.update({name: np.atleast_2d(values.T) for name, values in VARIABLES.items()})
    with (tmp_path / "log.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_motion(load(tmp_path / "log.mat"))


def test_a_small_matlab_file_of_many_numbers_is_refused(tmp_path):
    bytes_ = np.zeros((3, 4_000_000), np.uint8)
    pytest.importorskip("scipy.io").savemat(tmp_path / "log.mat", {"gyr": bytes_}, do_compression=True)
    with pytest.raises(InputError, match="above the limit"):
        load(tmp_path / "log.mat")


@pytest.fixture
def workbook(tmp_path):
    """A sheet for each sensor, under a title and with dates, and one of notes."""
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Trial 3"])
    for name, unit, rows in (("Gyroscope", "deg/s", VARIABLES["gyr"]), ("Accelerometer", "g", VARIABLES["acc"])):
        sheet = book.create_sheet(name)
        for row in (["Trial 3"], [], ["Time", *(f"{axis} ({unit})" for axis in "XYZ")]):
            sheet.append(row)
        for t, row in zip(MOTION.t, rows.tolist(), strict=True):
            sheet.append([datetime(2024, 1, 2, 3, 4, 5) + timedelta(seconds=t), *row])
    book.save(tmp_path / "log.xlsx")
    return tmp_path / "log.xlsx"


def test_a_workbook(workbook):
    assert_motion(load(workbook))


def test_a_missing_library_is_named(workbook, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install openpyxl.*\[formats\]"):
        load(workbook)
