"""What a column holds, from its name: `Gyroscope X (deg/s)`, `field.angular_velocity.x`, `gx`, `w_RS_S_x`."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass

from quat_filters.recordings.flags.units import unit_name

_SENSORS = {
    "gravity": r"gravity|(^|_)grav($|_)",
    "gyro": r"gyr|ang(ular)?_?(vel|rate|speed)|rot(ation)?_?rate|omega|(^|_)(g|gy|w|rate)$|^w_",
    "accel": r"accel|acc($|_)|(^|_)acc(?!ur)|specific_?force|g_?force|(^|_)(a|ac|gf)$|^a_",
    "mag": r"magnet|mag($|_)|(^|_)magn?(?![a-z])|compass|(^|_)(m|b|h)$",
    "quat": r"quat|^element$|orientation|attitude|rotation_?vector|(^|_)q($|_)",
}
_NOT_A_READING = re.compile(
    r"co[nv]+ar|variance|bias|offset|sigma|accuracy|error|ang(ular)?_?acc|setpoint|delta|image|integral"
    r"|(^|_)(cov|var|std|stddev|sd|err|cmd|(ori|vel)?inc)($|_)|^b_[aw]_"
    r"|translation|^tf_|(^|_)position($|_)"
)
_BARE = re.compile(r"((axis|value|values|field|vector|data|raw)_?)*")
_TIME = re.compile(
    r"time|stamp|elapsed|date|epoch|clock|zeit|yyyy|(^|_)(t|ts|utc|secs?|seconds|millis|micros|nanos)($|_)"
)
_NOT_TIME = re.compile(r"zone|delta|(^|_)dt($|_)|step|relative|interval|timeout")
_COUNTER = re.compile(r"(packet|sample|frame|logging)?_?(counter|count|cnt|index|idx|sample|seq|number|no|n|packet)")
_TEMPERATURE = re.compile(r"temperature|(^|_)temp($|_)")
_ROS_FIELD = re.compile(r"(^|[./])(angular_velocity|linear_acceleration|magnetic_field)[./][xyz]$")
_SI = {"gyro": "rad/s", "accel": "m/s^2", "mag": "T"}
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


@dataclass(frozen=True)
class Meaning:
    quantity: str = ""  # time, counter, gyro, accel, gravity, mag, quat, temperature, or nothing known
    stem: str = ""  # the name without axis and unit, which the columns of one sensor share
    axis: str = ""  # x, y, z, w or a digit
    unit: str | None = None


@functools.lru_cache(maxsize=4096)
def meaning(name: str, file_name: str = "") -> Meaning:
    """Read a column's name. The file's name says what columns called just x, y and z are."""
    name = re.sub(r"\[(\d+)\]", r"_\1", name[-200:].lower()).replace("\u03c9", "w")
    hints = _BRACKETS.findall(name)
    words = re.findall(r"[a-z\u00b5\u03bc\u00b0]+|\d+|\u00b2", _BRACKETS.sub(" ", name))
    if found := _axis_column(words, hints, re.sub(r"\.[a-z]{3,4}(?=$|/)", "", file_name.lower())):
        is_ros = _ROS_FIELD.search(name) and found.quantity in _SI  # The message's definition states the unit.
        return Meaning(found.quantity, found.stem, found.axis, _SI[found.quantity]) if is_ros else found
    stem = "_".join(words)
    if _TEMPERATURE.search(stem) and not _NOT_A_READING.search(stem) and not _TIME.search(stem):
        return Meaning("temperature", stem, unit=_unit("temperature", hints, words[1:]))
    if _COUNTER.fullmatch(stem):
        return Meaning("counter", stem)
    if (_TIME.search(stem) or unit_name("time", stem) or "hh:mm" in name) and not _NOT_TIME.search(stem):
        unit = _unit("time", hints, words) or ("s" if "seconds" in words else None)
        return Meaning("time", stem, unit=unit or _unit("time", [stem.rpartition("time")[2].removeprefix("stamp")], []))
    return Meaning(stem=stem, unit=hints[-1] if hints else None)


def _axis_column(words: list[str], hints: list[str], file_name: str) -> Meaning | None:
    for before, axis, after in _splits(words):
        stem = "_".join(before + after)
        if _NOT_A_READING.search(stem):
            return None
        quantity = _sensor("_".join(before)) or _sensor("_".join(after))
        by_unit = [name for name in _SI if any(_tells(name, hint) for hint in hints)]
        if quantity == "gyro" and before == ["g"] and by_unit == ["accel"]:
            quantity = "gravity"
        if not quantity and _BARE.fullmatch(stem):
            quantity = _sensor("_".join(re.findall("[a-z]{3,}", file_name)))
        if not quantity and (len(stem) < 4 or _BARE.fullmatch(stem)):
            quantity = "".join(by_unit[:1])
        if quantity and (before or not axis.isdigit()) and (axis != "w" or quantity == "quat"):
            kind = "accel" if quantity == "gravity" else quantity
            return Meaning(quantity, stem, axis, _unit(kind, hints, after or before[1:]) if kind in _SI else None)
    return None


def _splits(words: list[str]) -> list[tuple[list[str], str, list[str]]]:
    """Return the ways of finding an axis among the words, the likeliest first: alone, glued on, or as an index."""
    places = [(words[:index], words[index], words[index + 1 :]) for index in reversed(range(len(words)))]
    alone = [place for place in places if place[1] in ("x", "y", "z", "w")]
    glued = [(before, word, after) for before, word, after in places if len(word) > 1 and not alone]
    glued.sort(key=lambda place: not _sensor(place[1][:-1]))  # In `accx_body`, the y is no axis.
    return [
        *alone[:1],
        *(([*before, word[:-1]], word[-1], after) for before, word, after in glued if word[-1] in "xyzw"),
        *(([*before, word[1:]], word[0], after) for before, word, after in glued if word[0] in "xyz"),
        *(place for place in places[:1] if place[1] in ("0", "1", "2", "3")),
    ]


def _sensor(stem: str) -> str:
    """Return the sensor that is named last: in `/accel_gyro/orientation` that is the orientation."""
    ends = {name: max((x.end() for x in re.finditer(pattern, stem)), default=0) for name, pattern in _SENSORS.items()}
    return max(ends, key=lambda name: ends[name]) if any(ends.values()) else ""


def _tells(quantity: str, text: str) -> bool:
    """Whether a unit belongs to this quantity and to no other. `g` may be gauss, but hardly ever is."""
    return bool(unit_name(quantity, text)) and text.strip() not in ("rad", "deg", "\u00b0")


def _unit(quantity: str, hints: list[str], words: list[str]) -> str | None:
    """Return the unit in brackets, or in the last words, as in `accel_x_m_s2`."""
    endings = ["".join(words[start:]) for start in range(len(words))]
    return next((name for text in hints + endings if (name := unit_name(quantity, text))), None)
