"""Which topic feeds which input: by its type, and where several have that type, by their names."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

from quat_filters.errors import InputError, command_text, suggestion
from quat_filters.estimation.inputs.sources import Source
from quat_filters.recordings.flags.choices import HALVES, INPUTS, NONE, Choices, is_none
from quat_filters.recordings.flags.questions import Question
from quat_filters.robot import messages
from quat_filters.robot.drivers import DRIVERS, is_um982
from quat_filters.robot.messages import TOPICS, TYPES
from quat_filters.robot.reading import North

Peek = Callable[[str], Any]  # gives a topic's first message
Scan = Callable[[str], Iterable[Any] | None]  # gives them all, or None if their type is not defined

TRUTH_TOPIC = "ground_truth/attitude"

_FLAGS = {source: name for name, source in INPUTS.items()}
_REFERENCE_TYPES = (
    *messages.ATTITUDES,
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/TransformStamped",
)
_HEADING = re.compile(r"heading$|(gnss|gps)[/_]attitude$", re.IGNORECASE)
_GNSS = re.compile("gnss|gps|fix_vel|ublox|navsat", re.IGNORECASE)
_COMMAND = re.compile("cmd|command|setpoint|target|desired", re.IGNORECASE)

# What looks like an input, by its "TOPIC TYPE", and is not taken without a flag; and what `--columns` would need.
_LIKELY = {
    "mag": (r"(mag(?!e)|compass)\S* geometry_msgs/msg/Vector3| \S*/mag(net\w*)?$", "X,Y,Z"),
    "fix": (r" \S*/\w*(gps|gnss|navpvt|bestpos)\w*$", "LATITUDE,LONGITUDE"),
    "airspeed": (r"air_?speed|pitot", "SPEED"),
    "wheel": (
        r"(wheel|controller|drive|encoder|^/?odom\b)\S* nav_msgs/msg/Odometry|wheel\S* \S*Twist\w*Stamped",
        "SPEED",
    ),
}


@dataclass
class Selection:
    inputs: dict[Source, str] = field(default_factory=dict)
    accel: str | None = None  # where the accelerometer has a topic of its own, and the IMU's holds the gyro alone
    references: list[str] = field(default_factory=list)  # the first that holds an attitude serves
    notes: list[str] = field(default_factory=list)  # what was inferred


def select(
    path: Path, types: Mapping[str, str], choices: Choices, first: Peek = lambda _: None, scan: Scan = lambda _: ()
) -> Selection:
    """There is no IMU among the inputs if no topic has that type, or if `--columns` gives it."""
    return _Selector(path, types, choices, first, scan).selection


class _Selector:
    def __init__(self, path: Path, types: Mapping[str, str], choices: Choices, first: Peek, scan: Scan) -> None:
        self._path, self._types, self._first, self._scan = path, types, first, scan
        self.selection = Selection()
        self._inputs = self.selection.inputs
        for name, topic in choices.topics.items():
            source = INPUTS.get(name, Source.IMU)
            if name == "accel":
                self.selection.accel = self._find(topic, TYPES[source], "--topic accel")
            elif not is_none(topic) or source is Source.IMU:
                self._inputs[source] = found = self._find(topic, TYPES[source], f"--topic {name}")
                if scan(found) is None:
                    raise InputError(f"--topic {name}: {self._undefined(found)}")
        if (given := choices.reference) and not is_none(given) and not re.search("[,:]", given):  # Those are fields.
            self.selection.references = [self._find(given, _REFERENCE_TYPES, "--reference")]
        has_own_imu = bool(choices.columns.keys() & {"time", *HALVES} or choices.rate)
        settled = {*choices.topics, *choices.columns, *["imu"] * (has_own_imu or "gyro" in choices.topics)}
        for name, source in INPUTS.items():
            if name not in settled:
                self._choose(source)
        if (imu := self._inputs.get(Source.IMU)) and not self.selection.accel:
            self._join(imu)
        self._name_passed_over(INPUTS.keys() - settled)
        if choices.reference is None:
            imu = self._inputs.get(Source.IMU, "")
            truth = [topic for topic in self._of(_REFERENCE_TYPES) if _is_called(topic, TRUTH_TOPIC)]
            filtered = [topic for topic in self._of([messages.IMU]) if _is_raw_form(imu, topic)]
            self.selection.references = truth[:1] or [*filtered[:1], imu] * bool(imu)

    def _join(self, topic: str) -> None:
        if other := self._other_half(topic):
            gyro, accel = (topic, other) if self._half(topic) == "gyro" else (other, topic)
            self._inputs[Source.IMU], self.selection.accel = gyro, accel
            self.selection.notes.append(f"Taking the gyro from {gyro}, and the accel from {accel} at the gyro's times.")

    def _half(self, topic: str) -> str | None:
        """Return gyro or accel if an Imu topic holds that alone, as a camera's do."""
        if (message := self._first(topic)) is None:
            return None
        values = messages.VALUES[Source.IMU](message)
        held = [name for name, part in zip(HALVES, (values[:3], values[3:]), strict=True) if math.hypot(*part) > 0]
        return held[0] if len(held) == 1 else "gyro" if not held and "gyr" in topic.lower() else None

    def _other_half(self, topic: str) -> str | None:
        others = [other for other in self._of([messages.IMU]) if other != topic]
        if not others or not (half := self._half(topic)):
            return None
        others = [other for other in others if self._half(other) not in (None, half)]
        return max(others, key=lambda other: SequenceMatcher(None, topic, other).ratio(), default=None)

    def _name_passed_over(self, names: Collection[str]) -> None:
        for name, (pattern, flag) in _LIKELY.items():
            likely = [x for x in sorted(self._types) if re.search(pattern, f"{x} {self._types[x]}", re.IGNORECASE)]
            likely = [x for x in likely if x not in self._inputs.values() and not _COMMAND.search(x)]
            if likely and name in names and INPUTS[name] not in self._inputs and Source.IMU in self._inputs:
                is_typed = self._types[likely[0]] in TYPES[INPUTS[name]] or self._types[likely[0]].endswith(
                    "Vector3Stamped"
                )
                words = ["--topic", f"{name}={likely[0]}"] if is_typed else ["--columns", f"{name}={likely[0]}:{flag}"]
                self.selection.notes.append(
                    f"{likely[0]} is passed over. If it is an input, give {command_text(words)}"
                )

    def _choose(self, source: Source) -> None:
        taken = [topic for other, topic in self._inputs.items() if other is not Source.ATTITUDE]
        typed = [topic for topic in self._of(TYPES[source]) if topic not in taken and self._is_plain(source, topic)]
        likely, flag = self._likely(source, typed), f"--topic {_FLAGS[source]}"
        # A driver's own heading states its convention and its validity, which its standard message does not.
        is_settled = likely and (source is not Source.ATTITUDE or _is_called(likely[0], TOPICS[source]))
        if source in DRIVERS and not is_settled and (topic := self._of_a_driver(source)):
            self._inputs[source] = topic
            self.selection.notes.append(
                f"Taking {topic} as the {_FLAGS[source]} input, by its type. {flag}={NONE} leaves it out."
            )
            return
        if len(likely) > 1 and source is not Source.TEMPERATURE:
            problem = f"{self._path} has several topics that could be the {_FLAGS[source]}: {', '.join(likely)}."
            without = f" {flag}={NONE} leaves it out." * (source is not Source.IMU)
            raise Question(problem + without, "--topic", f"{_FLAGS[source]}={likely[0]}")
        if len(likely) != 1:
            return
        topic = self._inputs[source] = likely[0]
        by_name = source in (Source.VELOCITY, Source.ATTITUDE) and not _is_called(topic, TOPICS[source])
        is_pair = source is Source.IMU and len(typed) == 2 and self._other_half(topic)
        if by_name or (len(typed) > 1 and not is_pair and source in (Source.IMU, Source.MAGNETOMETER, Source.FIX)):
            note = f"Taking {topic} as the {_FLAGS[source]} input, by its name. {flag}=TOPIC chooses another."
            if source is Source.ATTITUDE and self._types[topic] == messages.QUATERNION:
                note += " If it comes from nmea_navsat_driver, set heading_convention to compass."
            self.selection.notes.append(note)

    def _is_plain(self, source: Source, topic: str) -> bool:
        """Whether the topic has a type that this input takes from any driver, and so may go by its name."""
        kind = self._types[topic]
        if source in DRIVERS and (kind in DRIVERS[source] or kind == messages.ODOMETRY):
            return _is_called(topic, TOPICS[source]) and self._scan(topic) is not None
        return not (source is Source.IMU and is_um982(self._first(topic)))

    def _of_a_driver(self, source: Source) -> str | None:
        """Return the first topic that ever holds a valid value. Many receivers send these types with one antenna."""
        standard = self._of({messages.ODOMETRY, messages.IMU} & set(TYPES[source]))
        own = [topic for kind in DRIVERS[source] for topic in self._of([kind])]
        for topic in (*own, *(topic for topic in standard if is_um982(self._first(topic)))):
            if (found := self._scan(topic)) is None:
                self.selection.notes.append(f"{topic} is passed over. {self._undefined(topic)}")
            elif any(_is_valid(source, self._types[topic], message) for message in found):
                return topic
        return None

    def _undefined(self, topic: str) -> str:
        package = self._types[topic].partition("/")[0]
        return f"{self._path} does not define {self._types[topic]}. Install {package}, and source its workspace."

    def _likely(self, source: Source, topics: list[str]) -> list[str]:
        """Return those of the topics, all of a fitting type, that their names leave in question."""
        imu = self._inputs.get(Source.IMU, "")
        namespace = re.sub(r"imu/[^/]*$|[^/]*$", "", imu.strip("/"), count=1)
        for name in (namespace + TOPICS[source], TOPICS[source]):
            if exact := [topic for topic in topics if topic.strip("/") == name]:
                return exact
        beside_imu = [topic for topic in topics if _folder(topic) in (_folder(imu), imu.strip("/"))]
        if source is Source.IMU:
            topics = [topic for topic in topics if not _HEADING.search(topic)] or topics
            topics = [topic for topic in topics if not any(_is_raw_form(other, topic) for other in topics)]
            whole = [topic for topic in topics if not self._other_half(topic)]
            return whole or [topic for topic in topics if self._half(topic) == "gyro"]
        if source is Source.MAGNETOMETER:
            return beside_imu or topics
        if source is Source.FIX:
            return [topic for topic in topics if topic.endswith("fix")] or topics
        if source is Source.TEMPERATURE:
            named = [topic for topic in topics if "imu" in topic.lower() and "baro" not in topic]
            return [topic for topic in named if topic in beside_imu]
        if source is Source.ATTITUDE:
            return [topic for topic in topics if _HEADING.search(topic) and not _COMMAND.search(topic)]
        if source is Source.VELOCITY:  # Most twists are commands or wheel speeds, in the robot's frame.
            nmea = f"{_folder(self._inputs[Source.FIX])}/vel".strip("/") if Source.FIX in self._inputs else None
            return [x for x in topics if (_GNSS.search(x) or x.strip("/") == nmea) and not _COMMAND.search(x)]
        return []

    def _find(self, name: str, types: Collection[str], flag: str) -> str:
        fitting = self._of(types)
        for topic in fitting:
            if topic.strip("/") == name.strip("/"):
                return topic
        kinds = " or ".join(kind.rpartition("/")[2] for kind in types)
        others = f"{suggestion(name, fitting)} Choose from {', '.join(fitting)}." if fitting else " It has none at all."
        raise InputError(f"{flag}: {self._path} has no {kinds} messages on '{name}'.{others}")

    def _of(self, types: Collection[str]) -> list[str]:
        return sorted(topic for topic, kind in self._types.items() if kind in types)


def _is_valid(source: Source, kind: str, message: Any) -> bool:
    try:
        reading = messages.read(source, kind, message)
    except (AttributeError, KeyError, TypeError):  # The bag defines the type otherwise than its driver.
        return False
    return reading is not None and reading.north in (None, North.TRUE) and max(reading.values[-3:]) >= 0.0


def _is_called(topic: str, name: str) -> bool:
    return f"/{topic}".endswith(f"/{name}")


def _is_raw_form(raw: str, topic: str) -> bool:
    """Whether one topic is what a filter makes of another, as imu/data is of imu/data_raw."""
    stem = re.sub(r"[_/](data_)?raw$", "", raw)
    return topic != raw and topic in {f"{stem}{ending}" for ending in ("", "/data", "_filtered", "/filtered")}


def _folder(topic: str) -> str:
    return topic.strip("/").rpartition("/")[0]
