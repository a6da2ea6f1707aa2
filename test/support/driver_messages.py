"""What each GNSS driver sends in a type of its own, as fields. `a__b` is the field a.b.

Every heading is 30 deg east of north, which is a yaw of 60 deg. Every velocity is 2 m/s on that course.
"""

import functools
import math
import operator
from typing import NamedTuple

YAW, EAST, NORTH = 60.0, 1.0, math.sqrt(3)


class Driver(NamedTuple):
    config: str
    kind: str
    good: dict
    stddev: float  # deg or m/s; 0 where none is stated
    faults: list  # changes, each of which makes the message invalid


def sentence(body):
    return {"sentence": f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n"}


_UBLOX_FIXED = 0b0011_0111  # fix, differential, valid, fixed, moving base
_UBLOX_FAULTS = [0b0011_0110, 0b0011_0011, 0b0010_1111, 0b0010_0111, 0b0001_0111]  # the last: a base that stands still
_DGNSS_FLAGS = ("gnss_fix_ok", "rel_pos_valid", "rel_pos_heading_valid", "is_moving")
_GPSRAW = {"fix_type": 6, "yaw": 3000, "hdg_acc": 18_000_000, "vel": 200, "cog": 3000, "vel_acc": 100}
_AZIMUTH = {"azimuth": 30.0, "variance": 0.25, "unit": 1, "orientation": 1, "reference": 1}

HEADINGS = {
    "u-blox 9": Driver(
        "ublox_relposned",
        "ublox_msgs/msg/NavRELPOSNED9",
        {"rel_pos_heading": 3_000_000, "acc_heading": 50_000, "flags": 256 | _UBLOX_FIXED},
        0.5,
        [{"flags": _UBLOX_FIXED}, *({"flags": 256 | flags} for flags in _UBLOX_FAULTS)],
    ),
    "u-blox 8": Driver(
        "ublox_relposned",
        "ublox_msgs/msg/NavRELPOSNED",
        {"rel_pos_n": 86, "rel_pos_hpn": 60, "rel_pos_e": 50, "rel_pos_hpe": 0, "acc_n": 100, "acc_e": 100}
        | {"flags": _UBLOX_FIXED},
        math.degrees(0.01),
        [{"rel_pos_n": 0, "rel_pos_hpn": 0, "rel_pos_e": 0}, *({"flags": flags} for flags in _UBLOX_FAULTS)],
    ),
    "ublox_dgnss": Driver(
        "ublox_dgnss",
        "ublox_ubx_msgs/msg/UBXNavRelPosNED",
        {"rel_pos_heading": 3_000_000, "acc_heading": 50_000, "carr_soln__status": 2}
        | dict.fromkeys(_DGNSS_FLAGS, True),
        0.5,
        [{"carr_soln__status": 1}, *({flag: False} for flag in _DGNSS_FLAGS)],
    ),
    "novatel_oem7": Driver(
        "novatel",
        "novatel_oem7_msgs/msg/HEADING2",
        {"heading": 30.0, "heading_stdev": 0.5, "sol_status__status": 0, "pos_type__type": 50},
        0.5,
        [{"sol_status__status": 1}, {"pos_type__type": 34}, {"heading": math.nan}],
    ),
    "novatel_gps": Driver(
        "novatel",
        "novatel_gps_msgs/msg/NovatelHeading2",
        {"heading": 30.0, "heading_sigma": 0.5, "solution_status": "SOL_COMPUTED", "position_type": "NARROW_INT"},
        0.5,
        [{"solution_status": "INSUFFICIENT_OBS"}, {"position_type": "NARROW_FLOAT"}],
    ),
    "HDT": Driver(
        "nmea_sentence",
        "nmea_msgs/msg/Sentence",
        sentence("HEHDT,30.0,T"),
        0,
        [sentence("GPHDT,,T"), sentence("GPHDT,"), {"sentence": "$GPHDT,30.0,T*00"}, {"sentence": "$GPHDT,3"}],
    ),
    "THS": Driver(
        "nmea_sentence",
        "nmea_msgs/msg/Sentence",
        sentence("GNTHS,30.00,A"),
        0,
        [sentence(f"GNTHS,30.00,{mode}") for mode in "VEMS"],
    ),
    "HPR": Driver(
        "nmea_sentence",
        "nmea_msgs/msg/Sentence",
        sentence("GNHPR,074615.00,030.0000,-2.1000,000.0000,4,27,0.00,0999"),
        0,
        [sentence(f"GNHPR,074615.00,030.0000,-2.1000,000.0000,{quality},27,0.00,0999") for quality in (0, 5)],
    ),
    "GPSRAW": Driver(
        "mavros_gpsraw", "mavros_msgs/msg/GPSRAW", _GPSRAW, 0, [{"yaw": 0}, {"yaw": 65535}, {"fix_type": 2}]
    ),
    "Azimuth, NED in degrees": Driver("azimuth", "compass_msgs/msg/Azimuth", _AZIMUTH, 0.5, [{"azimuth": math.nan}]),
    "Azimuth, ENU in radians": Driver(
        "azimuth",
        "compass_interfaces/msg/Azimuth",
        _AZIMUTH | {"azimuth": math.radians(YAW), "variance": 1e-4, "unit": 0, "orientation": 0},
        math.degrees(0.01),
        [{"variance": -1.0}, {"reference": 3}],
    ),
    "Autoware": Driver(
        "autoware",
        "autoware_sensing_msgs/msg/GnssInsOrientationStamped",
        {f"orientation__orientation__{axis}": x for axis, x in zip("xyzw", (0.0, 0.0, 0.5, NORTH / 2), strict=True)}
        | {f"orientation__rmse_rotation_{axis}": 0.01 for axis in "xyz"},
        math.degrees(0.01),
        [{f"orientation__rmse_rotation_{axis}": -1.0 for axis in "xyz"}],
    ),
}

VELOCITIES = {
    "ublox_dgnss": Driver(
        "ublox_dgnss", "ublox_ubx_msgs/msg/UBXNavVelNED", {"vel_e": 100, "vel_n": 173, "vel_d": 0, "s_acc": 10}, 0.1, []
    ),
    "GPSRAW": Driver(
        "mavros_gpsraw", "mavros_msgs/msg/GPSRAW", _GPSRAW, 0.1, [{"vel": 65535}, {"cog": 65535}, {"fix_type": 1}]
    ),
}


def filled(message, fields, make=None):
    """Set the fields. `make` gives an inner message where there is none yet."""
    for path, value in fields.items():
        *parents, name = path.split("__")
        target = message
        for parent in parents:
            if not hasattr(target, parent):
                setattr(target, parent, make())
            target = getattr(target, parent)
        setattr(target, name, value)
    return message
