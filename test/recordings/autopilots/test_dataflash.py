import re

import numpy as np
import pytest
from autopilot_files import MOTION, Rotation, assert_flight, dataflash, dataflash_text

from quat_filters import InputError, InputWarning, estimate, load
from quat_filters.estimation.inputs.sources import Source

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


def read(tmp_path, text):
    (tmp_path / "flight.log").write_text(text)
    return load(tmp_path / "flight.log")


def test_a_delay_of_zero_means_the_receivers_own(tmp_path):
    with pytest.warns(InputWarning, match="--param gnss_delay"):
        assert read(tmp_path, dataflash_text(GPS_DELAY_MS=0)).defaults == {"gnss_delay": 0.12}
    assert read(tmp_path, dataflash_text(GPS_DELAY_MS=0, EKF_VEL_DELAY=220)).defaults == {"gnss_delay": 0.22}


@pytest.mark.parametrize("switch", [{"COMPASS_USE": 0}, {"EK3_SRC1_YAW": 2}])
def test_a_compass_that_is_switched_off_is_not_used(tmp_path, switch):
    with pytest.warns(InputWarning, match=next(iter(switch))):
        recording = read(tmp_path, dataflash_text(**switch))
    assert not any(event.source == "magnetometer" for event in estimate(recording).events)


def test_the_compass_and_the_receiver_in_use_are_taken_and_the_heading_from_either(tmp_path):
    lines = [
        line for line in dataflash_text(COMPASS_USE=0, COMPASS_USE2=1).splitlines() if not re.search("GP[SA],", line)
    ]
    lines += ["FMT, 200, 9, GPS, x, TimeUS,I,Status,Lat,Lng,Alt,Yaw,U", "FMT, 201, 9, GPA, x, TimeUS,I,HAcc,YAcc"]
    for time in (5_000_000, 6_000_000):
        lines += [f"MAG, {time}, 1, {time // 10**4}, 0, 0, 1", f"GPA, {time}, 0, 9, 2", f"GPA, {time}, 1, 3, 0"]
        lines += [f"GPS, {time}, 0, 6, 10, 10, 0, 120, 0", f"GPS, {time}, 1, 3, 47.5, 8.25, 400, 0, 1"]
    with pytest.warns(InputWarning, match="delay"):  # That of the first receiver is not the second's.
        streams = read(tmp_path, "\n".join(lines)).streams
    np.testing.assert_allclose(streams[Source.MAGNETOMETER].values[:, 0], [5e-5, 6e-5])
    np.testing.assert_allclose(streams[Source.FIX].values, [[47.5, 8.25, 400, 9]] * 2)
    south_east = [*Rotation.from_euler("z", -30, degrees=True).as_quat(), -1, -1, np.radians(2) ** 2]
    np.testing.assert_allclose(streams[Source.ATTITUDE].values, [south_east] * 2)


def test_the_trim_is_taken_out_of_the_reference(tmp_path):
    """A vehicle stands level and faces north, with its board rolled to the right and pitched up."""
    force = Rotation.from_euler("xyz", [0.05, 0.03, 0]).inv().apply([0, 0, -9.81])
    lines = [line for line in dataflash_text(AHRS_TRIM_X=0.05, AHRS_TRIM_Y=0.03).splitlines() if line[0] in "FP"]
    for time in range(0, 600_000, 20_000):
        lines += [f"IMU, {time}, 0, 0, 0, 0, {force[0]}, {force[1]}, {force[2]}", f"ATT, {time}, 0, 0, 0"]
    recording = read(tmp_path, "\n".join(lines))
    np.testing.assert_allclose(Rotation.from_quat(recording.reference.quat).apply(recording.accel)[:, :2], 0, atol=1e-6)


def test_after_a_pause_in_the_logging_the_heading_is_found_afresh(tmp_path):
    lines = [line for line in TEXT.splitlines() if line.startswith("FMT")]
    for start, north, east in ((1, 200, 0), (600, 0, -200)):  # It faces north, and later east.
        for step in range(150):
            time = start * 10**6 + step * 20_000
            lines += [f"IMU, {time}, 0, 0, 0, 0, 0, 0, -9.81", f"MAG, {time}, 0, {north}, {east}, {400 + step % 2}, 1"]
    result = estimate(read(tmp_path, "\n".join(lines)))
    assert Rotation.from_quat(result.quat[[149, -1]]).as_euler("xyz", degrees=True)[:, 2] == pytest.approx(
        [90, 0], abs=1
    )
    assert any("paused for 596 s" in event.message and event.is_fault for event in result.events)
