"""The verdict on a run of the filter, and what the filter itself found."""

from __future__ import annotations

from collections.abc import Iterator

from quat_filters.analysis.calibration import Outcome
from quat_filters.analysis.comparison import Run
from quat_filters.analysis.inspection.finding import Finding
from quat_filters.analysis.trust import AID_NAMES, judge, summarise_aids
from quat_filters.recordings.recording import Recording


def check_run(recording: Recording, run: Run, outcome: Outcome, has_cause: bool) -> Iterator[Finding]:
    """`has_cause` says that another check has advice already. An aid that does not fit may be only its symptom."""
    yield from (Finding("Verdict", str(trust)) for trust in judge(recording, run, outcome))
    for aid in summarise_aids(run):
        name = AID_NAMES.get(aid.name, aid.name)
        remedy = f"Find why {name} does not fit. The report of `quat-filters compare` shows when it began."
        yield Finding("Filter", str(aid), remedy * (aid.is_suspect and not has_cause))
    yield from (Finding("Filter", fault) for fault in run.faults or ["it met no fault"])
