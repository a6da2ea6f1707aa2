"""The verdict and the advice on a rover with one thing wrong, beside the error that its truth shows."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from crooked_robots import Rotation, mounted, straight_rover, with_poses, with_stream
from made_runs import RECORDING, run_with_error

from quat_filters import estimate
from quat_filters import simulation as sim
from quat_filters.analysis.calibration import Outcome
from quat_filters.analysis.inspection import inspect
from quat_filters.analysis.trust import judge
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.learning.aid_records import AidRecord

ROVER = straight_rover()


def keeping(*sources, recording=ROVER):
    return replace(recording, streams={source: recording.streams[source] for source in sources})


def changed(source, change, *others):
    return with_stream(keeping(source, *others), source, change(ROVER.streams[source].values.copy()))


def inspected(recording, **parameters):
    """Return the verdicts on the tilt and the heading, and all the advice."""
    findings = inspect(recording, recording.settings(parameters), estimate(recording, **parameters))
    assert [finding.section for finding in findings[:2]] == ["Verdict"] * 2
    return findings[0].text, findings[1].text, " ".join(finding.remedy for finding in findings).strip()


def degrees_in(verdict):
    return float(re.search(r"about ([\d.]+) deg", verdict)[1])


def test_a_sound_rover_is_trusted_and_its_sources_of_north_agree():
    tilt, heading, advice = inspected(ROVER)
    assert tilt.startswith("Tilt can be trusted") and degrees_in(tilt) < 1
    assert heading.startswith("Heading can be trusted") and degrees_in(heading) < 2
    assert re.search(r"GNSS heading is 0\.\d deg from GNSS travel", heading)
    assert advice == ""


def test_a_tipped_imu_costs_its_angle_until_it_is_told():
    tipped = mounted(keeping(Source.VELOCITY, Source.WHEELS), Rotation.from_euler("x", 3, degrees=True))
    tilt, _, advice = inspected(tipped)
    assert "doubtful" in tilt and "`mounting`" in tilt and degrees_in(tilt) == 3
    tilt, _, advice = inspected(tipped, mounting=re.search(r"mounting=(\S+),", advice)[1])
    assert "can be trusted" in tilt and advice == ""


def test_a_turned_compass_disagrees_with_gnss():
    pytest.importorskip("pygeomag")
    turn = Rotation.from_euler("z", 15, degrees=True)
    _, heading, advice = inspected(changed(Source.MAGNETOMETER, turn.apply, Source.FIX, Source.VELOCITY))
    assert float(re.search(r"compass disagrees with GNSS travel, by ([\d.]+)", heading)[1]) == pytest.approx(15, abs=1)
    assert "Calibrate the magnetometer" in advice


def test_antennas_across_the_robot_leave_no_heading_to_trust():
    def across(values):
        values[:, :4] = (Rotation.from_quat(values[:, :4]) * Rotation.from_euler("z", 90, degrees=True)).as_quat()
        return values

    recording = changed(Source.ATTITUDE, across, Source.VELOCITY)
    _, heading, advice = inspected(recording)
    error = Rotation.from_quat(estimate(recording).quat[-1]) * Rotation.from_quat(ROVER.reference.quat[-1]).inv()
    assert error.magnitude() < 0.1 or "cannot be trusted" in heading
    assert float(re.search(r"heading_offset=([\d.]*\d)", advice)[1]) == pytest.approx(math.pi / 2, abs=0.01)


@pytest.mark.parametrize(
    ("recording", "name", "true"),
    [
        (changed(Source.WHEELS, lambda values: 1.3 * values, Source.VELOCITY), "wheel_scale", 1 / 1.3),
        (with_poses(keeping(Source.WHEELS), 0.25), "pose_delay", 0.25),
    ],
    ids=["wheels that are out", "a late pose"],
)
def test_the_advice_has_the_true_value(recording, name, true):
    advice = " ".join(finding.remedy for finding in inspect(recording, recording.settings({})))
    assert float(re.search(rf"{name}=([\d.]*\d)", advice)[1]) == pytest.approx(true, abs=0.015)


def test_a_velocity_with_north_first_is_left_to_its_driver():
    recording = changed(Source.VELOCITY, lambda values: values[:, [1, 0, 2, 3, 4, 5]], Source.FIX)
    assert "east, north and up" in " ".join(finding.remedy for finding in inspect(recording, recording.settings({})))


def test_an_aid_that_is_in_use_and_does_not_fit_casts_doubt():
    run = run_with_error("a", (0, 0, 0))
    everywhere = np.ones(len(RECORDING.t), dtype=bool)
    sound, strained = (
        judge(RECORDING, replace(run, result=replace(run.result, aids=aids)), Outcome())[0]
        for aids in ({"velocity": AidRecord(ratio * everywhere, everywhere)} for ratio in (0.8, 4.0))
    )
    assert (sound.level, strained.level) == ("trusted", "doubtful")
    assert strained.error == pytest.approx(2 * sound.error)
    assert "The GNSS velocity has a test ratio of 4." in strained.why


def test_six_axes_have_no_heading_and_a_lone_compass_is_unchecked():
    waved = sim.scenario("hand_held", duration=20, rate=50)
    assert "cannot be trusted. Nothing has shown north" in inspected(replace(waved, streams={}))[1]
    assert "Nothing in the log checks the compass" in inspected(waved)[1]


def test_a_gyro_in_degrees_leaves_nothing_to_trust():
    waved = sim.scenario("hand_held", duration=20, rate=50)
    tilt, heading, _ = inspected(replace(waved, gyro=np.degrees(waved.gyro)))
    assert "cannot be trusted" in tilt and "cannot be trusted" in heading
