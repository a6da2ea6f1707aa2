"""What the reader inferred, and what contradicts physics: the same as `run` and `compare` say."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from quat_filters.analysis.inspection.finding import Finding
from quat_filters.recordings.checks.contradictions import Contradiction
from quat_filters.recordings.flags.questions import GUESSED
from quat_filters.recordings.recording import Recording


def check_reading(recording: Recording, contradictions: Iterable[Contradiction]) -> Iterator[Finding]:
    for each in contradictions:
        yield Finding("Physics", each.text, each.remedy)
    for note in recording.origin.notes:
        text, guessed, flag = note.partition(GUESSED)
        yield Finding("Reading", text.strip(), guessed and f"Look up that unit. The rest is checked with{flag}")
