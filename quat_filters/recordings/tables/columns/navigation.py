"""GNSS, airspeed and wheel columns: which they are, and the estimator's numbers for them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from quat_filters.errors import InputError, warn
from quat_filters.numerics import Array
from quat_filters.recordings.flags.choices import is_none
from quat_filters.recordings.flags.units import factor, unit_name
from quat_filters.recordings.tables.columns.sensors import Sensor, named
from quat_filters.recordings.tables.table import Table

_SPEED = "(vel(ocity)?|speed|spd)"
_GNSS = r"(gps|gnss|fix|navsat|ublox)\w*"
# What a column is, by the words of its table's label and its own name, with underscores between.
_ROLES = {
    "latitude": r"(latitude|_lat|gpslat)(_(deg(rees)?|rad|e_7))?$",
    "longitude": r"(longitude|_lon|_lng|_long|gpslon)(_(deg(rees)?|rad|e_7))?$",
    "height": r"(altitude|_alt|_height|_elevation)(_m)?$",
    "deviation": r"(horizontal_?accuracy|_h_?acc|_eph|(location|gps|gnss)_?accuracy)(_m)?$",
    "variance": r"position_covariance_0$",
    "status": r"status_status$",
    "east": rf"(_v|{_SPEED})_?e(ast)?$|east_?{_SPEED}$|{_GNSS}twist_linear_x$",
    "north": rf"(_v|{_SPEED})_?n(orth)?$|north_?{_SPEED}$|{_GNSS}twist_linear_y$",
    "up": rf"(_v|{_SPEED})_?up?$|_up_?{_SPEED}$|{_GNSS}twist_linear_z$",
    "down": rf"(_v|{_SPEED})_?d(own)?$|down_?{_SPEED}$",
    "course": r"(course|bearing|_cog|_track|_direction)(_deg(rees)?)?$",
    "airspeed": r"air_?speed$|_tas$",
    "wheel": rf"(wheel|odom)\w*({_SPEED}|twist_linear_x)(_(l|r|left|right|[fr][lr]))?$|{_SPEED}_wheel\w*$",
    "speed": r"(speed|_spd|_sog|_velocity)$",
}
_NOT_MEASURED = re.compile("cmd|command|target|setpoint|desired|home|origin|wind|angular|truth|error")
# For each input: the roles that it needs, and then those that it can use. `--columns` gives the first form's, in order.
_FORMS: dict[str, list[tuple[tuple[str, ...], tuple[str, ...]]]] = {
    "fix": [(("latitude", "longitude"), ("height", "deviation", "variance", "status"))],
    "velocity": [(("east", "north"), ("up", "down")), (("speed", "course"), ())],
    "airspeed": [(("airspeed",), ())],
    "wheel": [(("wheel",), ("wheel",) * 3)],
}
_HINTS = {"fix": "gps|gnss|latitude|longitude", "airspeed": "air.?speed|pitot", "wheel": "wheel|odom|encoder"}
_FLAGS = {"fix": "LATITUDE,LONGITUDE", "airspeed": "SPEED", "wheel": "SPEED"}
_FASTEST = {"velocity": 400.0, "airspeed": 400.0, "wheel": 70.0}  # m/s
_HELD = 1.0  # s for which a value that is written again is the same message


def choose_navigation(tables: Sequence[Table], given: Mapping[str, str]) -> dict[str, Sensor]:
    """Return the columns that the user gave, or the first that are named so. Name what looks like an input too."""
    roles = {table: [_role(table, column) for column in range(len(table.names))] for table in tables}
    chosen = {}
    for name, forms in _FORMS.items():
        if name in given:
            needed, optional = forms[0]
            if not is_none(given[name]):
                sensor = named(name, tables, given[name], range(len(needed), len(needed) + min(len(optional), 2) + 1))
                chosen[name] = sensor.in_roles((*needed, *optional)[: len(sensor.columns)])
            continue
        found = (_sensor(name, table, roles[table], *form) for form in forms for table in tables)
        if first := next(filter(None, found), None):
            chosen[name] = first
        elif likely := [x for table in tables for x in table.names if re.search(_HINTS.get(name, "$^."), x.lower())]:
            warn(f"'{likely[0]}' is passed over. If it is an input, give --columns {name}={_FLAGS[name]}.")
    return chosen


def navigation_rows(sensor: Sensor, t: Array, values: Array, unit: str | None) -> tuple[Array, Array, str]:
    """Return which rows are messages, their numbers, and the unit of speed. Raise where they cannot be that input."""
    fresh = np.concatenate([[True], ((values[1:] != values[:-1]) & ~np.isnan(values[1:])).any(axis=1)])
    if sensor.quantity != "fix":  # A steady speed is still measured.
        fresh[1:] |= np.diff(t // _HELD) != 0
    columns = dict(zip(sensor.roles, values.T, strict=True))
    if sensor.quantity == "fix":
        return fresh, _fixes(sensor, columns), ""
    stated = _stated_unit(sensor.table, sensor.columns[0])
    unit = unit or stated or sensor.table.logger.units.get(sensor.quantity, "m/s")
    if not unit_name("speed", unit) and unit == stated:
        raise InputError(f"{unit} is no unit of speed: give the m/s of one with --unit {sensor.quantity}=NUMBER")
    speeds = _velocities(columns) if sensor.quantity == "velocity" else values.mean(axis=1, keepdims=True)
    speeds = speeds * factor(sensor.quantity, unit)
    if np.mean(abs(speeds) > _FASTEST[sensor.quantity]) > 0.01:
        raise InputError(f"it is too fast for {unit}: give --unit {sensor.quantity}=UNIT")
    variances = np.where(np.isnan(speeds), -1.0, 0.0)
    return fresh & np.isfinite(speeds[:, 0]), np.hstack([np.nan_to_num(speeds), variances]), unit


def _fixes(sensor: Sensor, columns: Mapping[str, Array]) -> Array:
    place = np.column_stack([columns["latitude"], columns["longitude"]])
    place[~place.any(axis=1) | (columns.get("status", 0) < 0)] = np.nan  # no fix
    size = np.nan_to_num(abs(place)).max(axis=0)
    if re.search(r"(\b|_)rad", sensor.table.names[sensor.columns[0]].lower()):
        place = np.degrees(place)
    elif size.max() > 1e5:  # whole numbers, as receivers send them
        place *= 1e-7
    elif size[0] > 90 or size[1] > 360:
        raise InputError("it is not in degrees")
    deviation = np.nan_to_num(columns.get("deviation", np.zeros(len(place)))).clip(0)
    height = np.nan_to_num(columns.get("height", np.zeros(len(place))))
    is_in_millimetres = size.max() > 1e5 and abs(height).max() > 1e4
    scale = 1e-3 if is_in_millimetres else 1.0
    return np.column_stack([place, height * scale, columns.get("variance", (deviation * scale) ** 2)])


def _velocities(columns: Mapping[str, Array]) -> Array:
    if "speed" in columns:  # Phones write -1 for what they do not know.
        speed = np.where((columns["speed"] < 0) | (columns["course"] == -1), math.nan, columns["speed"])
        course = np.radians(columns["course"])
        return np.column_stack([speed * np.sin(course), speed * np.cos(course), speed * math.nan])
    up = columns["up"] if "up" in columns else -columns.get("down", columns["east"] * math.nan)
    return np.column_stack([columns["east"], columns["north"], up])


def _sensor(name: str, table: Table, roles: list[str], needed: Sequence[str], optional: Sequence[str]) -> Sensor | None:
    is_unplaced = "course" in needed and "latitude" not in roles  # Then it could be the wind's, or anything's.
    if is_unplaced or not set(needed) <= set(roles):
        return None
    columns = [roles.index(role) for role in (*needed, *optional) if role in roles]
    if name == "wheel":  # Several are the wheels of one vehicle, and their mean is its speed.
        columns = [column for column, role in enumerate(roles) if role == name]
    return Sensor(name, table, tuple(columns)).in_roles([roles[column] for column in columns])


def _role(table: Table, column: int) -> str:
    known = table.meanings[column]
    if known.quantity or _NOT_MEASURED.search(known.stem):
        return ""
    stem = _without_unit(known.stem)[0]
    label = "_".join(re.findall("[a-z]+", re.sub(r"\.\w+$", "", table.label.lower())))
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, f"_{label}_{stem}")), "")


def _stated_unit(table: Table, column: int) -> str | None:
    return table.meanings[column].unit or _without_unit(table.meanings[column].stem)[1]


def _without_unit(stem: str) -> tuple[str, str | None]:
    """Split `speed_km_h` into its name and its unit."""
    words = stem.split("_")
    units = ((at, unit_name("speed", "".join(words[at:]))) for at in range(1, len(words)))
    return next((("_".join(words[:at]), unit) for at, unit in units if unit), (stem, None))
