import numpy as np
import pytest
from log_files import EPOCH, rocking, table

from quat_filters import InputWarning, load

pytest.importorskip("yaml")
pytestmark = pytest.mark.filterwarnings("error")

MOTION = rocking(60)
NANOSECONDS = np.arange(60) * 10**7


def message(nanoseconds, gyro, accel):
    text = f"header:\n  stamp:\n    sec: {EPOCH}\n    nanosec: {nanoseconds}\n  frame_id: imu_link\n"
    for name, vector in (("angular_velocity", gyro), ("linear_acceleration", accel)):
        text += f"{name}:\n" + "".join(f"  {axis}: {value}\n" for axis, value in zip("xyz", vector, strict=True))
        text += f"{name}_covariance:\n" + "- 0.0\n" * 9
    return f"{text}---\n"


ECHO = "".join(map(message, NANOSECONDS, MOTION.gyro, MOTION.accel))
ZEROS = np.zeros((60, 9))
AS_CSV = table(
    "", [EPOCH] * 60, NANOSECONDS, ["imu"] * 60, MOTION.reference.quat, ZEROS, MOTION.gyro, ZEROS, MOTION.accel, ZEROS
)
SAVED = {
    "plain": ECHO.encode(),
    "powershell": ECHO.replace("\n", "\r\n").encode("utf-16"),
    "upper case": ECHO.upper().encode("utf-8-sig"),
    "tabs": ECHO.replace("  ", "\t").encode(),
    "ros 1": ECHO.replace("nanosec", "nsecs")
    .replace(" sec:", " secs:")
    .replace("header:", "header:\n  seq: 1")
    .encode(),
    "remarks": f"WARNING: topic [/imu] does not appear to be published yet\n{ECHO}".encode(),
    "csv": AS_CSV.encode(),
    "csv from a spreadsheet": AS_CSV.replace(",", ";").replace(".", ",").upper().encode("utf-16"),
    "csv with a point in its stamps": AS_CSV.replace(",imu", ".0,imu").encode(),
}


@pytest.mark.parametrize("name", SAVED)
def test_an_echo_reads_the_same_however_it_is_saved(tmp_path, name):
    (tmp_path / "imu.txt").write_bytes(SAVED[name])
    recording = load(tmp_path / "imu.txt")
    np.testing.assert_allclose(recording.t - EPOCH, MOTION.t, atol=1e-6)
    np.testing.assert_allclose([recording.gyro, recording.accel], [MOTION.gyro, MOTION.accel], atol=1e-8)


def test_messages_that_are_cut_at_either_end_are_skipped(tmp_path):
    (tmp_path / "imu.txt").write_text(ECHO[ECHO.index("linear") : -150])
    with pytest.warns(InputWarning, match="skipped 2"):
        np.testing.assert_allclose(load(tmp_path / "imu.txt").gyro, MOTION.gyro[1:-1])


def test_a_message_needs_no_header(tmp_path):
    rows = zip(NANOSECONDS // 1000, MOTION.gyro.tolist(), MOTION.accel.tolist(), strict=True)
    texts = [f"timestamp: {t}\ngyro_rad: {gyro}\naccelerometer_m_s2: {accel}\n---\n" for t, gyro, accel in rows]
    (tmp_path / "imu.txt").write_text("".join(texts))
    with pytest.warns(InputWarning, match="taken to be in us"):
        np.testing.assert_allclose(load(tmp_path / "imu.txt").accel, MOTION.accel)
