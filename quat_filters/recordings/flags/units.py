"""Units as people write them, and their factors to SI."""

from __future__ import annotations

import math
import re
import unicodedata

from quat_filters.errors import InputError
from quat_filters.geometry.frames import GRAVITY

DEGREE = math.pi / 180
UNKNOWN_COUNT = "RAD_PER_S_OF_A_COUNT"  # in a suggested flag, for the user to fill in

# Each unit's usual name and factor, and a pattern for its spellings once `_bare` has simplified them.
_PER_SECOND = "(/|p|per)?s(ec|econd)?(-?1)?"
_UNITS: dict[str, dict[str, tuple[float, str]]] = {
    "time": {
        "s": (1.0, "s|secs?|seconds?"),
        "ms": (1e-3, "ms|msecs?|millis|millisec(ond)?s?"),
        "us": (1e-6, "us|usecs?|micros|microsec(ond)?s?"),
        "ns": (1e-9, "ns|nsecs?|nanos|nanosec(ond)?s?"),
        "min": (60.0, "mins?|minutes?"),
        "serial days": (86400.0, "serialdays"),
    },
    "gyro": {
        "rad/s": (1.0, f"rad(ians?)?{_PER_SECOND}|rad"),
        "deg/s": (DEGREE, f"(d|deg|degrees?){_PER_SECOND}|deg"),
        "mrad/s": (1e-3, f"mrad{_PER_SECOND}"),
        "mdeg/s": (DEGREE / 1000, f"m(d|deg){_PER_SECOND}"),
        "deg/h": (DEGREE / 3600, "deg/h(r|our)?"),
        "rpm": (math.tau / 60, "rpm"),
    },
    "accel": {
        "m/s^2": (1.0, "m(/|p|per)?s(ec)?(-?2|/?s)"),
        "g": (GRAVITY, "gs?|gn"),
        "mg": (GRAVITY / 1000, "mg|millig"),
        "ft/s^2": (0.3048, "ft(/|p)?s(-?2|/?s)"),
    },
    "mag": {
        "T": (1.0, "t|tesla"),
        "mT": (1e-3, "mt|millitesla"),
        "uT": (1e-6, "ut|(u|micro)teslas?"),
        "nT": (1e-9, "nt|nanoteslas?"),
        "gauss": (1e-4, "g|ga|gs|gauss"),
        "mgauss": (1e-7, "mg|mga|(m|milli)gauss"),
    },
    "speed": {
        "m/s": (1.0, "m(/|p|per)?s(ec)?(-1)?"),
        "cm/s": (0.01, "cm(/|p)?s"),
        "mm/s": (0.001, "mm(/|p)?s"),
        "km/h": (1 / 3.6, "km(/|p)?hr?|kph"),
        "knots": (1852 / 3600, "knots?|kts?|kn"),
        "mph": (0.44704, "mph|mi/h"),
    },
    "temperature": {
        "C": (1.0, "(deg(rees?)?)?c(elsius)?"),
        "K": (1.0, "k|kelvin"),
        "F": (5 / 9, "(deg(rees?)?)?f(ahrenheit)?"),
    },
}
_UNITS |= dict.fromkeys(("velocity", "airspeed", "wheel"), _UNITS["speed"])
SI = {"gyro": "rad/s", "accel": "m/s^2", "mag": "T"}
ZERO_CELSIUS = {"C": 0.0, "K": 273.15, "F": 32.0}


def unit_name(quantity: str, text: str) -> str | None:
    """Return the usual name of a unit of this quantity, or None if `text` is none."""
    bare = _bare(text)
    return next((name for name, (_, pattern) in _UNITS[quantity].items() if re.fullmatch(pattern, bare)), None)


def factor(quantity: str, text: str) -> float:
    """Return what a unit is worth in SI. It may have a minus sign, or be a number: the worth of one count."""
    if name := unit_name(quantity, text.removeprefix("-")):
        value = _UNITS[quantity][name][0] * (-1 if text.startswith("-") else 1)
    else:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
    if not 1e-30 < (value if quantity == "time" else abs(value)) < 1e30:
        names = ", ".join(_UNITS[quantity])
        raise InputError(f"--unit {quantity} takes {names}, or the SI value of one count as a number, not '{text}'.")
    return value


def unit_text(quantity: str, value: float) -> str:
    """Return what `--unit` takes for this worth in SI: a name if there is one, or else the number."""
    names = (name for name, (worth, _) in _UNITS[quantity].items() if abs(abs(value) / worth - 1) < 0.03)
    return "-" * (value < 0) + next(names, f"{abs(value):.4g}")


def _bare(text: str) -> str:
    text = text.replace("\u00c2", "").replace("\u00ba", "deg").replace("\u00b0", "deg")  # Â is UTF-8 read as Latin-1.
    text = unicodedata.normalize("NFKC", text).lower().replace("\u03bc", "u").replace("\u2212", "-")
    return re.sub(r"[\s^*_.{}\u00b7]", "", text)
