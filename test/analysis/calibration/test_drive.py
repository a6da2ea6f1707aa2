"""A robot's installation from one drive. The truth is the simulator's, turned by SciPy."""

import re
from dataclasses import replace

import numpy as np
import pytest
from crooked_robots import ANTENNA, IMU_PLACE, MOUNTING, TO_RAW, Rotation, crooked_rover, mounted, with_stream

import quat_filters as qf
from quat_filters import simulation as sim
from quat_filters.analysis.calibration import calibrate, survey
from quat_filters.analysis.calibration.arrangements import ROTATIONS, angles_of, quaternion_of
from quat_filters.analysis.calibration.drive.trajectory import STATE, Imu, States, Trajectory
from quat_filters.analysis.signals import Signals
from quat_filters.cli.main import main
from quat_filters.estimation.inputs.sources import Source
from quat_filters.recordings.npz import write_npz
from quat_filters.recordings.recording import Origin
from quat_filters.robot.config import read_config
from quat_filters.robot.transforms import StaticTree
from quat_filters.simulation.signals import spells, steps, waves

ROVER = crooked_rover()


def fitted(recording, **parameters):
    return calibrate(recording, recording.settings(parameters))


def keeping(*sources):
    return replace(ROVER, streams={source: ROVER.streams[source] for source in sources})


def mounting_error(found, true=MOUNTING):
    return np.degrees((Rotation.from_euler("xyz", found["mounting"]) * true.inv()).magnitude())


@pytest.fixture(scope="module")
def outcome():
    return fitted(ROVER)


def test_one_drive_gives_the_whole_installation(outcome):
    found = outcome.parameters
    assert (found["vehicle"], found["heading_convention"]) == ("ground", "compass")
    assert mounting_error(found) < 0.4
    assert found["imu_position"] == pytest.approx(IMU_PLACE, abs=0.05)
    assert found["antenna_position"][:2] == pytest.approx(ANTENNA[:2], abs=0.05)
    assert (found["gnss_delay"], found["pose_delay"]) == pytest.approx((0.3, 0.15), abs=0.02)
    assert found["wheel_scale"] == pytest.approx(1 / 1.3, rel=0.01)
    assert found["heading_offset"] == pytest.approx(-1.5, abs=0.01)
    assert found["accel_bias"] == pytest.approx(MOUNTING.inv().apply([0.2, -0.3, 0.1]), abs=0.06)


def test_every_number_has_a_standard_deviation_that_covers_its_error(outcome):
    found, stddevs = outcome.parameters, outcome.stddevs
    assert stddevs.keys() == found.keys() - {"vehicle", "heading_convention", "eskf.gyro_bias_stddev"}
    for name, true in {"gnss_delay": 0.3, "wheel_scale": 1 / 1.3, "heading_offset": -1.5}.items():
        assert abs(found[name] - true) < 4 * stddevs[name] < 0.03


def test_a_level_drive_gives_the_compass_its_axes_slant_and_iron(outcome):
    pytest.importorskip("pygeomag")
    found = outcome.parameters
    bias = [found[f"mag_bias_{axis}"] for axis in "xyz"]
    field = (ROVER.streams[Source.MAGNETOMETER].values - bias) @ np.reshape(found["mag_matrix"], (3, 3)).T
    east, north, up = Rotation.from_quat(ROVER.reference.quat).apply(field).T
    assert np.degrees(np.sqrt(np.mean(np.arctan2(east, north) ** 2))) < 1
    assert up.max() < 0
    assert np.linalg.det(np.reshape(found["mag_matrix"], (3, 3))) * np.linalg.det(TO_RAW) > 0


@pytest.mark.parametrize("sources", [[Source.FIX], [Source.WHEELS], []], ids=["fixes", "wheels", "the IMU alone"])
def test_fewer_sensors_still_give_the_mounting(sources):
    found = fitted(keeping(*sources)).parameters
    assert mounting_error(found) < 0.7
    assert found["vehicle"] == "ground"


def test_a_car_that_never_rests_is_recognised_in_spite_of_a_large_gyro_bias():
    car = sim.rover(lambda t: 9 + 2 * np.sin(t / 4), lambda t: 0.25 * np.sin(t / 7))
    sensors = replace(sim.SCENARIOS["ground_vehicle"].sensors, gyro=sim.Triad(2e-4, (0.04, -0.05, 0.05)))
    found = fitted(replace(mounted(sim.simulate(car, sensors, rate=25), MOUNTING), defaults={})).parameters
    assert mounting_error(found) < 0.7
    assert found["gyro_bias"] == pytest.approx(MOUNTING.inv().apply([0.04, -0.05, 0.05]), abs=1e-3)


def test_wild_and_missing_messages_and_a_gap_change_little():
    recording = keeping(Source.VELOCITY, Source.WHEELS)
    velocity = recording.streams[Source.VELOCITY].values.copy()
    velocity[::17] += 5.0
    velocity[200:260] = np.nan
    kept = abs(ROVER.t - 70) > 0.6
    recording = replace(recording, t=ROVER.t[kept], gyro=ROVER.gyro[kept], accel=ROVER.accel[kept], reference=None)
    found = fitted(with_stream(recording, Source.VELOCITY, velocity)).parameters
    assert mounting_error(found) < 0.5
    assert found["gnss_delay"] == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize("sources", [[Source.FIX], []], ids=["against fixes", "against the gyro"])
def test_a_velocity_with_north_first_is_named(sources):
    swapped = ROVER.streams[Source.VELOCITY].values[:, [1, 0, 2, 3, 4, 5]]
    fit = fitted(with_stream(keeping(Source.VELOCITY, *sources), Source.VELOCITY, swapped)).fits["installation"]
    assert "north first" in fit.facts["GNSS velocity"]
    assert mounting_error(fit.parameters) < 0.7


@pytest.mark.parametrize("weights", [[0.2] * 5, [0, 0, 0, 0, 1]], ids=["a rolling mean", "a plain delay"])
def test_late_wheels_spoil_neither_their_own_scale_nor_the_gyros(weights):
    going = spells([(4, 28), (32, 58)], 1.0)
    surging = sim.rover(
        lambda t: going(t) * (1 + 0.1 * np.sin(4 * t)), steps([(10, 0.5), (22, 0), (36, -0.5), (50, 0)])
    )
    sensors = sim.Sensors(sim.Triad(2e-4), sim.Triad(2e-3), wheels=sim.Wheels(rate=10, noise=0.002, scale=1.2))
    drive = sim.simulate(surging, sensors, duration=60, rate=25)
    speeds = drive.streams[Source.WHEELS].values.copy()
    speeds[:, 0] = np.convolve(speeds[:, 0], weights)[: len(speeds)]
    fit = fitted(with_stream(drive, Source.WHEELS, speeds)).fits["installation"]
    assert fit.parameters["wheel_scale"] == pytest.approx(1 / 1.2, rel=0.02)
    assert "gyro scale" not in fit.facts


def test_what_a_straight_drive_cannot_show_is_left_out_with_its_manoeuvre():
    sensors = replace(sim.SCENARIOS["ground_vehicle"].sensors, wheels=sim.Wheels())
    straight = sim.simulate(sim.rover(spells([(5, 25), (30, 50)], 2.0), roughness=0.2), sensors, rate=25)
    fit = fitted(replace(straight, defaults={})).fits["installation"]
    assert fit.parameters["wheel_scale"] == pytest.approx(1, abs=0.01)
    assert not fit.parameters.keys() & {"antenna_position", "accel_bias"}
    assert "Turn" in fit.left_out["antenna_position"]


def test_a_robot_that_only_reverses_is_not_given_a_backward_imu():
    backing = sim.simulate(sim.rover(spells([(5, 50)], -1.0)), sim.SCENARIOS["ground_vehicle"].sensors, rate=25)
    assert "reversed" in survey(backing, backing.settings({})).refusals["installation"]


def test_a_multirotor_gets_its_thrust_axis_from_upside_down():
    flight = sim.multirotor(lambda t: waves(0, 0.02, 0.12)(t) * (4.0, 4.0, 0.5), 0.1, wind=(3.0, -2.0, 0.0))
    flown = sim.simulate(flight, sim.SCENARIOS["multirotor"].sensors, duration=90, rate=25)
    true = Rotation.from_euler("xyz", [176, 3, 0], degrees=True)
    flown = qf.Recording(flown.t, true.inv().apply(flown.gyro), true.inv().apply(flown.accel), flown.streams)
    fit = fitted(flown).fits["installation"]
    assert fit.parameters["vehicle"] == "multirotor"
    assert mounting_error(fit.parameters, true) < 0.7
    assert "mounting's yaw" in fit.left_out


def test_the_corrected_origin_puts_the_imu_where_it_is():
    tree, plate = StaticTree(), Rotation.from_euler("z", 90, degrees=True)
    tree.add("base_link", "plate", tuple(plate.as_quat()), (0.5, 0.0, 0.1))
    tree.add("plate", "imu_link", (0.0, 0.0, 0.0, 1.0), (0.0, 0.0, 0.1))
    tree.add("base_link", "gps", (0.0, 0.0, 0.0, 1.0), ANTENNA)
    origin = Origin(frames={Source.IMU: "imu_link", Source.FIX: "gps"}, tree=tree)
    recording = replace(keeping(Source.FIX, Source.VELOCITY, Source.WHEELS), origin=origin)
    outcome = fitted(recording, base_frame="base_link")
    imu, antenna = outcome.urdf
    xyz, rpy = (np.array(each.split(), float) for each in re.search(r'plate .*xyz="(.*)" rpy="(.*)"', imu).groups())
    assert plate.apply(xyz) + np.array([0.5, 0.0, 0.1]) == pytest.approx(IMU_PLACE, abs=0.05)
    assert np.degrees((plate * Rotation.from_euler("xyz", rpy) * MOUNTING.inv()).magnitude()) < 0.4
    assert antenna == "gps is where the URDF puts it."


def test_the_command_writes_a_config_that_mends_the_robots_attitude(tmp_path):
    pytest.importorskip("yaml")
    write_npz(keeping(Source.VELOCITY, Source.WHEELS), tmp_path / "drive.npz")
    assert main(["calibrate", str(tmp_path / "drive.npz"), "-o", str(tmp_path / "robot.yaml")]) == 0
    assert re.search(r"gnss_delay: 0\.\d+  # standard deviation 0\.0", (tmp_path / "robot.yaml").read_text())
    result = qf.estimate(qf.load(tmp_path / "drive.npz"), **read_config(tmp_path / "robot.yaml"))
    true = Rotation.from_quat(ROVER.reference.quat[1000:]) * MOUNTING.inv()
    assert np.degrees((Rotation.from_quat(result.quat[1000:]) * true.inv()).magnitude().mean()) < 1.5


def test_the_sensitivity_of_a_motion_matches_finite_differences():
    imu = Imu.of(Signals.of(sim.scenario("rover", duration=10, rate=50)), np.eye(3))
    states = States(np.tile([0.0, 0.6, 0.0, 0.8], (len(imu.knots), 1)), *np.zeros((2, len(imu.knots), 3)))
    t, knots = np.array([4.2]), np.array([8])

    def moved(step):
        values = dict(zip(("gyro_bias", "accel_bias", "gyro_matrix"), np.split(step[STATE:], [3, 6]), strict=True))
        return Trajectory(imu, states.moved(np.tile(step[:STATE], (len(imu.knots), 1))), values)

    base = moved(np.zeros(STATE + 15))
    motion = base.motion(t, 0.04, knots)
    for step, slopes in zip(1e-6 * np.eye(STATE + 15), base.sensitivity(t, motion, knots)[0].T, strict=True):
        other = moved(step).motion(t, 0.04, knots)
        turn = Rotation.from_matrix(other.attitude[0] @ motion.attitude[0].T).as_rotvec()
        changes = np.concatenate([turn, *(b[0] - a[0] for a, b in zip(motion[1:], other[1:], strict=True))])
        assert changes / 1e-6 == pytest.approx(slopes, abs=0.01)


def test_every_way_to_mount_a_box_has_its_angles_and_its_quaternion():
    for matrix in [*ROTATIONS, MOUNTING.as_matrix()]:
        assert Rotation.from_euler("xyz", angles_of(matrix)).as_matrix() == pytest.approx(matrix, abs=1e-9)
        assert Rotation.from_quat(quaternion_of(matrix)).as_matrix() == pytest.approx(matrix, abs=1e-9)


@pytest.mark.parametrize("path", ["boulder/hills.npz", "wid/02.npz", "wid/04.npz", "wid/09.npz"])
def test_a_real_cars_forward_axis_is_its_direction_of_travel(shared, path):
    arrays = np.load(shared / "field" / path)
    is_fast = np.isfinite(arrays["quat"][:, 0]) & (np.linalg.norm(arrays["ref_vel"], axis=1) > 3)
    travel = Rotation.from_quat(arrays["quat"][is_fast]).inv().apply(arrays["ref_vel"][is_fast]).mean(axis=0)
    ahead, *across = Rotation.from_euler("xyz", fitted(qf.load(shared / "field" / path)).parameters["mounting"]).apply(
        travel
    )
    assert np.degrees(np.arctan2(np.hypot(*across), ahead)) < 1


@pytest.mark.filterwarnings("ignore::quat_filters.InputWarning")
def test_a_slow_robots_config_keeps_its_gyro_bias_near_the_one_at_rest(shared):
    pytest.importorskip("rosbags")
    husky = qf.load(shared / "logs/bags/husky_gnss.bag")  # It sets off at once, and reads 0.02 deg/s at rest.
    assert np.degrees(abs(qf.estimate(husky, **fitted(husky).parameters).gyro_bias).max()) < 0.5


def test_a_real_robots_smoothed_wheels_get_the_scale_of_its_track(shared):
    pytest.importorskip("rosbags")
    husky = qf.load(shared / "logs/bags/husky_gnss.bag", topics={"wheel": "/husky_velocity_controller/odom"})
    fixes, wheels, step = husky.streams[Source.FIX], husky.streams[Source.WHEELS], np.gradient(husky.t)
    north, east = 6.371e6 * np.radians(fixes.values[:, :2] - fixes.values[0, :2]).T
    track = east * np.cos(np.radians(fixes.values[0, 0])) + 1j * north
    yaw = np.cumsum(husky.gyro[:, 1] * step)  # Its y axis is up.
    reckoned = np.cumsum(np.interp(husky.t, wheels.t, wheels.values[:, 0]) * np.exp(1j * yaw) * step)
    scale = abs(np.polyfit(np.interp(fixes.t, husky.t, reckoned), track, 1)[0])
    fit = fitted(husky).fits["installation"]
    assert fit.parameters["wheel_scale"] == pytest.approx(scale, abs=0.03)
    assert "gyro scale" not in fit.facts
