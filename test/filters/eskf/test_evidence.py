"""What only looks like rest, like a bias or like a good start must not be believed."""

from dataclasses import replace

import numpy as np
import pytest
from situations import GNSS_VELOCITY, any_yaw, errors, judge, patrol, record, wandering_flight

import quat_filters as qf
from quat_filters import simulation as sim
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.geometry import batch
from quat_filters.simulation import faults
from quat_filters.simulation.signals import spells, waves


def test_a_lull_in_a_slow_swing_is_no_new_bias():
    swing = waves(0, 0.01, 0.1)
    recording = record(sim.Trajectory(lambda t: batch.from_yaw(0.2 * swing(t)[:, 0])), 300, 0, compass=True)
    assert judge(qf.estimate(recording), recording, "yaw", 20)[0] < 4


def test_a_very_poor_gyro_is_learnt_in_the_hand():
    recording = record(sim.hand_held(), 65, 0)
    recording = replace(recording, gyro=recording.gyro + np.radians([4, -3, 2]))
    assert judge(qf.estimate(recording), recording, "tilt", 30)[0] < 3


def test_the_accelerometer_is_trusted_again_when_its_clipping_ends():
    recording = wandering_flight(0, gnss=GNSS_VELOCITY)
    recording = faults.vibration(recording, 9.8 * np.array([1, 1, 4.5]), 137, spells([(30, 70)]), limit=4 * 9.8)
    result = qf.estimate(recording)
    assert judge(result, recording, "tilt", 85)[0] < 1
    assert judge(result, recording, "yaw", 85)[0] < 5


@pytest.mark.parametrize("angle", [0.5, 1.6, 3.0])
def test_gnss_overturns_a_compass_that_is_turned(angle):
    recording = record(patrol(0, 2.0), 90, 0, vehicle="ground", compass=True, gnss=GNSS_VELOCITY)
    result = qf.estimate(recording, mag_mounting=(0, 0, angle))
    assert judge(result, recording, "yaw", 60)[0] < 3
    assert judge(result, recording, "tilt", 60)[0] < 1


def test_a_wrong_heading_never_wins_while_the_velocity_bears_the_yaw_out():
    recording = record(patrol(0, 2.0), 130, 0, vehicle="ground", gnss=replace(GNSS_VELOCITY, heading_stddev=0.005))
    recording = faults.wrong_heading(recording, lambda t: 0.5 * (t > 30))
    assert judge(qf.estimate(recording), recording, "yaw", 10)[0] < 3


def test_an_unknown_gnss_delay_is_learnt():
    recording = record(patrol(0, 8.0, leg=10), 120, 0, gnss=replace(GNSS_VELOCITY, delay=0.1))
    assert judge(qf.estimate(recording, gnss_delay=0.0), recording, "yaw", 60)[0] < 1


def test_a_pose_in_a_turned_map_and_gnss_do_not_fight():
    recording = record(patrol(0, 2.0), 90, 0, vehicle="ground", gnss=GNSS_VELOCITY)
    in_map = batch.multiply(batch.from_yaw(any_yaw(1)), recording.reference.quat)
    poses = Stream(recording.t[::10], np.column_stack([in_map[::10], np.zeros((len(recording.t[::10]), 3))]))
    recording = replace(
        recording,
        streams={**recording.streams, Source.POSE: poses},
        reference=replace(recording.reference, quat=in_map),
    )
    result = qf.estimate(recording)
    assert np.degrees(abs(errors(result, recording, "yaw", 2)[0]).max()) < 1
    assert not [each for each in result.events if each.is_fault]


def test_each_sensors_outlier_has_a_remedy_of_its_own():
    recording = record(patrol(0, 2.0), 60, 0, vehicle="ground", gnss=replace(GNSS_VELOCITY, heading_stddev=0.005))
    recording = faults.wrong_heading(faults.wild_velocities(recording, (30, 35), (20, 0, 0)), lambda t: 1.0 * (t > 55))
    messages = {each.source: each.message for each in qf.estimate(recording).events if each.kind == "outlier"}
    assert "second publisher" in messages["velocity"]
    assert "+57 deg" in messages["attitude"]


@pytest.mark.parametrize("seed", range(3))
def test_a_compass_outranks_a_bias_that_was_learnt_wrongly(seed):
    """The bias moves by 0.7 deg/s as the robot sets off, after a rest has made the filter sure of it."""
    recording = record(patrol(seed), 150, seed, compass=True)
    recording = faults.gyro_drift(recording, (0, 0, 0.012), lambda t: 1.0 * (t > 16))
    result = qf.estimate(recording)
    assert judge(result, recording, "yaw", 1)[0] < 10
    assert judge(result, recording, "yaw", 90)[0] < 3
    assert not [event for event in result.events if event.is_fault]
