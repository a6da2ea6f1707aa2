"""Any one input can be outvoted: a bad one does little harm, is named, and no other is."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from situations import any_yaw, judge, patrol, record, wandering_flight
from table_top import states

import quat_filters as qf
from quat_filters import simulation as sim
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.geometry import batch
from quat_filters.simulation import faults
from quat_filters.simulation.signals import spells

GNSS = sim.Gnss(position_stddev=0.05, wander_stddev=0.5)
TWO_ANTENNAS = replace(GNSS, heading_stddev=0.005)
SECONDS, SPELL, ALWAYS = 150, (60, 100), (0, 150)


@functools.cache
def rover(seed, gnss=GNSS, compass=True):
    return record(
        patrol(seed, 2.0, leg=12), SECONDS, seed, vehicle="ground", compass=compass, gnss=gnss, wheels=sim.Wheels()
    )


def indoors(seed, delay=0.0):
    recording = record(patrol(seed, leg=10, turn_rate=0.8), SECONDS, seed, vehicle="ground")
    noise = batch.from_yaw(np.random.default_rng(seed).normal(0, 0.003, len(recording.t[::10])))
    quat = batch.multiply(noise, recording.reference.quat[::10])
    poses = Stream(recording.t[::10] + delay, np.column_stack([quat, np.zeros((len(quat), 3))]))
    return replace(recording, streams={Source.POSE: poses})


def blamed(result):
    return {event.source for event in result.events if event.is_fault}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("source", "fault", "span", "aid"),
    [
        (Source.VELOCITY, "scaled", ALWAYS, "velocity"),
        (Source.VELOCITY, "mirrored", SPELL, "velocity"),
        (Source.VELOCITY, "shifted", SPELL, "velocity"),
        (Source.FIX, "frozen", SPELL, "fix"),
        (Source.WHEELS, "mirrored", ALWAYS, "wheels"),
        (Source.WHEELS, "zero", SPELL, "wheels"),
        (Source.MAGNETOMETER, "mirrored", SPELL, "field"),
    ],
)
def test_a_bad_input_is_left_out_and_named(source, fault, span, aid, seed):
    recording = faults.spoilt(rover(seed), source, fault, span, seed)
    result = qf.estimate(recording)
    for angle, limit in (("tilt", 1), ("yaw", 3)):
        peak, covered = judge(result, recording, angle, 50)
        assert peak < limit
        assert covered > 0.9
    assert blamed(result) == {source.name.lower()}
    in_use = {name: each.used[(result.t > 65) & (result.t < 100)].mean() for name, each in result.aids.items()}
    assert in_use[aid] < 0.5
    assert all(in_use[other] == 1 for other in {"velocity", "fix", "wheels", "field", "rolling"} - {aid})
    assert result.aids[aid].used[-1] == (span == SPELL)


def test_sound_aids_are_all_in_use_with_small_test_ratios():
    result = qf.estimate(rover(0, TWO_ANTENNAS))
    assert blamed(result) == set()
    for name in ("rolling", "wheels", "heading", "velocity", "fix", "field"):
        ratio, used = (each[result.t > 20] for each in result.aids[name])
        assert used.all()
        assert np.median(ratio) < 1.5


def test_a_state_has_the_records_of_its_row():
    recording = record(patrol(0, start=1), 5, 0, vehicle="ground", compass=True)
    result, last = qf.estimate(recording, vehicle="ground"), states(recording, vehicle="ground")[-1]
    assert {"rolling", "field"} <= last.aids.keys() == result.aids.keys()
    for name, (ratio, used) in last.aids.items():
        assert (ratio, used) == pytest.approx(
            (result.aids[name].test_ratio[-1], result.aids[name].used[-1]), nan_ok=True
        )
    assert not qf.estimate(recording, "madgwick").aids


@pytest.mark.parametrize("seed", range(3))
def test_antennas_across_the_robot_are_outvoted_and_their_offset_is_learnt(seed):
    recording = faults.wrong_heading(rover(seed, TWO_ANTENNAS, False), np.pi / 2)
    result = qf.estimate(recording)
    peak, covered = judge(result, recording, "yaw", 60)
    assert peak < 3
    assert covered > 0.9
    assert result.installation["heading_offset"].value == pytest.approx(np.pi / 2, abs=0.03)
    assert [each.source for each in result.events if "`heading_offset: 1.5" in each.message] == ["attitude"]


@pytest.mark.parametrize("seed", range(3))
def test_a_frozen_pose_is_named_and_steers_nothing(seed):
    recording = faults.frozen(indoors(seed), Source.POSE, SPELL)
    result = qf.estimate(recording)
    assert judge(result, recording, "tilt", 10)[0] < 1
    assert judge(result, recording, "yaw", 10)[0] < 3
    assert {(each.source, each.kind) for each in result.events if each.is_fault} == {("pose", "frozen")}


def test_the_delay_of_a_pose_is_learnt():
    recording = indoors(0, delay=0.2)
    result = qf.estimate(recording)
    assert judge(result, recording, "yaw", 40)[0] < 1
    assert result.installation["pose_delay"].value == pytest.approx(0.2, abs=0.02)


def test_a_heading_is_used_with_the_delay_that_was_learnt():
    recording = rover(0, replace(TWO_ANTENNAS, delay=0.11), False)
    result = qf.estimate(recording, gnss_delay=0.0)
    assert judge(result, recording, "yaw", 40)[0] < 0.5
    assert result.installation["gnss_delay"].value == pytest.approx(0.11, abs=0.02)


def test_an_aeroplanes_idle_wheels_cost_nothing():
    flight = sim.fixed_wing(18.0, spells([(20, 40), (60, 80)], 0.4, over=2), yaw=any_yaw(0))
    recording = record(flight, 100, 0, vehicle="fixed_wing", airspeed=sim.Airspeed(stddev=0.3))
    idle = Stream(recording.t[3::5], np.zeros((len(recording.t[3::5]), 2)))
    with_wheels = replace(recording, streams={**recording.streams, Source.WHEELS: idle})
    np.testing.assert_array_equal(qf.estimate(with_wheels).quat, qf.estimate(recording).quat)


def test_a_gap_in_the_imu_keeps_what_was_learnt():
    gnss = replace(GNSS, antenna_position=(0.8, 0.3, 0.0))
    whole = record(patrol(0, 2.0, leg=8), 121, 0, vehicle="ground", gnss=gnss, wheels=sim.Wheels(scale=1.08))
    kept = (whole.t < 120) | (whole.t > 120.4)
    result = qf.estimate(
        qf.Recording(whole.t[kept], whole.gyro[kept], whole.accel[kept], whole.streams), vehicle="ground"
    )
    assert "gap" in {each.kind for each in result.events}
    assert result.installation["wheel_scale"].value == pytest.approx(1 / 1.08, abs=0.01)
    assert result.installation["antenna_position"].value[:2] == pytest.approx((0.8, 0.3), abs=0.1)


@pytest.mark.parametrize("name", ["rover", "flight"])
def test_hindsight_never_has_the_larger_variance(name):
    recording = rover(0) if name == "rover" else wandering_flight(0)
    causal, smooth = (np.einsum("nii->ni", qf.estimate(recording, smooth=each).covariance) for each in (False, True))
    assert (smooth <= causal).all()


@pytest.mark.parametrize("vehicle", ["ground", "fixed_wing", "multirotor"])
def test_plain_and_compiled_code_agree_on_every_aid_and_through_a_fault(vehicle, monkeypatch):
    pytest.importorskip("numba")
    fitted = {"compass": True, "gnss": TWO_ANTENNAS, "wheels": sim.Wheels(), "airspeed": sim.Airspeed()}
    recording = record(patrol(0, 2.0, start=2, leg=2), 12, 0, vehicle=vehicle, rate=200, **fitted)
    poses = Stream(recording.t[::20], np.column_stack([recording.reference.quat[::20], np.zeros((120, 3))]))
    recording = replace(recording, streams={**recording.streams, Source.POSE: poses})
    recording = faults.spoilt(recording, Source.VELOCITY, "shifted", (8, 12))
    compiled = qf.estimate(recording)
    monkeypatch.setenv("QUAT_FILTERS_NUMBA", "0")
    plain = qf.estimate(recording)
    assert {"rest", "heading", "pose", "velocity", "fix", "field"} < set(plain.aids)
    for name in ("quat", "covariance", "gyro_bias"):
        np.testing.assert_allclose(getattr(plain, name), getattr(compiled, name), rtol=0, atol=1e-7, err_msg=name)
    assert [(each.t, each.kind) for each in plain.events] == [(each.t, each.kind) for each in compiled.events]
