"""Say what a log holds, what is wrong with it, and what to change."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from quat_filters.analysis.calibration import Outcome, survey
from quat_filters.analysis.comparison import Run
from quat_filters.analysis.inspection.field import check_field
from quat_filters.analysis.inspection.finding import Finding
from quat_filters.analysis.inspection.gyro import check_gyro
from quat_filters.analysis.inspection.inertial import check_rest, check_units
from quat_filters.analysis.inspection.installation import check_installation
from quat_filters.analysis.inspection.ranges import check_ranges
from quat_filters.analysis.inspection.reading import check_reading
from quat_filters.analysis.inspection.run import check_run
from quat_filters.analysis.inspection.timing import check_clocks, check_sensors
from quat_filters.analysis.signals import Signals, has_clock
from quat_filters.errors import InputError
from quat_filters.estimation.settings import Settings
from quat_filters.recordings.checks.contradictions import Contradiction, contradictions
from quat_filters.recordings.recording import Recording
from quat_filters.recordings.result import Result

SECTIONS = (
    "Verdict",
    "Physics",
    "Reading",
    "Sensors",
    "Clocks",
    "Units",
    "Range",
    "At rest",
    "Axes",
    "Field",
    "Installation",
    "Vehicle",
    "Filter",
)


def inspect(recording: Recording, settings: Settings, result: Result | None = None) -> list[Finding]:
    """Check a log as the filter would see it under these settings. With the filter's result, judge that too."""
    wrong = {each.subject: each for each in contradictions(recording, settings.given)}
    findings, outcome = _check(recording, settings, wrong)
    if result is not None:
        causes = {subject: each.text for subject, each in wrong.items()}
        recording = replace(recording, origin=replace(recording.origin, contradictions=causes))
        has_cause = any(finding.remedy for finding in findings)
        findings += check_run(recording, Run(settings.filter, settings, result), outcome, has_cause)
    return sorted(findings, key=lambda finding: SECTIONS.index(finding.section))


def _check(
    recording: Recording, settings: Settings, wrong: Mapping[str, Contradiction]
) -> tuple[list[Finding], Outcome]:
    constant_dt = settings.estimation.constant_dt
    findings = [
        *check_reading(recording, wrong.values()),
        *check_sensors(recording),
        *check_clocks(recording, constant_dt),
    ]
    if not recording.is_mounted(settings):
        remedy = "Record /tf_static too, or give the mounting's angles: without either, no attitude is claimed."
        findings.append(
            Finding("Installation", f"no transform from {settings.publishing.base_frame} to the IMU", remedy)
        )
    if not has_clock(recording.t, constant_dt):
        return findings, Outcome()
    try:
        raw = Signals.of(recording, constant_dt)
    except InputError as error:
        return [*findings, Finding("Units", "there is nothing more to check", str(error))], Outcome()
    # What contradicts physics has been said, and is mended here so that it does not fail every later check.
    mended = {name: getattr(raw, name) @ wrong[name].mend.T for name in wrong.keys() & {"gyro", "accel"}}
    gyro_findings, gyro_mend = check_gyro(replace(raw, **mended).calibrated(settings.calibration))
    sound = replace(raw, **mended | {"gyro": mended.get("gyro", raw.gyro) @ gyro_mend.T})
    signals = sound.calibrated(settings.calibration)
    findings += list(check_units(signals))[bool(wrong.keys() & {"accel", "gravity"}) :]
    findings += [*(gyro_findings if "gyro" not in wrong else ()), *check_rest(signals, settings)]
    if not (mended or any(x.remedy for x in gyro_findings if x.section == "Units")):  # A range needs its unit.
        findings += check_ranges(raw, settings.estimation.gyro_range)
    outcome = survey(recording, settings, sound)
    if settings.estimation.use_mag:
        findings += check_field(sound, settings, outcome)
    return [*findings, *check_installation(signals, settings, outcome)], outcome
