import numpy as np
import pytest
from autopilot_files import MOTION, assert_flight, dataflash, dataflash_text

from quat_filters import InputError, InputWarning, load

pytestmark = pytest.mark.filterwarnings("error")

TEXT = dataflash_text()
RESAVED = {
    "as written": TEXT.encode(),
    "windows": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "lower case": TEXT.lower().encode("utf-8-sig"),
    "tabs": TEXT.replace(", ", "\t").encode(),
    "decimal commas": TEXT.replace(", ", ";").replace(".", ",").encode(),
    "a title and padding": ("Flight 3,,\n" + TEXT.replace("\n", ",,\n")).encode(),
}


@pytest.fixture
def binary(tmp_path):
    pytest.importorskip("pymavlink")
    (tmp_path / "00000001.BIN").write_bytes(dataflash())
    return tmp_path / "00000001.BIN"


def test_the_first_of_each_sensor_arrives_in_the_axes_of_ros(binary):
    assert_flight(recording := load(binary))
    assert recording.defaults == {"gnss_delay": 0.11}


@pytest.mark.parametrize("name", RESAVED)
def test_a_text_log_reads_the_same_however_it_is_saved(tmp_path, name):
    (tmp_path / "flight.log").write_bytes(RESAVED[name])
    assert_flight(recording := load(tmp_path / "flight.log"))
    assert recording.defaults == {"gnss_delay": 0.11}


def test_damage_is_read_past_and_said(binary, capfd):
    data = dataflash()
    binary.write_bytes(data[:9000] + bytes(300) + data[9300:-7])
    with pytest.warns(InputWarning, match="damaged"):
        recording = load(binary)
    assert len(recording.t) > 190
    np.testing.assert_allclose(recording.gyro[-50:], MOTION.gyro[-50:], atol=1e-6)
    assert capfd.readouterr() == ("", "")


def test_a_message_of_no_length_is_refused(binary):
    binary.write_bytes(dataflash().replace(b"\x82\x24IMU", b"\x82\x00IMU"))
    with pytest.raises(InputError, match="no length"):
        load(binary)
