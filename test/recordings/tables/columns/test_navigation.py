import numpy as np
import pytest
from log_files import rocking, table

from quat_filters import InputWarning, load
from quat_filters.estimation.inputs.sources import Source

pytestmark = pytest.mark.filterwarnings("error", "ignore::quat_filters.errors.InputWarning")

MOTION = rocking(300)
IMU, ONES, SECOND = "t (s),gx (rad/s),gy,gz,ax,ay,az", np.ones(300), np.arange(300) // 100
PLACE = 47.5 + SECOND * 1e-4, 8.25 * ONES


def streams(tmp_path, header, *columns, **choices):
    (tmp_path / "log.csv").write_text(table(f"{IMU},{header}", MOTION.t, MOTION.gyro, MOTION.accel, *columns))
    return load(tmp_path / "log.csv", **choices).streams


@pytest.mark.parametrize(
    ("header", "scale", "speeds"),
    [
        ("Latitude,Longitude,Speed (km/h),Course", 1, (18, np.degrees(np.arctan2(4, 3)))),
        ("GPS_LAT,GPS_LON,VEL_E,VEL_N", 1e7, (4, 3)),
        ("lat,lon,vn,ve\n-,-,-,-,-,-,-,deg,deg,-,-", 1, (3, 4)),
    ],
)
def test_a_fix_that_is_written_on_every_row_is_one_message(tmp_path, header, scale, speeds):
    found = streams(tmp_path, header, *(scale * x for x in PLACE), *(x * ONES for x in speeds))
    np.testing.assert_allclose(found[Source.FIX].values[:, :2], [[47.5, 8.25], [47.5001, 8.25], [47.5002, 8.25]])
    np.testing.assert_allclose(found[Source.FIX].t, [0, 1, 2])
    np.testing.assert_allclose(found[Source.VELOCITY].values[:, :2], [[4, 3]] * 3)


def test_the_wheels_mean_is_the_speed(tmp_path):
    found = streams(tmp_path, "wheel_speed_left,wheel_speed_right", MOTION.t, 3 * MOTION.t)
    np.testing.assert_allclose(found[Source.WHEELS].values[:, 0], 2 * MOTION.t, atol=1e-8)


def test_a_column_that_looks_like_an_input_is_named_and_can_be_chosen(tmp_path):
    with pytest.warns(InputWarning, match="'encoder' is passed over.*--columns wheel="):
        assert not streams(tmp_path, "encoder", 100 * MOTION.t)
    found = streams(tmp_path, "encoder", 100 * MOTION.t, columns={"wheel": "encoder"}, units={"wheel": "cm/s"})
    np.testing.assert_allclose(found[Source.WHEELS].values[:, 0], MOTION.t, atol=1e-8)


def test_a_location_file_beside_the_imu_is_used(tmp_path):
    (tmp_path / "imu.csv").write_text(table(IMU, MOTION.t, MOTION.gyro, MOTION.accel))
    (tmp_path / "Location.csv").write_text("t (s),horizontalAccuracy,longitude,latitude\n0.5,3,8,47\n1.5,4,8,47.1\n")
    np.testing.assert_allclose(load(tmp_path).streams[Source.FIX].values, [[47, 8, 0, 9], [47.1, 8, 0, 16]])
