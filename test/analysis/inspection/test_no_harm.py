"""Following the advice of `inspect` never makes a situation worse."""

import re
import runpy
from pathlib import Path

import pytest
from situations import SITUATIONS, judge

import quat_filters as qf
from quat_filters.analysis.inspection import inspect

# The only advice that fits. The other situations have sound settings, and at most lack a vehicle.
NEEDED = {
    "antenna_lever": {"imu_position", "antenna_position"},
    "compass_axes": {"mag_matrix"},
    "calibrated_gyro_clips": {"gyro_range"},
    "ragged_stamps": {"constant_dt"},
}


@pytest.mark.parametrize("name", SITUATIONS)
def test_following_the_advice_does_no_harm(name):
    situation = SITUATIONS[name]
    recording = situation.make(0, 1.0)
    findings = [finding for finding in inspect(recording, recording.settings({})) if finding.remedy]
    advice = dict(re.findall(r"(\w+)=([-\w.,]*\w)", " ".join(finding.remedy for finding in findings)))
    assert advice.keys() - {"vehicle", "gyro_bias"} == NEEDED.get(name, set())
    of_physics = [finding.text for finding in findings if finding.section in ("Physics", "Units")]
    assert ["too slow" in text for text in of_physics] == [True] * (name == "ten_hertz")
    if advice:
        before, after = (
            judge(qf.estimate(recording, **given), recording, situation.angle, situation.start)[0]
            for given in ({}, advice)
        )
        assert after <= 1.1 * before + situation.limit / 4, advice


@pytest.mark.parametrize("seed", [179, 192, 294, 455], ids=["a gait", "drag", "drag in turns", "skid steering"])
def test_forces_that_keep_time_with_the_turns_accuse_neither_the_gyro_nor_the_mounting(seed):
    recording = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "random_runs.py"))["draw"](seed).recording
    findings = inspect(recording, recording.settings({}))
    assert not [finding for finding in findings if finding.remedy and finding.section in ("Units", "Axes")]
    assert not [finding for finding in findings if "mounting=" in finding.remedy]
