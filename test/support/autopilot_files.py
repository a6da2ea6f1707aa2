"""A known motion as an autopilot logs it, written by the formats' specifications. SciPy turns the axes."""

import struct

import numpy as np
import pytest
from log_files import waved

from quat_filters.estimation.inputs.sources import Source

Rotation = pytest.importorskip("scipy.spatial.transform").Rotation

MOTION = waved(200)
MICROS = 5_000_000 + 20_000 * np.arange(200)
_FRD, _NED = np.diag([1.0, -1, -1]), np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
GYRO, ACCEL, FIELD = (rows @ _FRD for rows in (MOTION.gyro, MOTION.accel, MOTION.streams[Source.MAGNETOMETER].values))
ATTITUDE = Rotation.from_matrix(_NED @ Rotation.from_quat(MOTION.reference.quat).as_matrix() @ _FRD)
W_FIRST = np.roll(ATTITUDE.as_quat(), 1, axis=1)


def assert_flight(recording, with_gnss=True):
    """The vehicle is at 47.5 N, 8.25 E and 400 m, and goes 3 m/s north, 4 m/s east and 1 m/s up."""
    np.testing.assert_array_equal(recording.origin.stamps, MICROS * 1000)
    np.testing.assert_allclose([recording.gyro, recording.accel], [MOTION.gyro, MOTION.accel], atol=1e-5)
    field = recording.streams[Source.MAGNETOMETER].values
    np.testing.assert_allclose(field, MOTION.streams[Source.MAGNETOMETER].values[::4], atol=1e-7)
    error = Rotation.from_quat(recording.reference.quat) * Rotation.from_quat(MOTION.reference.quat).inv()
    assert error.magnitude().max() < 1e-3
    if with_gnss:
        fix, velocity = (recording.streams[source].values for source in (Source.FIX, Source.VELOCITY))
        np.testing.assert_allclose(fix, [[47.5, 8.25, 400, 4]] * 19, rtol=1e-6)  # The first message has no fix.
        np.testing.assert_allclose(velocity, [[4, 3, 1, 0.25, 0.25, 0.25]] * 19, rtol=1e-5)
        np.testing.assert_allclose(recording.streams[Source.AIRSPEED].values[:, 0], 15)


def px4_topics(is_old=False):
    """Return each topic's fields, as their type and their values."""
    fixed = np.arange(20) > 0
    gnss = {
        "timestamp": ("uint64", MICROS[::10]),
        "fix_type": ("uint8", 3 * fixed),
        "vel_ned_valid": ("bool", fixed),
    }
    numbers = {"eph": 2, "s_variance_m_s": 0.5, "vel_n_m_s": 3, "vel_e_m_s": 4, "vel_d_m_s": -1}
    gnss |= {name: ("float32", np.full(20, value)) for name, value in numbers.items()}
    place = {"lat": 475_000_000, "lon": 82_500_000, "alt": 400_000}
    place = place if is_old else {"latitude_deg": 47.5, "longitude_deg": 8.25, "altitude_msl_m": 400}
    gnss |= {name: ("int32" if is_old else "float64", np.full(20, value)) for name, value in place.items()}
    time, slow, zeros = ("uint64", MICROS), ("uint64", MICROS[::4]), np.zeros(200)
    combined = {"timestamp": time, "gyro_rad": ("float32", GYRO), "gyro_integral_dt": ("uint32", zeros)}
    combined |= {"accelerometer_timestamp_relative": ("int32", zeros), "accelerometer_m_s2": ("float32", ACCEL)}
    combined |= {"accelerometer_integral_dt": ("uint32", zeros), "accelerometer_clipping": ("uint32", zeros)}
    topics = {
        "sensor_combined": combined,
        "vehicle_attitude": {"timestamp": time, "timestamp_sample": time, "q": ("float32", W_FIRST)},
        "sensor_gps": gnss,
        "airspeed": {"timestamp": slow, "true_airspeed_m_s": ("float32", np.full(50, 15))},
    }
    if is_old:
        combined["magnetometer_ga"] = "float32", 1e4 * FIELD[::4].repeat(4, axis=0)
    else:
        compass = {"timestamp": slow, "timestamp_sample": slow, "device_id": ("uint32", zeros[::4])}
        topics["vehicle_magnetometer"] = compass | {"magnetometer_ga": ("float32", 1e4 * FIELD[::4])}
    return topics


def ulog(topics, **parameters):
    def record(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    def declared(name, kind, values):
        kind = {"float32": "float", "float64": "double", "bool": "bool"}.get(kind, f"{kind}_t")
        return f"{kind}{f'[{values.shape[1]}]' if values.ndim > 1 else ''} {name};"

    head = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    for name, value in (parameters or {"EKF2_GPS_DELAY": 110}).items():
        key = f"float {name}".encode()
        head.append(record(b"P", bytes([len(key)]) + key + struct.pack("<f", value)))
    subscriptions, data = [], []
    for number, (topic, fields) in enumerate(topics.items()):
        own = "".join(declared(name, *fields[name]) for name in fields if "." not in name)
        if inner := "".join(declared(name.partition(".")[2], *fields[name]) for name in fields if "." in name):
            head.append(record(b"F", f"sensor_gnss:{inner}".encode()))
            own += "sensor_gnss receiver;"
        head.append(record(b"F", f"{topic}:{own}".encode()))
        subscriptions.append(record(b"A", struct.pack("<BH", 0, number) + topic.encode()))
        for row, time in enumerate(fields["timestamp"][1]):
            body = b"".join(np.asarray(values[row]).astype(kind).tobytes() for kind, values in fields.values())
            data.append((time, record(b"D", struct.pack("<H", number) + body)))
    return b"".join([*head, *subscriptions, *(each for _, each in sorted(data))])


_ARDUPILOT = {
    "FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"),
    "PARM": ("QNf", "TimeUS,Name,Value"),
    "IMU": ("QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
    "MAG": ("QBhhhB", "TimeUS,I,MagX,MagY,MagZ,Health"),
    "GPS": ("QBBLLefff", "TimeUS,I,Status,Lat,Lng,Alt,Spd,GCrs,VZ"),
    "GPA": ("QBCC", "TimeUS,I,HAcc,SAcc"),
    "ARSP": ("QBf", "TimeUS,I,Airspeed"),
    "ATT": ("QccC", "TimeUS,Roll,Pitch,Yaw"),
}
_CODES = {"n": "4s", "N": "16s", "Z": "64s", "c": "h", "C": "H", "e": "i", "L": "i"}
_COUNTS = {"c": 100, "C": 100, "e": 100, "L": 10**7, "h": 1}


def _layout(name):
    return struct.Struct("<" + "".join(_CODES.get(code, code) for code in _ARDUPILOT[name][0]))


def _ardupilot_messages():
    for number, (name, form) in enumerate(_ARDUPILOT.items(), 128):
        yield "FMT", number, _layout(name).size + 3, name, *form
    yield "PARM", 1, "GPS_DELAY_MS", 110.0
    angles = ATTITUDE.as_euler("xyz", degrees=True)
    for row, time in enumerate(MICROS.tolist()):
        yield "IMU", time, 0, *GYRO[row], *ACCEL[row]
        yield "IMU", time, 1, *-GYRO[row], *-ACCEL[row]
        yield "ATT", time, *angles[row, :2], angles[row, 2] % 360
        if not row % 4:
            yield "MAG", time, 0, *1e7 * FIELD[row], 1
        if not row % 10:
            yield "GPS", time, 0, 3 if row else 1, 47.5, 8.25, 400, 5.0, np.degrees(np.arctan2(4, 3)), -1.0
            yield "GPA", time, 0, 2.0, 0.5
            yield "ARSP", time, 0, 15.0


def dataflash():
    def packed(name, *values):
        pairs = zip(_ARDUPILOT[name][0], values, strict=True)
        values = [x.encode() if isinstance(x, str) else round(x * _COUNTS[c]) if c in _COUNTS else x for c, x in pairs]
        return bytes([0xA3, 0x95, 128 + list(_ARDUPILOT).index(name)]) + _layout(name).pack(*values)

    return b"".join(packed(*message) for message in _ardupilot_messages())


def dataflash_text(**parameters):
    messages = [*_ardupilot_messages(), *(("PARM", 1, name, value) for name, value in parameters.items())]
    return "".join(", ".join(map(str, message)) + "\n" for message in messages)
