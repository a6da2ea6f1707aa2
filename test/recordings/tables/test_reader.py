import warnings
from datetime import datetime, timedelta

import numpy as np
import pytest
from log_files import EPOCH, G, rocking, table

from quat_filters.errors import InputError, InputWarning
from quat_filters.estimation.inputs.sources import Source
from quat_filters.recordings.load import load
from quat_filters.recordings.writing.csv_file import COLUMNS

pytestmark = pytest.mark.filterwarnings("error", "ignore::quat_filters.errors.InputWarning")

MOTION = rocking()
T, GYRO, ACCEL, QUAT = MOTION.t, MOTION.gyro, MOTION.accel, MOTION.reference.quat
FIELD = MOTION.streams[Source.MAGNETOMETER].values
STEPS = np.arange(len(T))
NANOSECONDS = EPOCH * 10**9 + STEPS * 10**7 + 1
SHORT = "gx,gy,gz,ax,ay,az"


def axes(*forms, letters="xyz"):
    return ",".join(form.format(letter) for form in forms for letter in letters)


def dates(form, start=datetime(2024, 1, 2, 23, 59, 58)):
    return [(start + timedelta(seconds=t)).strftime(form) for t in T]


HEADER = "Time (s)," + axes("Gyroscope {} (\u00b0/s)", "Accelerometer {} (m/s\u00b2)", "Magnetometer {} (\u00b5T)")
CLEAN = table(HEADER, T, np.degrees(GYRO), ACCEL, FIELD * 1e6)


def read(tmp_path, text, encoding="utf-8", **choices):
    (tmp_path / "log.csv").write_bytes(text.encode(encoding))
    return load(tmp_path / "log.csv", **choices)


def assert_motion(recording, with_field=False):
    np.testing.assert_allclose(recording.t - recording.t[0], T, atol=1e-6)
    np.testing.assert_allclose(recording.gyro, GYRO, atol=1e-8)
    np.testing.assert_allclose(recording.accel, ACCEL, atol=1e-7)
    if with_field:
        np.testing.assert_allclose(recording.streams[Source.MAGNETOMETER].values, FIELD, atol=1e-9)


RESAVED = {
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": '"'
    + CLEAN.replace(",", '";"').replace(".", ",").replace(";", ",").replace("\n", '"\n"')[:-1],
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\t\n"),
    "spaces": CLEAN.replace(",", " "),
    "padding": CLEAN.replace(",", " , "),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,,,,\n"),
    "title": "sep=,\nTrial 3, gyro x test,,,,,,,,\n2024,5,17\n\n" + CLEAN,
    "footer": CLEAN + "End of log\n",
    "a row of totals": CLEAN + "Total" + ",12.5" * 9 + "\n",
    "header again": CLEAN.replace("\n1.000000000,", f"\n{HEADER}\n1.000000000,"),
    "half a line": CLEAN + "4.0,12.5,0.",
    "half a number": CLEAN + "4.0,1,1,1,1,1,1,1,1,-4",
    "zeros after a power loss": CLEAN + "\0" * 5000,
}


@pytest.mark.parametrize("name", RESAVED)
def test_resaving_changes_nothing(tmp_path, name):
    assert_motion(read(tmp_path, RESAVED[name]), with_field=True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_units_in_the_header_need_no_inference_in_any_encoding(tmp_path, encoding):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_motion(read(tmp_path, CLEAN, encoding), with_field=True)


@pytest.mark.parametrize(
    "header",
    [
        "t," + SHORT + ",mx,my,mz",
        "time," + axes("Gyr{}", "Acc{}", "Mag{}"),
        "# timestamp," + axes("{}gyro", "{}acc", "{}mag"),
        "time_s," + axes("imu_gyro_{}_rad_s", "imu_accel_{}_m_s2", "imu_mag_{}_ut"),
        "t," + axes("gyro_rad[{}]", "accelerometer_m_s2[{}]", "magnetometer[{}]", letters="012"),
        "Time," + axes("AngularVelocity{}", "Acceleration{}", "MagneticField{}"),
        "t," + axes("gyro{}_raw", "acc{}_body", "body_mag{}"),
        "t," + axes("As{}(rad/s)", "Acc{}(m/s2)", "H{}(uT)"),
        "t," + axes("{} (rad/s)", "{} (m/s^2)", "{} (uT)"),
        "t," + SHORT + ",mx,my,mz\ns,rad/s,rad/s,rad/s,m/s2,m/s2,m/s2,uT,uT,uT",
    ],
)
def test_columns_are_found_by_their_names(tmp_path, header):
    assert_motion(read(tmp_path, table(header, T, GYRO, ACCEL, FIELD * 1e6)), with_field=True)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("time", STEPS * 10 + 5000),
        ("time", STEPS * 10_000),
        ("micros", (STEPS * 10_000 - 10**6) % 2**32),
        ("time", NANOSECONDS),
        ("time", EPOCH * 1000.0 + T * 1000),
        ("time", [f"{45_000.5 + t / 86_400:.13f}" for t in T]),
        ("SampleTimeFine", STEPS * 100),
        ("date", dates("%Y-%m-%dT%H:%M:%S.%f+02:00")),
        ("YYYY-MO-DD HH-MI-SS_SSS", dates("%Y-%m-%d %H:%M:%S:%f")),
        ("time", dates("%d/%m/%Y %I:%M:%S.%f %p")),
        ("time", dates("%M:%S.%f")),
        ("// Sample rate: 100 Hz\nPacketCounter", (STEPS - 50) % 2**16),
    ],
    ids=lambda value: str(value[1]),
)
def test_time_in_any_form(tmp_path, name, times):
    assert_motion(read(tmp_path, table(f"{name},{SHORT}", times, GYRO, ACCEL)))


def test_physics_settles_units_and_says_so(tmp_path):
    text = table(f"t,{SHORT},mx,my,mz,temp (K)", STEPS * 10, np.degrees(GYRO), ACCEL / G, FIELD * 1e4, T + 300)
    with pytest.warns(InputWarning, match="in ms.*in g,.*in gauss.*in deg/s"):
        recording = read(tmp_path, text)
    assert_motion(recording, with_field=True)
    assert recording.streams[Source.TEMPERATURE].values[0] == pytest.approx(26.85)


@pytest.mark.parametrize(
    ("text", "flag", "choices"),
    [
        (table(SHORT, GYRO, ACCEL), "--rate", {"rate": 100}),
        (table(f"t,{SHORT}", STEPS, GYRO, ACCEL), "--rate", {"rate": 100}),
        (table(f"t,{SHORT}", ["1.7E+18"] * len(T), GYRO, ACCEL), "spreadsheet.*--rate", {"rate": 100}),
        (
            table("t," + axes("g{} (rad/s)", "a{}"), STEPS * 100, GYRO, ACCEL),
            "--unit time",
            {"units": {"time": "1e-4"}},
        ),
        (table(f"t,{SHORT}", T, GYRO * 7500, ACCEL), "--unit gyro", {"units": {"gyro": str(1 / 7500)}}),
        (table(f"t,{SHORT}", T, GYRO, ACCEL * 1670), "--unit accel", {"units": {"accel": str(1 / 1670)}}),
        (table(f"t,{SHORT}", T, GYRO, -ACCEL / G), "--unit accel=-g", {"units": {"accel": "-g"}}),
        (table("t,p,q,r,ax,ay,az", T, GYRO * [1, -1, 1], ACCEL), "--columns gyro", {"columns": {"gyro": "p,-q,R"}}),
        (table("", T, GYRO, ACCEL), "no header", {"columns": {"time": "1", "gyro": "2,3,4", "accel": "5,6,7"}}),
        (
            table("t," + axes("left_g{}", "right_g{}", "a{}"), T, -GYRO, GYRO, ACCEL),
            "--columns gyro=right_gx,right_gy,right_gz",
            {"columns": {"gyro": "right_gx,right_gy,right_gz"}},
        ),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_doubt_names_the_flag_that_settles_it(tmp_path, text, flag, choices):
    with pytest.raises(InputError, match=flag):
        read(tmp_path, text)
    assert_motion(read(tmp_path, text, **choices))


def test_a_gyro_at_rest_does_not_tell_its_unit(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.02, (2, len(T), 3))
    with pytest.raises(InputError, match="--unit gyro"):
        read(tmp_path, table(f"t,{SHORT}", T, noise[0] + 0.1, noise[1] + [0, 0, G]))


def test_a_bad_sample_keeps_its_row(tmp_path):
    gyro, accel = GYRO.copy(), ACCEL.copy()
    gyro[7] = accel[7] = np.nan
    recording = read(tmp_path, table(f"t,{SHORT}", T, gyro, accel))
    np.testing.assert_allclose([recording.gyro, recording.accel], [gyro, accel], atol=1e-8)


def test_a_missing_column_of_the_field_is_not_passed_over_in_silence(tmp_path):
    with pytest.warns(InputWarning, match="--columns mag"):
        assert not read(tmp_path, CLEAN.replace("Magnetometer z", "Other")).streams


def test_choosing_the_gyro_chooses_the_sensors_beside_it(tmp_path):
    text = table("t," + axes("left_g{}", "left_a{}", "right_g{}", "right_a{}"), T, -GYRO, -ACCEL, GYRO, ACCEL)
    assert_motion(read(tmp_path, text, columns={"gyro": "8,9,10"}))


def test_rostopic_echo(tmp_path):
    def covariance(name):
        return axes(f"field.{name}_covariance{{}}", letters="012345678")

    header = ["%time,field.header.seq,field.header.stamp,field.header.frame_id"]
    header += [axes("field.orientation.{}", letters="xyzw"), covariance("orientation")]
    for name in ("angular_velocity", "linear_acceleration"):
        header += [axes(f"field.{name}.{{}}"), covariance(name)]
    zeros, arrival = np.zeros((len(T), 9)), NANOSECONDS + STEPS % 7 * 10**6
    columns = arrival, STEPS, NANOSECONDS, ["imu_link"] * len(T), QUAT, zeros, GYRO, zeros, ACCEL, zeros
    recording = read(tmp_path, table(",".join(header), *columns))
    assert_motion(recording)
    np.testing.assert_array_equal(recording.origin.stamps, NANOSECONDS)
    np.testing.assert_allclose(recording.reference.quat, QUAT, atol=1e-8)


@pytest.mark.parametrize("stamp", [["stamp"], ["stamp/nanosec", "stamp/sec"]])
def test_plotjuggler_with_each_topic_on_its_own_rows(tmp_path, stamp):
    stamps = [EPOCH + T] if len(stamp) == 1 else [STEPS % 100 * 1e7, EPOCH + STEPS // 100.0]
    imu = [f"/imu/data_raw/header/{name}" for name in stamp]
    imu += axes("/imu/data_raw/angular_velocity/{}", "/imu/data_raw/linear_acceleration/{}").split(",")
    mag = [f"/imu/mag/header/{name}" for name in stamp] + axes("/imu/mag/magnetic_field/{}").split(",")
    others = axes("/odom/twist/twist/angular/{}").split(",")
    imu_rows = table("", EPOCH + T + STEPS % 3 / 1000, *stamps, GYRO, ACCEL).splitlines()
    mag_rows = table("", *stamps, FIELD).splitlines()
    lines = [",".join(["__time", *imu, *mag, *others])]
    for t, imu_row, mag_row in zip(T, imu_rows, mag_rows, strict=True):
        lines += [imu_row + "," * (len(mag) + 3), f"{EPOCH + t + 0.005}{',' * len(imu)},{mag_row},,,"]
    recording = read(tmp_path, "\n".join(lines) + "\n")
    assert_motion(recording, with_field=True)
    np.testing.assert_array_equal(recording.streams[Source.MAGNETOMETER].t, recording.t)
    np.testing.assert_array_equal(recording.streams[Source.MAGNETOMETER].before, STEPS + 1)


def test_a_header_stamp_wins_over_the_time_of_recording(tmp_path):
    header = "Time,header.stamp.secs,header.stamp.nsecs," + axes("angular_velocity.{}", "linear_acceleration.{}")
    assert_motion(
        read(tmp_path, table(header, EPOCH + T * 1.1, EPOCH + STEPS // 100, STEPS % 100 * 10**7, GYRO, ACCEL))
    )


def test_phone_apps_with_one_file(tmp_path):
    toolbox = table("time," + axes("gF{}", "a{}", "w{}", "B{}"), T, ACCEL / G, ACCEL * 0.01, GYRO, FIELD * 1e6)
    assert_motion(read(tmp_path, toolbox), with_field=True)
    header = "loggingTime(txt),accelerometerTimestamp_sinceReboot(s)," + axes("accelerometerAcceleration{}(G)")
    header += ",gyroTimestamp_sinceReboot(s)," + axes("gyroRotation{}(rad/s)", "motionRotationRate{}(rad/s)")
    header += "," + axes("motionUserAcceleration{}(G)", "motionGravity{}(G)")
    columns = dates("%Y-%m-%d %H:%M:%S.%f +0100"), T + 9, -ACCEL / G, T + 9, GYRO, GYRO / 2, ACCEL * 0, -ACCEL / G
    with pytest.warns(InputWarning, match="iOS|by its name"):
        assert_motion(read(tmp_path, table(header, *columns)))


def test_a_folder_with_its_neighbours(tmp_path):
    header, linear = "time,seconds_elapsed,z,y,x", ACCEL * 0.02
    files = {
        "Gyroscope.csv": table(header, NANOSECONDS, T, GYRO[:, ::-1]),
        "Accelerometer.csv": table(header, NANOSECONDS, T, linear[:, ::-1]),
        "Gravity.csv": table(header, NANOSECONDS, T, (ACCEL - linear)[:, ::-1]),
        "Magnetometer.csv": table(header, NANOSECONDS, T, FIELD[:, ::-1] * 1e6),
        "Metadata.csv": "version,device name,recording time\n2,Pixel 7,2024-01-02_10-00-00\n",
        "Annotation.csv": "",
        "README.txt": "gx,gy,gz\n1,2,3\n",
        "attitude.csv": table(",".join(COLUMNS), EPOCH + T, QUAT[::-1], np.ones((len(T), 9))),
        "groundtruth.csv": table(
            "#timestamp [ns]," + axes("q_RS_{} []", letters="wxyz") + "," + axes("b_w_RS_S_{} [rad s^-1]"),
            *(NANOSECONDS, np.roll(QUAT, 1, axis=1), GYRO * 0),
        ),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    recording = load(tmp_path)
    assert_motion(recording, with_field=True)
    np.testing.assert_allclose(recording.reference.quat, QUAT, atol=1e-8)
    with pytest.raises(InputError, match="give the folder"):
        load(tmp_path / "Gyroscope.csv")


def test_sensors_at_different_times_are_brought_to_the_gyros(tmp_path):
    fine = rocking(1600, 400.0)
    (tmp_path / "Gyroscope.csv").write_text(table('"Time (s)",' + axes('"{} (rad/s)"'), T, GYRO))
    (tmp_path / "Accelerometer.csv").write_text(table("Time (s)," + axes("{} (m/s^2)"), fine.t[1::2], fine.accel[1::2]))
    np.testing.assert_allclose(load(tmp_path).accel[1:], ACCEL[1:], atol=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1," * 600_000, "limit of 1000000 characters"),
        ("1," * 20_000 + "\n", "limit of 10000"),
        ("words\n" * 2000 + CLEAN, "no rows of numbers"),
        (HEADER, "no rows of numbers"),
    ],
    ids=range(4),
)
def test_what_is_beyond_the_limits_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_damaged_file_gives_data_or_a_message(tmp_path):
    hypothesis = pytest.importorskip("hypothesis")
    from hypothesis import strategies

    pieces = [*'",;\t\n\0 :-#', "\xff\xfe", "nan", "inf", "1e999", "9" * 30, "2024-13-45 25:61:61", "(g)", "time"]
    junk = strategies.sampled_from([piece.encode("latin-1") for piece in pieces]) | strategies.binary(max_size=8)
    edits = strategies.lists(strategies.tuples(strategies.floats(0, 1), strategies.integers(0, 300), junk), max_size=8)
    plain = table(f"t,{SHORT},qw,qx,qy,qz", NANOSECONDS[:40], GYRO[:40], ACCEL[:40], QUAT[:40])

    @hypothesis.settings(max_examples=200)
    @hypothesis.given(strategies.sampled_from([CLEAN[:3000], RESAVED["decimal commas"][:900], plain]), edits)
    def check(text, edits):
        data = bytearray(text.encode())
        for place, length, piece in edits:
            start = int(place**2 * len(data))
            data[start : start + length**2 // 300] = piece
        (tmp_path / "log.csv").write_bytes(data)
        try:
            recording = load(tmp_path / "log.csv")
        except InputError as error:
            assert "log.csv" in str(error)
        else:
            assert recording.gyro.shape == recording.accel.shape == (len(recording.t), 3)

    check()


@pytest.mark.parametrize(
    "header",
    [
        "Time (s),IMU Gyroscope,,,IMU Acceleration,,\n,X,Y,Z,X,Y,Z",
        "Trial 3\n,,Gyro,,,Accel,\nTime,X,Y,Z,X,Y,Z\ns,rad/s,rad/s,rad/s,m/s2,m/s2,m/s2",
    ],
)
def test_two_rows_of_names_are_joined(tmp_path, header):
    assert_motion(read(tmp_path, table(header, T, GYRO, ACCEL)))


def test_a_transform_is_no_sensor(tmp_path):
    header = axes("/imu/angular_velocity/{}", "/imu/linear_acceleration/{}", "/tf_static/accel_frame/translation/{}")
    assert_motion(read(tmp_path, table(f"__time,{header}", T, GYRO, ACCEL, ACCEL * 0)))


def test_packets_of_other_kinds_are_not_lost_samples(tmp_path):
    numbers = np.cumsum(1 + STEPS % 3)
    assert_motion(read(tmp_path, table(f"Packet number,{SHORT}", numbers, GYRO, ACCEL), rate=100))


@pytest.mark.parametrize("header", [axes("angular_velocity_{}", "linear_acceleration_{}"), f"{SHORT},seconds_elapsed"])
def test_a_known_layout_gives_the_unit_that_level_turns_cannot(tmp_path, header):
    columns = [np.tile([0, 0, 0.6], (len(T), 1)), np.tile([0, 0, G], (len(T), 1)), *[T] * ("seconds" in header)]
    assert read(tmp_path, table(f"time,{header}", T, *columns)).gyro[0, 2] == 0.6


@pytest.mark.parametrize(("metadata", "sign"), [("3,ios,false", -1), ("3,ios,true", 1), ("3,android,false", 1)])
def test_a_phones_metadata_gives_its_sign(tmp_path, metadata, sign):
    for name, rows in (("Gyroscope", GYRO), ("Accelerometer", 0.01 * sign * ACCEL), ("Gravity", 0.99 * sign * ACCEL)):
        (tmp_path / f"{name}.csv").write_text(table("time,seconds_elapsed,z,y,x", NANOSECONDS, T, rows[:, ::-1]))
    (tmp_path / "Metadata.csv").write_text(f"version,platform,standardisation\n{metadata}\n")
    assert_motion(load(tmp_path))


def test_files_without_a_header_go_by_their_own_names(tmp_path):
    for name, rows in (("imu_gyro.mat", GYRO), ("imu_acc.mat", ACCEL)):
        (tmp_path / name).write_text(table("", T, rows, delimiter="  "))
    assert_motion(load(tmp_path))


def test_g_is_found_in_a_sensor_that_is_shaken_hard(tmp_path):
    shaken = ACCEL + 12 * np.sin(np.outer(T, [19, 23, 29]))
    recording = read(tmp_path, table("t," + axes("g{} (rad/s)", "a{}"), T, GYRO, shaken / G))
    np.testing.assert_allclose(recording.accel, shaken, atol=1e-7)
