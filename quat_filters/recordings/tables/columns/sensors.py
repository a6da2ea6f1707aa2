"""Which columns, of which file, are each sensor's."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from quat_filters.errors import InputError, command_text, suggestion, warn
from quat_filters.numerics import Array
from quat_filters.recordings.flags.choices import NONE
from quat_filters.recordings.flags.questions import Question
from quat_filters.recordings.flags.units import unit_name
from quat_filters.recordings.tables.table import Table

_AXES = {"quat": ("xyzw", "1230"), "temperature": ([""],)}  # q0 is the scalar part, by the usual convention.
_VECTOR_AXES = ("xyz", "012", "123")
_TRUTH = r"truth|(^|[^a-z])(true|gt|ref|reference|ideal|mocap)($|[^a-z])"
_DERIVED: dict[str, float] = {_TRUTH: -8, "watch|wrist|headphone": -4, "motion|filtered|smooth": -2}
# What speaks for or against one of several candidates. A phone's calibrated field has its hard iron taken out.
_MERITS: dict[str, dict[str, float]] = {
    "gyro": _DERIVED | {"raw|uncal": 1},
    "accel": _DERIVED | {"raw|uncal": 1, "total|(^| )gf$": 2, "user|free": -2, "linear": -0.5},
    "gravity": _DERIVED,
    "mag": _DERIVED | {"raw|uncal": -1},
    "temperature": {"imu|gyr|inertial": 1, "baro|ambient|(^|[^a-z])air|cpu|batter|motor": -1},
    "quat": {_TRUTH: 2, "quat": 1},
}


@dataclass(frozen=True)
class Sensor:
    quantity: str
    table: Table
    columns: tuple[int, ...]  # in the order x, y, z, w
    signs: tuple[float, ...] | float = 1.0
    roles: tuple[str, ...] = ()  # what each column is, where they are not a vector's axes

    def in_roles(self, roles: Sequence[str]) -> Sensor:
        return replace(self, roles=tuple(roles))

    @property
    def stem(self) -> str:
        return self.table.meanings[self.columns[0]].stem

    @property
    def units(self) -> list[str | None]:
        """Return the unit that each column states."""
        quantity = "accel" if self.quantity == "gravity" else self.quantity
        return [unit_name(quantity, self.table.meanings[column].unit or "") for column in self.columns]

    @property
    def merit(self) -> float:
        text = f"{self.table.label.lower()} {self.stem}"
        return sum(worth for pattern, worth in _MERITS[self.quantity].items() if re.search(pattern, text))

    def nearness(self, other: Sensor) -> tuple[bool, int, int, bool]:
        """Return what speaks for one device: a shared file, shared words in the names, and a like place among twins."""
        pairs = zip(self.stem.split("_"), other.stem.split("_"), strict=False)
        leading = len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
        ours, theirs = ({*re.findall(r"[a-z]+|\d+", f"{x.table.label.lower()} {x.stem}")} for x in (self, other))
        place, other_place = (
            x.table.meanings[: x.columns[0]].count(x.table.meanings[x.columns[0]]) for x in (self, other)
        )
        return self.table is other.table, leading, len(ours & theirs), place == other_place

    def values(self) -> Array:
        values = np.column_stack([self.table.values[column] for column in self.columns]).astype(float, copy=False)
        values *= self.signs
        return values

    def spelt(self, with_file: bool) -> str:
        """Return these columns as a flag gives them."""
        return f"{self.table.label}:" * with_file + ",".join(map(self.table.name, self.columns))


def flag_for(quantity: str, value: str) -> str:
    return command_text(["--reference", value] if quantity == "quat" else ["--columns", f"{quantity}={value}"])


def candidates(quantity: str, tables: Sequence[Table]) -> list[Sensor]:
    found = []
    for table in tables:
        groups: dict[tuple[str, int], dict[str, int]] = defaultdict(dict)
        repeats: Counter[tuple[str, str]] = Counter()  # Two sensors may have the very same names.
        for column, known in enumerate(table.meanings):
            if known.quantity == quantity:
                repeats[known.stem, known.axis] += 1
                groups[known.stem, repeats[known.stem, known.axis]][known.axis] = column
        for axes in groups.values():
            orders = [order for order in _AXES.get(quantity, _VECTOR_AXES) if set(order) == set(axes)]
            found += [Sensor(quantity, table, tuple(axes[axis] for axis in order)) for order in orders]
    return found


def choose(quantity: str, tables: Sequence[Table], given: str | None, gyro: Sensor | None = None) -> Sensor | None:
    """Return the columns that the user gave, or else the ones that their names, or the gyro's, single out."""
    if given is not None:
        return None if given.lower() == NONE else named(quantity, tables, given)
    found, in_folder = candidates(quantity, tables), len(tables) > 1
    most = max((sensor.merit for sensor in found), default=0)
    best = [sensor for sensor in found if sensor.merit == most]
    if gyro and best:
        nearest = max(sensor.nearness(gyro) for sensor in best)
        best = [sensor for sensor in best if sensor.nearness(gyro) == nearest]
    if len(best) > 1 and quantity in ("gyro", "accel", "mag"):
        flags = " or ".join(flag_for(quantity, sensor.spelt(in_folder)) for sensor in best[:4])
        where = best[0].table.path.parent if len({x.table.path for x in best}) > 1 else best[0].table.path
        problem = f"Several sets of columns in {where} could be the {quantity}. Choose with {flags}."
        raise Question(problem, "--columns", f"{quantity}={best[0].spelt(in_folder)}")
    if not found and quantity == "mag" and any(x.quantity == "mag" for table in tables for x in table.meanings):
        warn("The mag is left out, as not all of its x, y and z were found. Give them with --columns mag=X,Y,Z.")
    if not best or (quantity == "temperature" and (len(best) > 1 or best[0].merit < 0)):
        return None
    if len(found) > 1 and quantity != "gravity":
        other = next(sensor for sensor in found if sensor is not best[0])
        warn(
            f"Taking {best[0].spelt(in_folder)} as the {quantity.replace('quat', 'reference')}, by its name. "
            f"{flag_for(quantity, other.spelt(in_folder))} chooses another."
        )
    return best[0]


def named(quantity: str, tables: Sequence[Table], text: str, counts: range | None = None) -> Sensor:
    """Find `[FILE:]X,Y,Z`: names or numbers from 1, each with a minus sign if it is to be negated.

    A file's name may stand for its columns, and a vector's name for its three.
    """
    flag = flag_for(quantity, text)
    for table in tables:
        if text.strip("/") == table.label.strip("/") and not counts:
            if sensor := choose(quantity, [table], None):
                return sensor
            tables, text = [table], "vector" if "vector.x" in table.names else "x,y,z"
            break
        if text.startswith(f"{table.label}:"):
            tables, text = [table], text.removeprefix(f"{table.label}:")
            break
    words = [word.strip() for word in text.split(",")]
    if len(words) == 1 and not counts and quantity != "time":
        words = _components(tables, words[0], quantity) or words
    count = len(_AXES.get(quantity, _VECTOR_AXES)[0]) if quantity != "time" else 1
    if len(words) not in (counts or [count]):
        wanted = f"{counts[0]} to {counts[-1]}" if counts and len(counts) > 1 else counts[0] if counts else count
        raise InputError(f"{flag}: give {wanted} column{'s, in order, with commas between' * (wanted != 1)}.")
    signs = tuple(-1.0 if word.startswith("-") else 1.0 for word in words)
    found = []
    for table in tables:
        columns = [column for word in words if (column := find_column(table, word.removeprefix("-"))) is not None]
        found += [Sensor(quantity, table, tuple(columns), signs)] if len(columns) == len(words) else []
    if len(found) > 1:
        raise InputError(f"{flag}: several files have these columns. Name one: {found[0].spelt(True)}.")
    if not found:
        names = [name for table in tables for name in table.names if name]
        listed = ", ".join(names) or f"1 to {len(tables[0].names)}"
        raise InputError(f"{flag}: no file has these columns.{suggestion(words[0], names)} There are {listed:.600}.")
    return found[0]


def _components(tables: Sequence[Table], vector: str, quantity: str) -> list[str] | None:
    for axes in _AXES.get(quantity, _VECTOR_AXES):
        for form in ("{}.{}", "{}[{}]", "{}/{}", "{}_{}"):
            words = [form.format(vector, axis) for axis in axes]
            if any({word.lower() for word in words} <= set(map(str.lower, table.names)) for table in tables):
                return words
    return None


def find_column(table: Table, word: str) -> int | None:
    """Return the column with this name, whatever its case and with or without its unit, or with this number."""
    for column, name in enumerate(table.names):
        if word and word.lower() in (name.lower(), re.split(r"\(|\[(?!\d+\])", name.lower())[0].strip()):
            return column
    return int(word) - 1 if word.isdecimal() and 0 < int(word[:9]) <= len(table.names) else None
