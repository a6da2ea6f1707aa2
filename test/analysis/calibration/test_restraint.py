"""A config claims no more than its drive has shown, lest it make the filter worse."""

from dataclasses import replace

import numpy as np
import pytest
from crooked_robots import straight_rover, with_stream

from quat_filters import simulation as sim
from quat_filters.analysis.calibration import calibrate
from quat_filters.estimation.inputs.sources import Source
from quat_filters.recordings.recording import Origin
from quat_filters.robot.transforms import StaticTree
from quat_filters.simulation.signals import steps, waves

SENSORS = sim.Sensors(sim.Triad(2e-4), sim.Triad(2e-3), gnss=sim.Gnss(position_stddev=0.05))
PRIOR = "eskf.gyro_bias_stddev"
ARM = (0.3, -0.2, 0.1)


def record(trajectory, sensors=SENSORS, seconds=90, seed=0):
    return replace(sim.simulate(trajectory, sensors, duration=seconds, rate=25, seed=seed), defaults={})


def fitted(recording, **parameters):
    return calibrate(recording, recording.settings(parameters))


def flight(turn_rate=0.3):
    return sim.multirotor(lambda t: waves(0, 0.02, 0.12)(t) * (4.0, 4.0, 0.5), turn_rate)


def test_creeping_round_a_bend_does_not_become_the_gyros_bias():
    creeping = 0.003  # rad/s
    speed, bends = steps([(6, 8.0), (40, 4.0), (60, 9.0)], first=0.2, over=4), [(15, 0.2), (30, -0.2), (55, 0.15)]
    car = record(sim.rover(speed, steps([(6, 0.0), *bends], first=creeping), roughness=0.0))
    assert calibrate(car, car.settings({}), ["gyro"]).parameters["gyro_bias"][2] == pytest.approx(creeping, rel=0.1)
    assert abs(fitted(car).parameters["gyro_bias"][2]) < creeping / 4


def test_a_bias_that_motion_alone_does_not_tell_from_zero_stays_zero():
    sensors = replace(SENSORS, gyro=sim.Triad(2e-4, (0.0, 0.005, 0.0)))
    car = record(sim.rover(lambda t: 9 + 2 * np.sin(t / 4), lambda t: 0.25 * np.sin(t / 7)), sensors)
    assert fitted(car).parameters["gyro_bias"] == [0.0, pytest.approx(0.005, abs=5e-4), 0.0]


def test_the_prior_of_the_bias_is_narrowed_only_as_far_as_the_gyros_scale_allows():
    def prior(scale, **given):
        sensors = replace(SENSORS, gyro=sim.Triad(2e-4, matrix=np.diag([1.0, 1.0, scale])))
        return fitted(record(flight(lambda t: 0.5 * np.sin(t / 8)), sensors), **given).parameters.get(PRIOR)

    assert prior(1.0) < 0.004
    assert prior(0.985) > 0.015 * 0.5 / np.sqrt(2)  # the RMS of the rate's error
    assert prior(0.95) is None
    assert prior(0.95, **{PRIOR: 0.002}) == 0.002


def test_a_compass_that_already_agrees_with_gnss_is_left_as_it_is():
    pytest.importorskip("pygeomag")
    rover = straight_rover()
    field = rover.streams[Source.MAGNETOMETER]
    uneven = with_stream(rover, Source.MAGNETOMETER, field.values + 1e-6 * np.sin(np.outer(field.t, [0.9, 1.3, 0.7])))
    fit = fitted(uneven, declination=0.0).fits["mag"]
    assert fit.method == "against GNSS north"
    assert [fit.parameters[f"mag_bias_{axis}"] for axis in "xyz"] == [0, 0, 0]
    assert fit.parameters["mag_matrix"] == np.eye(3).ravel().tolist()


@pytest.mark.parametrize("seed", range(2))
def test_a_bias_on_which_the_parts_of_a_short_flight_disagree_is_left_out(seed):
    flown = record(flight(), seconds=60, seed=seed)
    assert fitted(flown).parameters["accel_bias"] == pytest.approx([0, 0, 0], abs=0.05)
    flown.accel[flown.t > 40, 0] += 0.4  # as clipped vibration does
    assert "accel_bias" in fitted(flown).fits["installation"].left_out


@pytest.mark.parametrize(("along_thrust", "written"), [(-0.2, 0.0), (-0.8, -0.8)])
def test_what_vibration_could_add_along_the_thrust_is_not_written_as_a_bias(along_thrust, written):
    flown = record(flight(), replace(SENSORS, accel=sim.Triad(2e-3, (0.25, 0.0, along_thrust))))
    assert fitted(flown).parameters["accel_bias"] == pytest.approx([0.25, 0.0, written], abs=0.06)


@pytest.fixture(scope="module")
def flown():
    return record(flight(), replace(SENSORS, gnss=replace(SENSORS.gnss, antenna_position=ARM)))


def test_no_place_is_made_up_for_the_imu(flown):
    found = fitted(flown).parameters
    assert "imu_position" not in found
    assert found["antenna_position"] == pytest.approx(ARM, abs=0.1)


@pytest.mark.parametrize("source", ["config", "URDF"])
def test_the_antenna_is_placed_from_where_the_imu_is_said_to_be(flown, source):
    place, tree = (0.5, 0.4, -0.3), StaticTree()
    tree.add("base_link", "imu_link", (0.0, 0.0, 0.0, 1.0), place)
    drawn = replace(flown, origin=Origin(frames={Source.IMU: "imu_link"}, tree=tree))
    found = (fitted(flown, imu_position=place) if source == "config" else fitted(drawn)).parameters
    assert found["imu_position"] == pytest.approx(place, abs=0.03)  # It turns with the mounting.
    assert found["antenna_position"] == pytest.approx(np.add(place, ARM), abs=0.1)
