import math
from dataclasses import replace

import numpy as np
import pytest
from made_runs import HEADING_SET, RECORDING, run_with_error

from quat_filters import simulation
from quat_filters.analysis.charts import Charts, thin
from quat_filters.analysis.comparison import Comparison, Run
from quat_filters.estimation.events.kinds import Event
from quat_filters.geometry import batch
from quat_filters.replay.estimate import replay


def test_runs_are_ranked_by_total_error():
    runs = [
        run_with_error("tilted", (3, 0, 0)),
        run_with_error("lost", (np.nan,) * 3),
        run_with_error("turned", (0, 0, 2)),
    ]
    assert Comparison.of(RECORDING, runs).table()[1:] == [
        ["turned", "2.00", "2.00", "0.00", "100%", "0", ""],
        ["tilted", "3.00", "0.00", "3.00", "0%", "0", ""],
        ["lost", "-", "-", "-", "-", "0", "claims no attitude"],
    ]


def test_a_run_without_a_heading_source_is_not_blamed_for_its_yaw():
    comparison = Comparison.of(RECORDING, [run_with_error("free", (0, 0, 70), events=[])])
    assert comparison.table()[1] == ["free", "0.00", "0.00", "0.00", "100%", "0", "yaw offset removed: 70.0"]
    assert abs(np.sum(comparison.reference * comparison.verdicts[0].run.result.quat, axis=1)) == pytest.approx(1)


def test_scoring_starts_when_every_run_has_aligned():
    early, late = run_with_error("early", (1, 0, 0)), run_with_error("late", (2, 0, 0))
    late.result.quat[:100] = np.nan
    comparison = Comparison.of(RECORDING, [early, late])
    assert [row[1] for row in comparison.table()[1:]] == ["1.00", "2.00"]
    assert comparison.basis.endswith("from 2.0 s on")


def test_the_heading_is_scored_once_it_is_known_and_the_tilt_from_the_start():
    late = replace(HEADING_SET, t=RECORDING.t[150])
    run = run_with_error(
        "late", np.where(np.arange(len(RECORDING.t))[:, None] < 150, (0, 0, 120), (0, 0, 1)), events=[late]
    )
    run.result.quat[:150] = batch.multiply(batch.from_rotation_vector([np.radians(2), 0, 0]), run.result.quat[:150])
    comparison = Comparison.of(RECORDING, [run])
    assert comparison.table()[1][1:4] == ["1.00", "1.00", "1.00"]  # 2 deg for a quarter of the time
    assert "heading and total from 3.0 s on" in comparison.basis


def test_without_a_reference_runs_are_measured_from_the_first():
    runs = [run_with_error("first", (0, 0, 5)), run_with_error("second", (0, 0, 1))]
    comparison = Comparison.of(replace(RECORDING, reference=None), runs)
    assert "difference from first" in comparison.basis
    assert [row[:2] for row in comparison.table()[1:]] == [["first", "-"], ["second", "4.00"]]
    assert "difference" not in Comparison.of(replace(RECORDING, reference=None), runs[:1]).basis


@pytest.mark.parametrize("frames", [{"world_frame": "ned", "yaw_offset": 0.5}, {"mounting": (math.pi / 2, 0.2, 1.0)}])
def test_the_outputs_frames_do_not_count_as_error(frames):
    settings = RECORDING.settings(frames)
    comparison = Comparison.of(RECORDING, [Run("turned", settings, replay(RECORDING, settings))])
    assert math.degrees(comparison.verdicts[0].score.total) < 2


def test_the_roll_of_an_upside_down_sensor_is_one_line():
    recording = simulation.simulate(simulation.static((math.pi, 0, 0)), duration=2)
    run = run_with_error("rocking", np.outer(np.sin(10 * recording.t), [2, 0, 0]), recording)
    roll = Charts.of(recording, Comparison.of(recording, [run]), 1000).rows[0][0].lines[-1].values
    assert roll == pytest.approx(180 + 2 * np.sin(10 * recording.t))


def test_thinning_keeps_every_peak_in_order_and_gaps_as_gaps():
    rows = np.zeros((1005, 1))
    rows[[13, 17, 1004], 0] = 5, -3, 7
    rows[500:620] = np.nan
    thinned = thin(rows, 50)[:, 0]
    assert len(thinned) == 42
    assert [value for value in thinned if abs(value) > 0] == [5, -3, 7]
    assert np.flatnonzero(np.isnan(thinned)).tolist() == [20, 21, 22, 23]


def test_yaw_runs_on_through_180_degrees():
    recording = simulation.simulate(simulation.Trajectory(lambda t: batch.from_yaw(2 * t)), duration=10)
    runs = [run_with_error("near", (0, 0, 1), recording), run_with_error("opposite", (0, 0, 180), recording)]
    for line in Charts.of(recording, Comparison.of(recording, runs), 2000).rows[0][2].lines:
        assert np.diff(line.values) == pytest.approx(np.degrees(0.02))


def test_faults_are_counted_by_kind_as_run_lists_them():
    events = [Event(t, "imu", "gap", "a gap", 2) for t in (1.0, 5.0)] + [Event(6.0, "fix", "outlier", "far off")]
    comparison = Comparison.of(RECORDING, [run_with_error(name, (1, 0, 0), events=events) for name in "ab"])
    assert comparison.table()[1][5] == "2"
    assert comparison.faults() == [
        "Fault in a, b: at 1.0 s, imu: a gap (4 times)",
        "Fault in a, b: at 6.0 s, fix: far off",
    ]
