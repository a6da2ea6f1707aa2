import math

import numpy as np
import pytest

from quat_filters import simulation as sim
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry import batch
from quat_filters.geometry.geodesy import displacement
from quat_filters.simulation import signals, vehicles

G = 9.80665
T = np.linspace(-1, 40, 333)


def body_velocity(trajectory, t=T):
    return batch.rotate_back(trajectory.attitude(t), trajectory.velocity(t))


def test_an_integral_is_the_closed_form_whichever_times_are_asked_for():
    area = signals.integral(np.cos)
    assert area(T) == pytest.approx(np.sin(T), abs=1e-6)
    assert area(T[200:201]) == pytest.approx(area(T)[200], abs=1e-12)
    assert area(T[:0]).shape == (0,)


def test_a_spell_has_the_area_of_its_span():
    level = signals.spells([(2, 5), (10, 11)], 3.0)
    assert level(np.array([0, 2.5, 4, 8, 20])) == pytest.approx([0, 1.5, 3, 0, 0])
    assert signals.integral(level)(np.array([20.0])) == pytest.approx(12)


def test_a_rover_reversing_on_a_circle_feels_the_centripetal_force():
    recording = sim.simulate(sim.rover(-2.0, 0.5, roughness=0), duration=20)
    assert abs(recording.gyro - [0, 0, 0.5]).max() < 1e-9
    assert abs(recording.accel - [0, -1.0, G]).max() < 1e-5


def test_skid_steering_leaves_its_pivot_still_and_slip_goes_outward():
    on_the_spot = sim.rover(0.0, 0.8, roughness=0, pivot=0.3)
    assert abs(on_the_spot.at((0.3, 0, 0)).velocity(T)).max() < 1e-7
    ahead, left, _ = body_velocity(sim.rover(10.0, 0.3, roughness=0, slip=0.01)).T
    assert left / ahead == pytest.approx(-0.03)


def test_a_rover_hums_only_while_it_moves_and_then_its_wheels_turn():
    rover = sim.rover(signals.steps([(5, -1.0)]), slope=0.1)
    recording = sim.simulate(rover, sim.Sensors(wheels=sim.Wheels(scale=1.05)), duration=20)
    assert abs(recording.accel[:500] - [G * math.sin(0.1), 0, G * math.cos(0.1)]).max() < 1e-9
    assert 0.2 < recording.accel[700:, 2].std() < 0.5
    speed = recording.streams[Source.WHEELS].values[:, 0]
    assert not speed[:100].any()
    assert speed[140:].mean() == pytest.approx(-1.05, abs=0.005)


def test_a_multirotor_reads_drag_against_its_velocity_through_the_air():
    wind = (4.0, -1.0, 0.0)
    flight = sim.multirotor(lambda t: 5 * signals.waves(1, 0.02, 0.1)(t), 0.2, drag=0.4, wind=wind)
    recording = sim.simulate(flight, duration=30)
    halfway = recording.t - 0.005
    through_air = batch.rotate_back(flight.attitude(halfway), flight.velocity(halfway) - wind)
    assert abs(recording.accel + 0.4 * through_air)[:, :2].max() < 1e-3
    assert abs(batch.wrap(batch.to_euler(recording.reference.quat)[:, 2] - 0.2 * recording.t)).max() < 1e-9


def test_a_fixed_wing_circles_without_side_force_and_drifts_with_the_wind():
    bank, lap = 0.4, math.tau * 20 / (G * math.tan(0.4))
    sensors = sim.Sensors(airspeed=sim.Airspeed(stddev=0), gnss=sim.Gnss(rate=10 / lap, position_stddev=0))
    recording = sim.simulate(sim.fixed_wing(20, bank, wind=(6, 0, 0)), sensors, duration=lap + 1)
    assert abs(recording.accel[:, 1]).max() < 1e-4
    assert np.linalg.norm(recording.accel, axis=1) == pytest.approx(G / math.cos(bank), abs=1e-4)
    assert recording.streams[Source.AIRSPEED].values[:, 0] == pytest.approx(20 * math.cos(0.04))
    fixes = recording.streams[Source.FIX].values
    assert displacement(fixes[0], fixes[10]) == pytest.approx((6 * lap, 0, 0), abs=0.05)


def test_lever_arms_on_a_turntable():
    gnss = sim.Gnss(position_stddev=0, velocity_stddev=0, antenna_position=(0.8, 0, 0.5))
    recording = sim.simulate(sim.rover(0, 2.0, roughness=0), sim.Sensors(gnss=gnss, imu_position=(0, 0.25, 0)))
    assert abs(recording.accel - [0, -1.0, G]).max() < 1e-4
    velocity, fixes = recording.streams[Source.VELOCITY], recording.streams[Source.FIX].values
    assert velocity.values[:, 0] == pytest.approx(-1.6 * np.sin(2 * velocity.t), abs=1e-6)
    assert displacement(fixes[0], fixes[5]) == pytest.approx((0.8 * math.cos(2) - 0.8, 0.8 * math.sin(2), 0), abs=1e-5)
    assert recording.defaults["imu_position"] == (0, 0.25, 0)
    assert recording.defaults["antenna_position"] == (0.8, 0, 0.5)


def test_a_later_start_is_the_end_of_the_whole():
    whole, late = (sim.simulate(sim.ground_vehicle().after(start), duration=30 - start) for start in (0, 20))
    assert late.accel == pytest.approx(whole.accel[2000:], abs=1e-9)


def test_a_fix_wanders_with_its_time_constant_and_claims_what_it_is_told():
    gnss = sim.Gnss(rate=1, position_stddev=0, wander_stddev=2.0, wander_time=5.0, claimed=0.1)
    fixes = sim.simulate(sim.static(), sim.Sensors(gnss=gnss), duration=8000, rate=1).streams[Source.FIX].values
    up = fixes[:, 2] - 400
    assert up.std() == pytest.approx(2, rel=0.06)
    assert np.mean(up[5:] * up[:-5]) / up.var() == pytest.approx(1 / math.e, abs=0.06)
    assert fixes[:, 3] == pytest.approx(0.04)


def test_footfalls_are_hard_and_go_nowhere():
    trot = vehicles.trotting(sim.rover(1.0, roughness=0), start=0)
    assert 9 * G < sim.simulate(trot, duration=4, rate=1000).accel[:, 2].max() < 14 * G
    assert trot.velocity(np.arange(4000, 8000) / 1000).mean(axis=0) == pytest.approx([1, 0, 0], abs=0.005)
