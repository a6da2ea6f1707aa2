"""What the parameters in an autopilot's log say about its sensors. Names are in lower case."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

Parameters = Mapping[str, float]

_LONGEST_DELAY = 2000  # ms
_UBLOX_DELAY = 0.12  # s that ArduPilot allows a u-blox 7 or later, unless it is told otherwise
_COMPASSES = "compass_use", "compass_use2", "compass_use3"
_YAW_WITHOUT_COMPASS = 0, 2, 6, 8  # EK3_SRC1_YAW: none, GNSS, external navigation, and the Gaussian sum filter
_NO_MAGNETOMETER = 5  # EKF2_MAG_TYPE


@dataclass(frozen=True)
class Setup:
    gnss_delay: float = 0.0  # s
    delay_is_assumed: bool = False
    compass: int = 0  # the first one in use
    compass_switch: str = ""  # the parameter that switches all compasses off
    declination: float = 0.0  # rad, or 0 where it is unknown
    heading_offset: float = 0.0  # rad; clockwise from the nose to the antennas' line
    trim: tuple[float, ...] = (0.0, 0.0, 0.0)  # roll, pitch and yaw of the IMU on the vehicle, in rad


def px4_setup(parameters: Parameters) -> Setup:
    switches = {"ekf2_mag_type": [_NO_MAGNETOMETER], "sys_has_mag": [0]}
    declination = _angle(parameters, "ekf2_mag_decl") or _angle(parameters, "att_mag_decl")
    return Setup(
        gnss_delay=_delay(parameters, ("sens_gnss0_delay", "sens_gps0_delay", "ekf2_gps_delay")),
        compass_switch=next((name for name, off in switches.items() if parameters.get(name) in off), ""),
        declination=math.remainder(math.radians(declination), math.tau),
        heading_offset=math.radians(_angle(parameters, "ekf2_gps_yaw_off")),
    )


def ardupilot_setup(parameters: Parameters, receiver: int) -> Setup:
    """`receiver` counts from 0."""
    of_receiver = ("gps2_delay_ms", "gps_delay_ms2") if receiver == 1 else ("gps1_delay_ms", "gps_delay_ms")
    delay = _delay(parameters, (*of_receiver, "ek2_gps_delay", "ekf_vel_delay"))
    # A compass that the parameters do not mention is used only if it is the first.
    in_use = [number for number, name in enumerate(_COMPASSES) if parameters.get(name, number == 0)]
    switches = {
        "compass_use": not in_use,
        "compass_enable": parameters.get("compass_enable") == 0,
        "ek3_src1_yaw": parameters.get("ek3_src1_yaw") in _YAW_WITHOUT_COMPASS
        and parameters.get("ahrs_ekf_type", 3) == 3,
    }
    return Setup(
        gnss_delay=delay or _UBLOX_DELAY,
        delay_is_assumed=not delay,
        compass=min(in_use, default=0),
        compass_switch=next((name for name, is_off in switches.items() if is_off), ""),
        declination=math.remainder(_angle(parameters, "compass_dec"), math.tau),
        trim=tuple(_angle(parameters, f"ahrs_trim_{axis}") for axis in "xyz"),
    )


def _delay(parameters: Parameters, names: Iterable[str]) -> float:
    return next((parameters[name] / 1000 for name in names if 0 < parameters.get(name, 0) <= _LONGEST_DELAY), 0.0)


def _angle(parameters: Parameters, name: str) -> float:
    value = parameters.get(name, 0.0)
    return value if abs(value) <= 360 else 0.0
