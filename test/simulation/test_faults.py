import math

import numpy as np
import pytest

from quat_filters import simulation as sim
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry import batch
from quat_filters.geometry.geodesy import displacement
from quat_filters.simulation import faults

G = 9.80665
PERFECT = sim.Sensors(magnetometer=sim.Magnetometer(), gnss=sim.Gnss(10, 0, 0, 0), wheels=sim.Wheels(noise=0))
STILL = sim.simulate(sim.static(), PERFECT, duration=60)
TURNING = sim.simulate(sim.rover(0, 1.0, roughness=0), PERFECT, duration=10)


def change(faulty, source, healthy=STILL):
    return faulty.streams[source].values - healthy.streams[source].values


def test_a_stray_field_is_fixed_in_the_world_and_a_motors_in_the_body():
    stray = change(faults.stray_field(TURNING, (1e-5, 0, 0), 1.0), Source.MAGNETOMETER, TURNING)
    assert stray[:, 1] == pytest.approx(-1e-5 * np.sin(TURNING.t), abs=1e-12)
    motor = change(faults.motor_field(TURNING, (1e-5, 0, 0), 0.5), Source.MAGNETOMETER, TURNING)
    assert abs(motor - [5e-6, 0, 0]).max() < 1e-12


def test_vibration_averages_out_unless_it_clips_or_is_aliased():
    assert faults.vibration(STILL, (0, 0, 4 * G), 137).accel[:, 2].mean() == pytest.approx(G, abs=0.02)
    # The mean of 1 + 4 sin, cut off at 3, loses (4 cos a - 2 (pi / 2 - a)) / pi, where sin a = 1 / 2.
    lost = (4 * math.cos(math.pi / 6) - 2 * math.pi / 3) / math.pi
    clipped = faults.vibration(STILL, (0, 0, 4 * G), 137, limit=3 * G)
    assert clipped.accel[:, 2].mean() == pytest.approx((1 - lost) * G, abs=0.05)
    assert faults.vibration(STILL, (1, 0, 0), 100).accel[:, 0].std() < 0.01
    aliased = faults.vibration(STILL, (1, 0, 0), 100, aliased=True).accel[:, 0]
    assert aliased.std() == pytest.approx(math.sqrt(0.5), rel=0.1)
    assert np.diff(aliased).std() < 0.05


def test_a_clipped_gyros_plateau_is_near_its_limit_and_not_flat():
    plateau = faults.clipped_gyro(sim.simulate(sim.hand_held(rate=4)), 3.0).gyro[:, 0]
    plateau = plateau[plateau > 2.97]
    assert len(plateau) > 100
    assert plateau.max() < 3.1
    assert plateau.std() > 0.003


def test_frozen_and_silent_inputs():
    field = faults.frozen(TURNING, Source.MAGNETOMETER, (2, 4)).streams[Source.MAGNETOMETER].values
    assert np.flatnonzero(~np.diff(field, axis=0).any(axis=1)).tolist() == list(range(200, 399))
    heard = faults.silent(STILL, (10, 50), Source.FIX, Source.AIRSPEED).streams
    assert (len(heard[Source.FIX].t), len(heard[Source.VELOCITY].t)) == (200, 600)


def test_gnss_faults_have_their_size_and_claim_nothing():
    wild = change(faults.wild_velocities(STILL, (10, 20), (60, 0, 0)), Source.VELOCITY)
    assert wild[wild.any(axis=1)][:, 0] == pytest.approx(np.linspace(60, 10, 10))
    turned = faults.wrong_heading(STILL, 0.5).streams[Source.ATTITUDE].values
    assert batch.to_euler(turned[:, :4])[:, 2] == pytest.approx(0.5)
    fixes = faults.multipath(STILL).streams[Source.FIX].values
    distance = np.linalg.norm([displacement(fixes[0], fix) for fix in fixes], axis=1)
    assert not distance[:200].any()
    assert 2 < distance.max() < 20
    assert not fixes[:, 3].any()


def test_stamps_of_arrival_are_late_by_no_more_than_the_longest_wait():
    late = faults.stamped_on_arrival(STILL, 0.1).t - STILL.t
    assert late.min() >= 0
    assert 0.08 < late.max() < 0.1001
