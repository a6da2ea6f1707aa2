import math
from itertools import pairwise

import numpy as np
import pytest

from quat_filters import simulation as sim
from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import WIDTHS, Source
from quat_filters.geometry import batch
from quat_filters.geometry.geodesy import displacement

G = 9.80665
MOTIONS = [sim.static, sim.sinusoid, sim.coordinated_turn, sim.take_off, sim.hover]
MOTIONS += [sim.spacecraft, sim.ground_vehicle, sim.hand_held, sim.poses]
PERFECT_GNSS = sim.Sensors(gnss=sim.Gnss(position_stddev=0.0, velocity_stddev=0.0))


@pytest.mark.parametrize("motion", MOTIONS)
def test_perfect_sensors_integrate_to_the_truth(motion):
    rotation = pytest.importorskip("scipy.spatial.transform").Rotation
    trajectory = motion()
    recording = sim.simulate(trajectory, PERFECT_GNSS, duration=280, rate=20)
    truth, turns = rotation.from_quat(recording.reference.quat), recording.gyro[1:] / 20
    assert np.max((truth[1:].inv() * truth[:-1] * rotation.from_rotvec(turns)).magnitude()) < 1e-12

    force = (truth[:-1] * rotation.from_rotvec(turns / 2)).apply(recording.accel[1:])
    gained = np.cumsum(force - [0, 0, trajectory.gravity], axis=0) / 20
    velocity = recording.streams[Source.VELOCITY].values[:, :3]
    assert abs(gained[3::4] - (velocity[1:] - velocity[0])).max() < 1e-8
    assert np.linalg.norm(recording.accel, axis=1).max() < 2 * G  # No motion jumps.

    fixes = recording.streams[Source.FIX].values
    steps = [displacement(a, b) for a, b in pairwise(fixes)]
    halfway = trajectory.velocity(np.arange(len(steps)) / 5 + 0.1)
    assert abs(np.multiply(steps, 5) - halfway).max() < 0.08


def test_a_coordinated_turn_has_the_textbook_rate_and_no_side_force():
    recording = sim.simulate(sim.coordinated_turn(), duration=100)
    assert recording.accel[9000] == pytest.approx([0, 0, G / math.cos(math.radians(23))], abs=1e-5)
    assert np.degrees(np.linalg.norm(recording.gyro[9000])) == pytest.approx(3.0, abs=0.01)
    assert recording.gyro[9000, 2] > 0


def test_a_braking_rotorcraft_feels_only_thrust_and_comes_to_a_stop():
    assert abs(sim.simulate(sim.hover(), duration=70).accel[:, :2]).max() < 1e-4
    assert sim.hover().velocity(np.array([70.0])) == pytest.approx(np.zeros((1, 3)))


@pytest.mark.parametrize("rate", [50, 400])
def test_noise_is_a_density(rate):
    sensors = sim.Sensors(gyro=sim.Triad(noise=1e-3), accel=sim.Triad(bias_walk=1e-2))
    recording = sim.simulate(sim.static(), sensors, duration=100, rate=rate)
    assert recording.gyro.std() == pytest.approx(1e-3 * math.sqrt(rate), rel=0.03)
    assert np.diff(recording.accel, axis=0).std() == pytest.approx(1e-2 / math.sqrt(rate), rel=0.03)


def test_a_gauss_markov_bias_has_its_variance_and_time_constant():
    sensors = sim.Sensors(gyro=sim.Triad(markov_stddev=0.01, markov_time=2.0))
    bias = sim.simulate(sim.static(), sensors, duration=8000, rate=5).gyro
    assert bias.std() == pytest.approx(0.01, rel=0.04)
    assert np.mean(bias[10:] * bias[:-10]) / bias.var() == pytest.approx(1 / math.e, abs=0.03)


def test_deterministic_errors():
    shear = ((1, 0, 0.1), (0, 1, 0), (0, 0, 1.02))
    sensors = sim.Sensors(
        sim.Triad(temperature_slope=(0.001, 0, 0), g_sensitivity=((0, 0, 0), (0, 0, 0.002), (0, 0, 0))),
        sim.Triad(bias=(0, 0.2, 0), matrix=shear, range=10.0),
        sim.Magnetometer(sim.Triad(bias=(5e-6, 0, 0)), rate=10, field=(2e-5, 2e-5, -4e-5)),
        thermometer=sim.Thermometer(35, 35),
    )
    recording = sim.simulate(sim.static((0, 0, math.pi / 2)), sensors, duration=1)
    assert recording.gyro[0] == pytest.approx([0.01, 0.002 * G, 0])
    assert recording.accel[0] == pytest.approx([0.1 * G, 0.2, 10.0])
    assert recording.streams[Source.MAGNETOMETER].values == pytest.approx(np.tile([25e-6, -2e-5, -4e-5], (10, 1)))
    assert recording.defaults["declination"] == pytest.approx(math.pi / 4)


def test_gnss_heading_is_late_noisy_and_interrupted_as_declared():
    recording = sim.scenario("dual_antenna", duration=600, rate=20)
    stream = recording.streams[Source.ATTITUDE]
    held = stream.t - recording.defaults["gnss_delay"]
    truth = sim.ground_vehicle().attitude(held)
    error = np.degrees(batch.wrap(batch.to_euler(stream.values[:, :4]) - batch.to_euler(truth))[:, 2])
    assert stream.t[0] == 0.11
    assert np.diff(stream.t).max() == pytest.approx(30.2)
    assert np.mean(abs(error) > 10) == pytest.approx(0.07, abs=0.015)
    assert error[abs(error) < 10].std() == pytest.approx(0.7, rel=0.05)


def test_airspeed_feels_the_wind():
    sensors = sim.Sensors(airspeed=sim.Airspeed(stddev=0.0, wind=(-5, 3, 0)))
    recording = sim.simulate(sim.coordinated_turn(speed=20), sensors, duration=1)
    assert recording.streams[Source.AIRSPEED].values[0, 0] == pytest.approx(25)


@pytest.mark.parametrize("name", sim.SCENARIOS)
def test_scenarios_are_well_formed_and_seeded(name):
    first, again, other = (sim.scenario(name, duration=3, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.gyro, again.gyro)
    assert not np.array_equal(first.gyro, other.gyro)
    for source, stream in first.streams.items():
        assert stream.values.shape == (len(stream.t), WIDTHS[source])
        assert np.array_equal(stream.values, again.streams[source].values)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("hand-held", {}, "Did you mean 'hand_held'"),
        ("static", {"duration": -1, "rate": -100}, "positive duration"),
        ("static", {"duration": math.nan}, "positive duration"),
        ("static", {"duration": 1e12}, "20,000,000"),
        ("static", {"seed": -1}, "seed"),
    ],
)
def test_bad_requests_are_explained(name, options, message):
    with pytest.raises(InputError, match=message):
        sim.scenario(name, **options)
