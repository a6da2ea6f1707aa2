"""Say what a log holds, what is wrong with it, and what to change. No filter is run."""

from __future__ import annotations

from dataclasses import replace

from quat_filters.analysis.inspection.field import check_field
from quat_filters.analysis.inspection.finding import Finding
from quat_filters.analysis.inspection.gyro import check_gyro
from quat_filters.analysis.inspection.inertial import check_rest, check_units
from quat_filters.analysis.inspection.navigation import check_heading, check_mounting
from quat_filters.analysis.inspection.ranges import check_ranges
from quat_filters.analysis.inspection.reading import check_reading
from quat_filters.analysis.inspection.timing import check_clocks, check_sensors
from quat_filters.analysis.signals import Signals, has_clock
from quat_filters.errors import InputError
from quat_filters.estimation.settings import Settings
from quat_filters.recordings.checks.contradictions import contradictions
from quat_filters.recordings.recording import Progress, Recording

SECTIONS = (
    "Physics",
    "Reading",
    "Sensors",
    "Clocks",
    "Units",
    "Range",
    "At rest",
    "Axes",
    "Field",
    "Mounting",
    "Vehicle",
    "Heading",
)


def inspect(recording: Recording, settings: Settings, progress: Progress = lambda _: None) -> list[Finding]:
    """Check a log as the filter would see it under these settings. `progress` is told the share that is done."""
    constant_dt = settings.estimation.constant_dt
    wrong = {each.subject: each for each in contradictions(recording, settings.given)}
    findings = [
        *check_reading(recording, wrong.values()),
        *check_sensors(recording),
        *check_clocks(recording, constant_dt),
    ]
    if not recording.is_mounted(settings):
        remedy = "Record /tf_static too, or give the mounting's angles: without either, no attitude is claimed."
        findings.append(Finding("Mounting", f"no transform from {settings.publishing.base_frame} to the IMU", remedy))
    if not has_clock(recording.t, constant_dt):
        return findings
    try:
        raw = Signals.of(recording, constant_dt)
    except InputError as error:
        return [*findings, Finding("Units", "there is nothing more to check", str(error))]
    progress(0.2)
    # What contradicts physics has been said, and is mended here so that it does not fail every later check.
    mended = {name: getattr(raw, name) @ wrong[name].mend.T for name in wrong.keys() & {"gyro", "accel"}}
    gyro_findings, signals = check_gyro(replace(raw, **mended).calibrated(settings.calibration))
    progress(0.5)
    findings += list(check_units(signals))[bool(wrong.keys() & {"accel", "gravity"}) :]
    findings += [*(gyro_findings if "gyro" not in wrong else ()), *check_rest(signals, settings)]
    if not (mended or any(x.remedy for x in gyro_findings if x.section == "Units")):  # A range needs its unit.
        findings += check_ranges(raw, settings.estimation.gyro_range)
    if settings.estimation.use_mag:
        findings += check_field(signals, settings.calibration)
    progress(0.8)
    findings += [*check_mounting(signals, settings), *check_heading(signals, settings)]
    return sorted(findings, key=lambda finding: SECTIONS.index(finding.section))
