import warnings

import numpy as np
import pytest
from autopilot_files import MOTION, Rotation, assert_flight, px4_topics, ulog
from log_files import tilt_error

from quat_filters import InputError, InputWarning, estimate, load
from quat_filters.cli.main import main
from quat_filters.estimation.inputs.sources import Source

pytest.importorskip("pyulog")
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("is_old", [False, True])
def test_every_input_arrives_in_the_axes_of_ros(tmp_path, is_old):
    (tmp_path / "flight.ulg").write_bytes(ulog(px4_topics(is_old)))
    assert_flight(recording := load(tmp_path / "flight.ulg"))
    assert recording.defaults == {"gnss_delay": pytest.approx(0.11)}


def test_compare_shows_us_beside_the_autopilot(tmp_path, capsys):
    topics = {name: fields for name, fields in px4_topics().items() if name not in ("sensor_gps", "airspeed")}
    (tmp_path / "flight.ulg").write_bytes(ulog(topics))
    assert main(["compare", str(tmp_path / "flight.ulg"), "--filter", "eskf"]) == 0
    basis, _, row = capsys.readouterr().out.splitlines()
    assert "PX4's own attitude" in basis and float(row.split()[1]) < 1


def test_a_damaged_log_gives_data_or_a_message_and_prints_nothing(tmp_path, capsys):
    data, path = ulog(px4_topics()), tmp_path / "flight.ulg"
    path.write_bytes(data[:9000] + b"\xff" * 99 + data[9099:])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        np.testing.assert_allclose(load(path).gyro[:50], MOTION.gyro[:50], atol=1e-6)
    assert "damaged" in str(caught[0].message)
    for size, message in ((10, "truncated"), (200, "no gyro")):
        path.write_bytes(data[:size])
        with pytest.raises(InputError, match=message):
            load(path)
    assert capsys.readouterr() == ("", "")


def read(tmp_path, topics, **parameters):
    (tmp_path / "flight.ulg").write_bytes(ulog(topics, **parameters))
    return load(tmp_path / "flight.ulg")


def steady(kind, value, count=20):
    return kind, np.resize(value, count)


def test_gnss_after_version_1_18_is_read_at_the_time_of_its_measurement(tmp_path):
    topics = px4_topics()
    old = topics.pop("sensor_gps")
    names = {"latitude_deg": "latitude", "longitude_deg": "longitude", "altitude_msl_m": "altitude_msl"}
    names |= {"vel_n_m_s": "vel_north", "vel_e_m_s": "vel_east", "vel_d_m_s": "vel_down"}
    names |= {"s_variance_m_s": "speed_accuracy"}
    times = {"timestamp": old["timestamp"], "timestamp_sample": ("uint64", old["timestamp"][1] - 80_000)}
    topics["vehicle_gnss"] = times | {f"receiver.{names.get(name, name)}": values for name, values in old.items()}
    topics["vehicle_gnss_heading"] = times | {"heading": steady("float32", np.pi / 2), "usable": steady("bool", [0, 1])}
    assert_flight(recording := read(tmp_path, topics, SENS_GNSS0_DELAY=80))
    assert recording.defaults == {} and recording.streams[Source.FIX].t[0] == pytest.approx(5.12)
    np.testing.assert_allclose(recording.streams[Source.ATTITUDE].values, [[0, 0, 0, 1, -1, -1, 0]] * 10, atol=1e-6)


def test_gnss_in_an_unknown_layout_is_not_lost_in_silence(tmp_path):
    topics = px4_topics()
    topics["future_gnss"] = topics.pop("sensor_gps")
    with pytest.warns(InputWarning, match="GNSS is not used: future_gnss"):
        read(tmp_path, topics)


@pytest.mark.parametrize(("offset", "yaw"), [(0.0, -10), (np.nan, 80)], ids=["by the driver", "by the parameter"])
def test_a_two_antenna_heading_is_that_of_the_nose(tmp_path, offset, yaw):
    topics = px4_topics()
    fields = {"heading": [np.nan, np.radians(100)], "heading_offset": offset, "heading_accuracy": 0.02}
    topics["sensor_gps"] |= {name: steady("float32", value) for name, value in fields.items()}
    recording = read(tmp_path, topics, EKF2_GPS_YAW_OFF=90, SENS_GPS0_DELAY=70)
    expected = [*Rotation.from_euler("z", yaw, degrees=True).as_quat(), -1, -1, 0.0004]
    np.testing.assert_allclose(recording.streams[Source.ATTITUDE].values, [expected] * 10, atol=1e-6)
    assert recording.defaults == {"gnss_delay": 0.07}


def test_only_a_measured_airspeed_is_taken(tmp_path):
    topics = px4_topics()
    topics["airspeed_validated"] = topics.pop("airspeed") | {"airspeed_source": steady("int8", [-1, 0, 1, 2, 4], 50)}
    assert len(read(tmp_path, topics).streams[Source.AIRSPEED].t) == 20


def test_the_autopilots_north_is_judged_only_if_it_had_one(tmp_path):
    topics = {name: fields for name, fields in px4_topics().items() if name != "sensor_gps"}
    recording = read(tmp_path, topics, EKF2_MAG_DECL=16)
    assert not recording.reference.yaw_free and recording.defaults == {"declination": pytest.approx(np.radians(16))}
    with pytest.warns(InputWarning, match="EKF2_MAG_TYPE"):
        recording = read(tmp_path, topics, EKF2_MAG_TYPE=5)
    assert recording.reference.yaw_free and recording.defaults == {"use_mag": False}


def test_a_slow_log_of_a_vibrating_hover_is_said_first_and_sigma_covers_the_error(tmp_path):
    noise = np.random.default_rng(0).normal(size=(2, 300, 3))
    combined = {"timestamp": ("uint64", 10**6 + 10**5 * np.arange(300)), "gyro_rad": ("float32", 0.2 * noise[0])}
    combined["accelerometer_m_s2"] = "float32", 2 * noise[1] + [0, 0, -9.81]
    with pytest.warns(InputWarning, match="^The IMU's 10 Hz is too slow"):
        result = estimate(read(tmp_path, {"sensor_combined": combined}))
    tilt = np.radians(tilt_error(result.quat[50:], np.array([[0, 0, 0, 1.0]])))
    assert np.mean(tilt < 3 * np.sqrt(result.covariance[50:, 0, 0] + result.covariance[50:, 1, 1])) > 0.95


def test_the_tables_of_ulog2csv_read_as_their_log_does(tmp_path):
    from pyulog.ulog2csv import convert_ulog2csv

    (tmp_path / "flight.ulg").write_bytes(ulog(px4_topics()))
    (tmp_path / "tables").mkdir()
    convert_ulog2csv(str(tmp_path / "flight.ulg"), None, str(tmp_path / "tables"), ",", None, None)
    with pytest.warns(InputWarning, match="read as PX4's topics"):
        assert_flight(load(tmp_path / "tables"))
