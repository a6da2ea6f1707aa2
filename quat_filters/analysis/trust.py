"""Whether a run's tilt and heading can be trusted, to about what error, and why, with no reference to judge by.

Three things speak: the filter's own covariance, each aid's test ratio, and the batch fit of `calibrate`. That fit
shares no code with the filter, and takes north from GNSS travel alone, so it can see what the filter cannot.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quat_filters.analysis import metrics
from quat_filters.analysis.calibration import Outcome
from quat_filters.analysis.calibration.drive.discrepancies import Discrepancy, discrepancies
from quat_filters.analysis.comparison import Run
from quat_filters.analysis.signals import sample_times
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.quaternion import wrap
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Recording

_SETTLING = 10.0  # s
_MOSTLY, _SIGMAS = 0.9, 1.64  # The error holds for this share of the time, which is so many sigmas.
_NO_HEADING = math.radians(20)  # A yaw with a larger sigma is not yet a heading.
_LIMITS = {"Tilt": (2.0, 5.0), "Heading": (5.0, 15.0)}  # deg, up to which it is trusted, and doubtful
_STRAINED = 2.0  # a usual test ratio above this
_OFTEN = 0.2  # of the time
_LONE_COMPASS = math.radians(3)  # Indoors and on a robot, iron that nothing shows turns north by about this.
_MODELS = "rest", "cruise", "rolling", "airflow", "drag"  # These go in and out of use with the motion.
_FOR_HEADING = "heading_convention", "heading_offset", "pose_delay"
_OF_HEADING = "field", "heading", "pose"
AID_NAMES = {
    "rest": "rest",
    "cruise": "the model of steady travel",
    "drag": "the model of rotor drag",
    "rolling": "the model of wheels",
    "airflow": "the model of an aeroplane",
    "wheels": "the wheel speed",
    "airspeed": "the airspeed",
    "velocity": "the GNSS velocity",
    "fix": "the GNSS fix",
    "heading": "the GNSS heading",
    "pose": "the external pose",
    "field": "the compass",
}


class AidSummary(NamedTuple):
    name: str
    test_ratio: float  # its median while it was in use
    left_out: float  # the share of the time in which it was heard

    @property
    def is_suspect(self) -> bool:
        return self.test_ratio > _STRAINED or (self.left_out > _OFTEN and self.name not in _MODELS)

    def __str__(self) -> str:
        name = AID_NAMES.get(self.name, self.name)
        if math.isnan(self.test_ratio):
            return f"{name} was never used"
        text = f"{name} has a test ratio of {self.test_ratio:.2g}"
        if self.name in _MODELS:
            return f"{text}, and was in use for {1 - self.left_out:.0%} of the time"
        return text + f", and was silent or left out for {self.left_out:.0%} of the time" * (self.left_out >= 0.005)


@dataclass(frozen=True)
class Trust:
    subject: str
    error: float  # rad; infinite where nothing bounds it
    reasons: list[str]
    has_doubt: bool = False  # beside its error

    @property
    def level(self) -> str:
        trusted, doubtful = map(math.radians, _LIMITS[self.subject])
        return (
            "untrusted"
            if self.error > doubtful
            else "doubtful"
            if self.error > trusted or self.has_doubt
            else "trusted"
        )

    @property
    def headline(self) -> str:
        degrees = math.degrees(self.error)
        size = f"{degrees:.0f} deg" if degrees >= 3 else f"{max(degrees, 0.1):.1f} deg"
        opening = {
            "trusted": f"can be trusted, to about {size}",
            "doubtful": f"is doubtful: expect about {size} of error",
            "untrusted": "cannot be trusted" + f": expect about {size} of error" * math.isfinite(degrees),
        }[self.level]
        return f"{self.subject} {opening}."

    @property
    def why(self) -> str:
        return " ".join(f"{reason[0].upper()}{reason[1:].rstrip('.')}." for reason in self.reasons)

    def __str__(self) -> str:
        return f"{self.headline} {self.why}"


class _Evidence(NamedTuple):
    """What speaks of one of the two subjects."""

    t: Array
    settled: Array  # the rows that count
    apart: float | None  # from the batch fit
    suspects: list[AidSummary]
    wrong: list[Discrepancy]

    @property
    def is_strained(self) -> bool:
        return any(aid.test_ratio > _STRAINED for aid in self.suspects)


def judge(recording: Recording, run: Run, outcome: Outcome) -> tuple[Trust, Trust]:
    """Return the verdicts on the tilt and the heading. `outcome` is the calibration that the recording gives."""
    causes = [text for subject, text in recording.origin.contradictions.items() if subject not in ("reference", "rate")]
    if causes or not run.claimed.any():
        tilt = Trust("Tilt", math.inf, causes or ["no attitude is claimed"])
        return tilt, Trust("Heading", math.inf, ["it rests on the tilt"])
    t = sample_times(recording.t, run.settings.estimation.constant_dt)
    start = t[run.claimed.argmax()]
    settled = run.claimed & (t >= start + min(_SETTLING, (t[-1] - start) / 2))
    tilt_apart, heading_apart = _apart_from_fit(run, outcome, t, settled)
    suspects = [aid for aid in summarise_aids(run) if aid.is_suspect]
    wrong = [each for each in discrepancies(outcome.drive.fit, run.settings) if each.matters] if outcome.drive else []

    of_tilt = [x for x in suspects if x.name not in _OF_HEADING], [x for x in wrong if x.name not in _FOR_HEADING]
    tilt = _judge_tilt(recording, run, _Evidence(t, settled, tilt_apart, *of_tilt))
    suspects = [aid for aid in suspects if aid.name in _OF_HEADING]
    wrong = [each for each in wrong if each.name in _FOR_HEADING or each.heading > _LONE_COMPASS / 2]
    heading = _judge_heading(recording, run, outcome, _Evidence(t - start, settled, heading_apart, suspects, wrong))
    return tilt, replace(heading, has_doubt=heading.has_doubt or tilt.level == "untrusted")


def summarise_aids(run: Run) -> Iterator[AidSummary]:
    """A model that the filter tried and never used is no news."""
    for name, aid in run.result.aids.items():
        is_heard = np.isfinite(aid.test_ratio)
        in_use = aid.test_ratio[is_heard & aid.used]
        if len(in_use):
            yield AidSummary(name, float(np.median(in_use)), 1 - len(in_use) / int(is_heard.sum()))
        elif is_heard.any() and name not in _MODELS:
            yield AidSummary(name, math.nan, 1.0)


def _judge_tilt(recording: Recording, run: Run, evidence: _Evidence) -> Trust:
    error, reasons = _bound(np.hypot(*run.sigma[evidence.settled, :2].T), evidence)
    reasons += _wrong_settings(evidence.wrong)
    kinds = {event.kind for event in run.result.events if event.is_fault and event.source == "imu"} - {"installation"}
    reasons += [f"the IMU has faults: {', '.join(sorted(kinds))}"] * bool(kinds)
    too_slow = recording.origin.contradictions.get("rate")
    return Trust("Tilt", error, reasons + ([too_slow] if too_slow else []), bool(too_slow) or evidence.is_strained)


def _judge_heading(recording: Recording, run: Run, outcome: Outcome, evidence: _Evidence) -> Trust:
    is_known = evidence.settled & (run.sigma[:, 2] < _NO_HEADING)
    if not (run.has_heading and is_known.any()):
        return Trust("Heading", math.inf, ["nothing has shown north, so the yaw has an arbitrary origin, and drifts"])
    rows = evidence.settled & np.maximum.accumulate(is_known)
    error, reasons = _bound(run.sigma[rows, 2], evidence)
    if (wait := evidence.t[rows.argmax()]) > 2 * _SETTLING:
        reasons.append(f"it is known only from {wait:.0f} s on")
    unseen, north = _north(recording, run, outcome, evidence.apart is not None)
    has_doubt = evidence.is_strained or bool(unseen and (evidence.suspects or outcome.compass_needs_calibrating))
    if evidence.apart is None and evidence.wrong:  # Nothing has measured what they cost.
        error, has_doubt = math.hypot(error, *(each.heading for each in evidence.wrong)), True
    return Trust("Heading", math.hypot(error, unseen), reasons + north + _wrong_settings(evidence.wrong), has_doubt)


def _wrong_settings(wrong: list[Discrepancy]) -> list[str]:
    names = ", ".join(f"`{each.name}`" for each in wrong)
    reasons = [f"the log contradicts {names}, which `quat-filters calibrate` would mend"] * bool(wrong)
    turns = (math.degrees(each.size) for each in wrong if each.name == "mounting")
    return [*(f"the frame of the output is {turn:.1f} deg from the robot's" for turn in turns), *reasons]


def _bound(sigma: Array, evidence: _Evidence) -> tuple[float, list[str]]:
    """Return what the filter's sigma allows, widened by the aids that do not fit, or how far the batch fit is."""
    own, suspects, apart = float(np.quantile(sigma, 0.75)), evidence.suspects, evidence.apart
    strain = max([1.0, *(aid.test_ratio for aid in suspects if aid.test_ratio > 1.0)])
    reasons = [f"the filter's sigma is {math.degrees(own):.2g} deg"]
    if apart is not None:
        reasons[0] += f", and its estimate is up to {math.degrees(apart):.1f} deg from a fit of the whole log"
    return max(_SIGMAS * own * math.sqrt(strain), apart or 0.0), reasons + [str(aid) for aid in suspects]


def _apart_from_fit(run: Run, outcome: Outcome, t: Array, settled: Array) -> tuple[float | None, float | None]:
    """Return how far the robot's tilt and heading mostly are from the batch fit's, each where that fit knows it."""
    if (drive := outcome.drive) is None or not (drive.problem.velocities or "vehicle" in drive.fit.parameters):
        return None, None
    rows = np.minimum(np.searchsorted(t, drive.problem.imu.knots), len(t) - 1)
    if not (is_settled := settled[rows]).any():
        return None, None
    mounting = drive.fit.parameters.get("mounting", run.settings.calibration.mounting)
    fitted = replace(run, settings=run.settings.changed({"mounting": mounting})).to_output(drive.attitudes(t[rows]))
    _, heading, tilt = metrics.error_angles(metrics.world_error(run.result.quat[rows], fitted)).T
    has_north = is_settled & drive.knows_north & (run.sigma[rows, 2] < _NO_HEADING)
    is_in_a_map = not {Source.POSE, Source.SET_POSE}.isdisjoint(drive.problem.signals.streams)
    heading_apart = (
        None if is_in_a_map or has_north.mean() < _OFTEN else float(np.quantile(heading[has_north], _MOSTLY))
    )
    return float(np.quantile(tilt[is_settled], _MOSTLY)), heading_apart


def _north(recording: Recording, run: Run, outcome: Outcome, is_checked: bool) -> tuple[float, list[str]]:
    """Return the error that may lie unseen in the sources of north, and say whether they agree."""
    streams, drive = recording.streams, outcome.drive
    has_compass = Source.MAGNETOMETER in streams and run.settings.estimation.use_mag
    reasons = []
    if has_compass and drive and (error := drive.compass_error()) is not None:
        verb = "disagrees with" if outcome.compass_is_off else "agrees with"
        reasons.append(
            f"the compass {verb} GNSS travel, {'by' if outcome.compass_is_off else 'to'} {math.degrees(error):.1f} deg"
        )
    elif has_compass and outcome.compass_needs_calibrating:
        reasons.append("the compass needs calibrating")
    if Source.POSE in streams:
        return 0.0, [*reasons, "it is that of the poses' map"]
    if Source.ATTITUDE in streams:
        if drive and "heading_offset" in drive.fit.parameters:
            offset = abs(wrap(drive.fit.parameters["heading_offset"] - run.settings.estimation.heading_offset))
            return 0.0, [*reasons, f"the GNSS heading is {math.degrees(offset):.1f} deg from GNSS travel"]
        return 0.0, [*reasons, "nothing in the log checks `heading_offset`"]
    if has_compass and not is_checked:
        is_magnetic = math.isnan(run.settings.estimation.declination) and Source.FIX not in streams
        reasons.append("nothing in the log checks the compass" + ", and its north is magnetic north" * is_magnetic)
        return _LONE_COMPASS, reasons
    if not has_compass:
        reasons.append("it rests on GNSS travel alone, which shows it poorly at low speed")
    return 0.0, reasons
