"""YAML as mappings, lists and text, within limits. No tag is followed, and no object is ever built.

Scalars stay text, because a parameter's declaration knows its type better than YAML 1.1 does: that reads `1e-5`
as text, `010` as 8 and a frame called `on` as true.
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from quat_filters.errors import InputError, warn
from quat_filters.files import limits
from quat_filters.files.text import open_text

_SPECIAL = {"": None, "~": None, "null": None, ".nan": "nan"}
_PLAIN_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "seq", "map")}


def read_yaml(path: Path) -> Any:
    import yaml

    if not path.is_file():
        raise InputError(f"There is no config file {path}. Check the path.")
    if path.stat().st_size > limits.CONFIG_SIZE:
        raise InputError(f"{path} is above the limit of {limits.CONFIG_SIZE >> 20} MiB. Is it a parameter file?")
    with open_text(path) as file:
        text = _tidy(file.read())
    errors = []
    for attempt, skipped in _readings(text):
        try:
            documents = list(filter(None, _Builder(path, yaml.parse(attempt, yaml.BaseLoader)).documents()))
        except yaml.YAMLError as error:
            errors.append(error)
            continue
        if skipped:
            warn(f"{path}: skipped the line {skipped.strip()!r:.60}, which is not YAML. A ROS node would stop at it.")
        break
    else:
        mark = getattr(errors[0], "problem_mark", None)
        problem = f"line {mark.line + 1}: {getattr(errors[0], 'problem', '')}" if mark else "it is not text"
        raise InputError(f"{path} is not valid YAML ({problem}). It should hold lines of 'name: value'.")
    if len(documents) > 1:
        raise InputError(f"{path} holds {len(documents)} YAML documents. Give each its own file and --config.")
    return documents[0] if documents else None


def _tidy(text: str) -> str:
    """Undo what editors and web pages do to spaces and quotes."""
    text = text.translate({0xFEFF: None, 0x200B: None, 0x1A: None, 0xA0: " ", 0x2212: "-"})
    text = re.sub("[\u2018\u2019]", "'", re.sub("[\u201c\u201d]", '"', text))
    return re.sub(r"(?m)^```\w*$", "", text.rstrip("\0"))


def _readings(text: str) -> Iterator[tuple[str, str]]:
    """Yield ways to read the text, each with the line that it leaves out: a title, or a half-written last one."""
    lines = text.split("\n")
    first = next((index for index, line in enumerate(lines) if line.strip()), 0)
    for index in (None, *(index for index in (first, len(lines) - 1) if re.fullmatch(r"\s*\w[^:]*", lines[index]))):
        kept = "\n".join("" if number == index else line for number, line in enumerate(lines))
        for width in (4, 8, 2) if "\t" in kept else (4,):  # How many spaces a tab stood for is not known.
            yield textwrap.dedent(kept.expandtabs(width)), "" if index is None else lines[index]


class _Builder:
    """Builds values from the parser's events, so that it can stop at a limit before the work is done."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path, self._events = path, events
        self._anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many values it holds
        self._count = 0

    def documents(self) -> Iterator[Any]:
        for event in self._events:
            if _kind(event) == "DocumentStart":
                yield self._value(next(self._events), 0)

    def _value(self, event: Any, depth: int) -> Any:
        if _kind(event) == "Alias":
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} has no anchor above it. Define it, or quote the text")
            value, size = self._anchors[event.anchor]
            self._admit(event, size, depth + _depth(value))
            return value
        start = self._count
        self._admit(event, 1, depth)
        if event.tag not in _PLAIN_TAGS:
            raise self._error(event, f"the tag {event.tag} is not allowed. Give a plain value")
        if _kind(event) == "Scalar":
            value = event.value if event.style else _SPECIAL.get(event.value.lower(), event.value)
        elif _kind(event) == "SequenceStart":
            value = list(self._items(depth))
        else:
            value = self._mapping(event, list(self._items(depth)))
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - start
        return value

    def _items(self, depth: int) -> Iterator[Any]:
        while not _kind(event := next(self._events)).endswith("End"):
            yield self._value(event, depth + 1)

    def _mapping(self, event: Any, items: list[Any]) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key, str):
                raise self._error(event, "a name is missing or is not text. Write 'name: value'")
            if key == "<<":
                for other in value if isinstance(value, list) else [value]:
                    merged = (other if isinstance(other, dict) else {}) | merged
            elif isinstance(own.get(key), dict) and isinstance(value, dict):
                own[key] = _joined(own[key], value)
            else:
                if key in own and own[key] != value:
                    warn(f"{self._path} sets '{key}' twice. The last value holds.")
                own[key] = value
        return merged | own

    def _admit(self, event: Any, size: int, depth: int) -> None:
        self._count += size
        if depth > limits.CONFIG_NESTING:
            raise self._error(event, f"nesting is above the limit of {limits.CONFIG_NESTING} levels. Flatten it")
        if self._count > limits.CONFIG_VALUES:
            raise self._error(event, f"it expands beyond the limit of {limits.CONFIG_VALUES} values. Shorten it")

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._path}, line {event.start_mark.line + 1}: {problem}.")


def _kind(event: Any) -> str:
    return type(event).__name__.removesuffix("Event")


def _depth(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def _joined(first: Any, second: Any) -> Any:
    """Join two blocks under one name, as ROS does with files that were pasted together."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first | {key: _joined(first.get(key), value) for key, value in second.items()}
    return second
