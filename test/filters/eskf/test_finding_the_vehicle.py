"""With `vehicle` left at `generic`, the filter finds the motion model that fits, and gives it up when it does not."""

import math

import numpy as np
import pytest
from cheap_hardware import multirotor_carried, rover_on_a_ferry
from situations import drive, errors, patrol, record, wandering_flight

import quat_filters as qf
from quat_filters import simulation as sim
from quat_filters.simulation import vehicles
from quat_filters.simulation.signals import ramp, waves

SEEDS = range(3)
MODELS = {"rolling": "ground", "drag": "multirotor", "airflow": "fixed_wing"}


def car(seed):
    traffic = waves(seed, 0.02, 0.1)
    road = drive(
        seed, lambda t: ramp(t, 5, 8) * (12 + 3 * traffic(t)[:, 0]), lambda t: 0.08 * ramp(t, 10, 5) * traffic(t)[:, 1]
    )
    return record(road, 120, seed)


def aeroplane(seed):
    banks = waves(seed, 0.03, 0.2)
    return record(sim.fixed_wing(18.0, lambda t: 0.35 * banks(t)[:, 0]), 120, seed)


BODIES = {
    "car": (car, "ground"),
    "rover": (lambda seed: record(patrol(seed, leg=8), 120, seed), "ground"),
    "multirotor": (wandering_flight, "multirotor"),
    "aeroplane": (aeroplane, "fixed_wing"),
    "hand": (lambda seed: record(sim.hand_held(seed=seed), 120, seed), "generic"),
    "boat": (lambda seed: record(vehicles.afloat(patrol(seed), seed=seed), 120, seed), "generic"),
}


def vehicle_at(result, row):
    in_use = [vehicle for aid, vehicle in MODELS.items() if aid in result.aids and result.aids[aid].used[row]]
    return in_use[0] if in_use else "generic"


def rms_tilt(recording, **parameters):
    error = errors(qf.estimate(recording, **parameters), recording, "tilt", 30)[0]
    return math.degrees(np.sqrt(np.mean(np.sum(error**2, axis=1))))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("body", BODIES)
def test_the_model_that_fits_is_found(body, seed):
    make, vehicle = BODIES[body]
    result = qf.estimate(make(seed))
    assert {vehicle_at(result, row) for row in range(8000, len(result.t), 100)} == {vehicle}
    assert not [event for event in result.events if event.is_fault]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("body", ["car", "rover", "multirotor", "aeroplane"])
def test_not_naming_it_costs_little(body, seed):
    make, vehicle = BODIES[body]
    recording = make(seed)
    assert rms_tilt(recording) < 1.5 * rms_tilt(recording, vehicle=vehicle) + 0.5


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("vehicle", ["ground", "generic"])
def test_a_rover_on_a_ferry_is_no_longer_rolling(vehicle, seed):
    result = qf.estimate(rover_on_a_ferry(seed, 1), vehicle=vehicle)
    assert vehicle_at(result, 4800) == "ground"
    assert result.aids["rolling"].used[9000:].mean() < 0.5


@pytest.mark.parametrize("seed", SEEDS)
def test_a_multirotor_that_is_carried_is_not_flying(seed):
    assert vehicle_at(qf.estimate(multirotor_carried(seed, 1)), 4000) == "generic"


def test_the_status_says_which_model_is_in_use():
    recording, estimator = car(0), qf.Estimator()
    samples = zip(recording.t[:4000], recording.gyro, recording.accel, strict=False)
    named = [estimator.add_imu(*sample).status.vehicle for sample in samples]
    assert (named[100], named[-1]) == ("generic", "ground")
