"""Which topic feeds which input: by its type, and where several have that type, by their names."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from quat_filters.errors import InputError, suggestion
from quat_filters.estimation.inputs.sources import Source
from quat_filters.recordings import messages
from quat_filters.recordings.messages import TOPICS, TYPES
from quat_filters.recordings.reading.choices import INPUTS, NONE, Choices

TRUTH_TOPIC = "ground_truth/attitude"

_FLAGS = {source: name for name, source in INPUTS.items()}
_REFERENCE_TYPES = (
    *TYPES[Source.ATTITUDE],
    messages.ODOMETRY,
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/TransformStamped",
)
_HEADING = re.compile(r"heading$|(gnss|gps)[/_]attitude$", re.IGNORECASE)
_GNSS = re.compile("gnss|gps|fix_vel|ublox|navsat", re.IGNORECASE)
_COMMAND = re.compile("cmd|command|setpoint|target|desired", re.IGNORECASE)


@dataclass
class Selection:
    inputs: dict[Source, str] = field(default_factory=dict)
    references: list[str] = field(default_factory=list)  # the first that holds an attitude serves
    notes: list[str] = field(default_factory=list)  # what was inferred


def select(path: Path, types: Mapping[str, str], choices: Choices) -> Selection:
    return _Selector(path, types, choices).selection


class _Selector:
    def __init__(self, path: Path, types: Mapping[str, str], choices: Choices) -> None:
        self._path, self._types = path, types
        self.selection = Selection()
        self._inputs = self.selection.inputs
        for name, topic in choices.topics.items():
            if topic.lower() != NONE or name == "imu":
                self._inputs[INPUTS[name]] = self._find(topic, TYPES[INPUTS[name]], f"--topic {name}")
        given = choices.reference if choices.reference and choices.reference.lower() != NONE else None
        self.selection.references = [self._find(given, _REFERENCE_TYPES, "--reference")] if given else []
        for name, source in INPUTS.items():
            if name not in choices.topics:
                self._choose(source)
        if choices.reference is None:
            imu = self._inputs[Source.IMU]
            truth = [topic for topic in self._of(_REFERENCE_TYPES) if _is_called(topic, TRUTH_TOPIC)]
            filtered = [topic for topic in self._of([messages.IMU]) if _is_raw_form(imu, topic)]
            self.selection.references = truth[:1] or [*filtered[:1], imu]

    def _choose(self, source: Source) -> None:
        taken = [topic for other, topic in self._inputs.items() if other is not Source.ATTITUDE]
        typed = [topic for topic in self._of(TYPES[source]) if topic not in taken]
        likely, flag = self._likely(source, typed), f"--topic {_FLAGS[source]}"
        if source is Source.IMU and not likely:
            listed = ", ".join(f"{topic} ({kind})" for topic, kind in sorted(self._types.items())) or "nothing"
            raise InputError(f"{self._path} has no sensor_msgs/Imu messages: record the IMU too. It has {listed:.600}.")
        if len(likely) > 1 and source is not Source.TEMPERATURE:
            raise InputError(
                f"{self._path} has several topics that could be the {_FLAGS[source]}: {', '.join(likely)}. "
                f"Choose with {flag}={likely[0]}{'' if source is Source.IMU else f', or {flag}={NONE}'}."
            )
        if len(likely) != 1:
            return
        topic = self._inputs[source] = likely[0]
        by_name = source in (Source.VELOCITY, Source.ATTITUDE) and not _is_called(topic, TOPICS[source])
        if by_name or (len(typed) > 1 and source in (Source.IMU, Source.MAGNETOMETER, Source.FIX)):
            note = f"Taking {topic} as the {_FLAGS[source]} input, by its name. {flag}=TOPIC chooses another."
            if source is Source.ATTITUDE and self._types[topic] == messages.QUATERNION:
                note += " If it comes from nmea_navsat_driver, set heading_convention to compass."
            self.selection.notes.append(note)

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
            return [topic for topic in topics if not any(_is_raw_form(other, topic) for other in topics)]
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


def _is_called(topic: str, name: str) -> bool:
    return f"/{topic}".endswith(f"/{name}")


def _is_raw_form(raw: str, topic: str) -> bool:
    """Whether one topic is what a filter makes of another, as imu/data is of imu/data_raw."""
    stem = re.sub(r"[_/](data_)?raw$", "", raw)
    return topic != raw and topic in {f"{stem}{ending}" for ending in ("", "/data", "_filtered", "/filtered")}


def _folder(topic: str) -> str:
    return topic.strip("/").rpartition("/")[0]
