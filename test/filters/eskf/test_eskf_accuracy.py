"""How large the default filter's error is, and whether it knows."""

import math
from dataclasses import replace

import numpy as np
import pytest
from table_top import errors

import quat_filters as qf
from quat_filters import simulation
from quat_filters.analysis import metrics
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.filters.eskf.parameters import Parameters

pytest.importorskip("numba", reason="hours of data are too slow for plain Python")

STRENGTH = math.hypot(*simulation.Magnetometer().field)


def matching_sensors(seed, **aids):
    """Sensors whose errors are drawn from the filter's default parameters."""
    random, model = np.random.default_rng(seed), Parameters()
    scale = np.eye(3) + random.normal(0, model.gyro_scale_stddev, (3, 3))
    gyro = simulation.Triad(
        model.gyro_noise, random.normal(0, model.gyro_bias_stddev, 3), model.gyro_bias_walk, matrix=scale
    )
    return simulation.Sensors(
        gyro, simulation.Triad(model.accel_noise, random.normal(0, model.accel_bias_stddev, 3), 7e-4), **aids
    )


def normalised_error_squared(recording, seed, **parameters):
    density = Parameters.gyro_rate_noise * np.linalg.norm(recording.gyro, axis=1, keepdims=True)
    recording.gyro[:] += density * np.random.default_rng(2000 + seed).normal(0, 100**0.5, recording.gyro.shape)
    result = qf.estimate(recording, **parameters)
    error, covariance = np.radians(errors(result, recording))[3000::50], result.covariance[3000::50]
    return np.einsum("ni,ni->n", error, np.linalg.solve(covariance, error[:, :, None])[:, :, 0]).mean()


@pytest.mark.parametrize("motion", ["static", "sinusoid", "hand_held"])
def test_the_covariance_is_honest_with_nine_axes(motion):
    found = []
    for seed in range(20):
        iron = np.random.default_rng(1000 + seed).normal(0, Parameters.hard_iron_stddev * STRENGTH, 3)
        compass = simulation.Magnetometer(simulation.Triad(0.005 * STRENGTH, iron))
        sensors = matching_sensors(seed, magnetometer=compass)
        recording = simulation.simulate(getattr(simulation, motion)(), sensors, duration=90, seed=seed)
        found.append(normalised_error_squared(recording, seed, eskf={"field_noise": 0.005}))
    assert 1.5 < np.mean(found) < 4.5


@pytest.mark.parametrize("heading_stddev", [None, 0.012], ids=["one antenna", "two"])
def test_the_covariance_is_honest_with_gnss(heading_stddev):
    found = []
    for seed in range(20):
        sensors = matching_sensors(seed, gnss=simulation.Gnss(heading_stddev=heading_stddev, delay=0.11))
        recording = simulation.simulate(simulation.ground_vehicle(seed=seed), sensors, duration=120, seed=seed)
        found.append(normalised_error_squared(recording, seed))
    assert 1.5 < np.mean(found) < 4.5


def trials(shared, name, pattern="*"):
    recordings = [qf.load(path) for path in sorted((shared / "recordings" / name).glob(f"{pattern}.npz"))]
    assert recordings
    return recordings


def mean_error(recordings, **options):
    """Total and inclination, in degrees."""
    found = []
    for each in recordings:
        yaw_free = each.reference.yaw_free or not {Source.MAGNETOMETER, Source.FIX} & set(each.streams)
        score = metrics.score(qf.estimate(each, **options).quat, each.reference, yaw_free=yaw_free)
        found.append([score.total, score.inclination])
    return np.degrees(np.mean(found, axis=0))


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("broad", (1.85, 0.65)),
        ("tyrex", (10, 1.5)),
        ("euroc", (2.0, 1.1)),
        ("tumvi", (2.7, 0.65)),
        ("fixedwing", (6, 4.2)),
        ("comma2k19", (3.0, 3.0)),
    ],
)
def test_real_recordings(shared, name, target):
    assert (mean_error(trials(shared, name)) < target).all()


def test_an_aircraft_without_gnss(shared):
    (flight,) = trials(shared, "fixedwing")
    kept = {source: flight.streams[source] for source in (Source.MAGNETOMETER, Source.AIRSPEED)}
    assert (mean_error([replace(flight, streams=kept)]) < (8, 5)).all()


def test_hindsight_beats_offline_vqf(shared):
    assert (mean_error(trials(shared, "broad"), smooth=True) < (1.46, 0.5238)).all()


def test_the_covariance_is_honest_on_real_recordings(shared):
    found, sigmas = [], []
    for each in trials(shared, "broad"):
        result, rows = qf.estimate(each), each.reference.scored & np.isfinite(each.reference.quat[:, 0])
        found.append(metrics.error_vectors(result.quat[rows], each.reference.quat[rows]))
        sigmas.append(np.sqrt(np.einsum("nii->ni", result.covariance[rows])))
    error, sigma = np.concatenate(found), np.concatenate(sigmas)
    assert ((np.abs(error) < 3 * sigma).mean(0) >= 0.9).all()
    assert (np.median(sigma, 0) <= 3 * np.sqrt(np.square(error).mean(0))).all()


def quartered(recording):
    def mean(values):
        return values[: len(values) // 4 * 4].reshape(-1, 4, 3).mean(1)

    t, reference = recording.t[3::4], recording.reference
    field = Stream(t, mean(recording.streams[Source.MAGNETOMETER].values))
    reference = replace(reference, quat=reference.quat[3::4], scored=reference.scored[3::4])
    return qf.Recording(t, mean(recording.gyro), mean(recording.accel), {Source.MAGNETOMETER: field}, reference)


def test_a_quarter_of_the_rate_does_as_well(shared):
    slow = trials(shared, "broad", "*undisturbed_slow*")
    assert mean_error([quartered(each) for each in slow]) == pytest.approx(mean_error(slow), rel=0.25)
