"""What `ros2 topic echo` or `rostopic echo` printed: a YAML document for each message."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from quat_filters.errors import InputError, warn
from quat_filters.files import limits
from quat_filters.files.text import open_text
from quat_filters.recordings.tables.formats.layout import lines_of
from quat_filters.recordings.tables.formats.text import TextTable, as_text

_FIELD = re.compile(r" *(- |\w+:(\s|$))")
_REMARK = re.compile(r"(warning|error|info):", re.IGNORECASE)
_DEEPEST = 20


def echo_table(path: Path, label: str) -> TextTable:
    return TextTable(path, label, as_text(_rows(path)))


def _rows(path: Path) -> Iterator[list[str]]:
    """Yield the fields of the first whole message, and then each message's values."""
    messages = map(_flattened, _documents(path))
    firsts = list(islice(messages, 3))  # The dump may begin inside a message.
    fullest = max([{}, *firsts], key=len)
    if not (names := list(fullest)[: limits.COLUMNS]):
        raise InputError(f"{path} holds no whole message. Record it again.")
    yield names
    skipped = 0
    for fields in chain(firsts, messages):
        if all(name in fields for name in names):
            yield [fields[name] for name in names]
        else:
            skipped += 1
    if skipped:
        warn(f"{path}: skipped {skipped} half-written or damaged messages.")


def _documents(path: Path) -> Iterator[str]:
    """Yield each message's text, without the tool's own remarks, such as that a message was lost."""
    lines: list[str] = []
    size = 0
    with open_text(path) as file:
        for line in (line.expandtabs(2) for line in lines_of(file, path)):
            if _FIELD.match(line) and not _REMARK.match(line):
                lines.append(line)
                if (size := size + len(line)) > limits.LINE_LENGTH:
                    raise InputError(f"{path} has a message above the limit of {limits.LINE_LENGTH} characters.")
            elif line.rstrip().endswith("---") and lines:
                yield "".join(lines)
                lines, size = [], 0
    if lines:
        yield "".join(lines if lines[-1].endswith("\n") else lines[:-1])


def _flattened(text: str) -> dict[str, str]:
    """Return each value under its path. Going by the parser's events builds no object and expands no alias."""
    import yaml

    fields = {}
    path: list[str | int | None] = []  # in a mapping the key, or None while one is due; in a list the index
    try:
        for event in yaml.parse(text.lower(), getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            if isinstance(event, yaml.CollectionStartEvent):
                path.append(0 if isinstance(event, yaml.SequenceStartEvent) else None)
                if len(path) > _DEEPEST:
                    return {}
                continue
            if isinstance(event, yaml.CollectionEndEvent):
                path.pop()
            elif not (isinstance(event, yaml.ScalarEvent) and path):
                continue
            elif path[-1] is None:
                path[-1] = event.value
                continue
            else:
                fields[".".join(map(str, path))] = re.sub(r"^(-?)\.(nan|inf)$", r"\1\2", event.value)
            if path:
                path[-1] = path[-1] + 1 if isinstance(path[-1], int) else None
    except yaml.YAMLError:
        return {}
    return fields
