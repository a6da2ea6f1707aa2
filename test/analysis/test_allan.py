from dataclasses import replace

import numpy as np
import pytest

from quat_filters import InputError, InputWarning
from quat_filters import simulation as sim
from quat_filters.analysis.allan import allan_deviation, measure_noise
from quat_filters.analysis.signals import Signals
from quat_filters.estimation.inputs.sources import Source

ACCEL = sim.Triad(noise=2e-3)


def at_rest(gyro, accel=ACCEL, **options):
    return sim.simulate(sim.static((0.3, -0.2, 1.0)), sim.Sensors(gyro, accel), **options)


def noise_of(recording):
    return measure_noise(Signals.of(recording))


def test_the_deviation_matches_allantools():
    allantools = pytest.importorskip("allantools")
    rates = at_rest(sim.Triad(noise=1e-3, bias=(0.1, 0, 0), bias_walk=1e-3), duration=100).gyro
    sizes = np.array([1, 2, 7, 100, 1250])
    for axis, ours in enumerate(allan_deviation(rates, sizes).T):
        _, theirs, *_ = allantools.oadev(rates[:, axis], rate=1.0, data_type="freq", taus=sizes.astype(float))
        assert ours == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize(("rate", "duration"), [(20, 60), (100, 30), (1000, 60)])
@pytest.mark.parametrize("density", [5e-5, 6e-4, 3e-3])
def test_noise_density_is_found_within_10_percent(rate, duration, density):
    gyro = sim.Triad(density, bias=(0.05, -0.02, 0.08), bias_walk=1e-5)
    found = noise_of(at_rest(gyro, sim.Triad(8 * density), rate=rate, duration=duration)).parameters()
    assert found["eskf.gyro_noise"] == pytest.approx(density, rel=0.1)
    assert found["eskf.accel_noise"] == pytest.approx(8 * density, rel=0.1)


def test_a_long_log_shows_the_random_walk_and_a_short_one_bounds_it():
    gyro = sim.Triad(noise=2e-4, bias_walk=1e-5)
    long, short = (noise_of(at_rest(gyro, duration=time, rate=20)).gyro.overall for time in (7200, 20))
    assert long.walk == (pytest.approx(1e-5, rel=0.15), False)
    assert short.walk.is_bound
    assert short.walk.value > 1e-5


def test_an_upper_bound_is_no_parameter():
    gyro = sim.Triad(noise=2e-4, bias_walk=1e-4)
    long, short = (noise_of(at_rest(gyro, duration=time, rate=20)).parameters() for time in (1200, 12))
    assert long["eskf.gyro_bias_walk"] == pytest.approx(1e-4, rel=0.3)
    assert "eskf.gyro_bias_walk" not in short


def test_the_floor_at_the_end_of_a_short_curve_is_no_random_walk():
    gyro = sim.Triad(noise=6e-5, markov_stddev=1e-4, markov_time=2.0)  # This bias wavers, and never walks off.
    found = [noise_of(at_rest(gyro, duration=60, rate=20, seed=seed)).parameters() for seed in range(20)]
    assert not any("eskf.gyro_bias_walk" in each for each in found)


def test_a_compass_that_drifts_as_it_warms_does_not_hide_a_rest():
    recording = sim.scenario("static", duration=60, rate=50)
    field = recording.streams[Source.MAGNETOMETER]
    field.values[:] += np.outer(field.t, [1e-8, 0, 1e-8])
    rate = 0.004 * field.values[0] / np.linalg.norm(field.values[0])  # Were it a turn, it would not move the field.
    assert noise_of(replace(recording, gyro=recording.gyro - recording.gyro.mean(axis=0) + rate)).duration > 59


def test_the_thesis_gyro_has_the_floor_that_its_model_implies():
    curve = noise_of(at_rest(sim.ADXRS150, duration=20_000, rate=10)).gyro
    assert np.degrees(curve.overall.density.value) == pytest.approx(0.035, rel=0.03)
    walk = np.sqrt(2 * 3e-4 / 500)  # Well within its time constant, a Gauss-Markov bias is this random walk.
    floor = np.sqrt(2 * 0.035 * walk / np.sqrt(3))
    assert np.degrees(0.664 * curve.overall.instability.value) == pytest.approx(floor, rel=0.06)


def test_a_low_pass_filter_in_the_sensor_does_not_hide_its_noise():
    recording = at_rest(sim.Triad(noise=1e-3), duration=120, rate=400)
    smooth = sum(np.roll(recording.gyro, shift, axis=0) for shift in range(6)) / 6
    assert noise_of(replace(recording, gyro=smooth)).gyro.overall.density.value == pytest.approx(1e-3, rel=0.1)


def test_a_bump_and_bad_samples_are_left_out():
    recording = at_rest(sim.Triad(noise=2e-4), duration=100)
    recording.gyro[2000:2050] += 0.5
    recording.gyro[7000] = np.nan
    with pytest.warns(InputWarning, match=r"longest is used: 20\.\d to 100"):
        assert noise_of(recording).gyro.overall.density.value == pytest.approx(2e-4, rel=0.1)


def test_a_moving_or_noiseless_sensor_is_refused():
    with pytest.raises(InputError, match="never at rest for 10 s"):
        noise_of(sim.scenario("hand_held"))
    with pytest.raises(InputError, match="gyro reads a constant"):
        noise_of(at_rest(sim.Triad()))
