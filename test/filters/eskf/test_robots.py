"""The default filter on each kind of robot, switched on while it moves."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from situations import GNSS_VELOCITY, any_yaw, drive, errors, judge, mems, patrol, record, stopped

import quat_filters as qf
from quat_filters import simulation as sim
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry import batch
from quat_filters.simulation import faults
from quat_filters.simulation.signals import ramp, spells, waves

SEEDS = range(3)
SETTLING = 10  # s
GNSS = sim.Gnss(position_stddev=0.1, wander_stddev=1.0)
DATA_SHEET = {
    "gyro_noise": 1.2e-4,
    "accel_noise": 2e-3,
    "accel_bias_stddev": 0.02,
}  # of `mems`, which beats the defaults
FIXES = replace(GNSS, velocity_stddev=None)


def weaving(seed, low=0.02, high=0.1):
    """Two smooth signals of unit RMS."""
    both = waves(seed + 10, low, high, count=4)
    return (lambda t: both(t)[:, 0]), (lambda t: both(t)[:, 1])


def car(seed):
    """It starts at about 12 m/s in a bend that pulls 2 m/s^2."""
    throttle, steering = weaving(seed)
    bend = lambda t: 0.17 * (1 - ramp(t, 5, 3)) + 0.1 * ramp(t, 5, 3) * steering(t)  # noqa: E731
    return drive(seed, lambda t: 12 + 2 * throttle(t), bend, slope=0.04, slip=0.004)


def skid_steered(seed):
    """It goes to and fro on grass, and turns about a point ahead of its IMU."""
    throttle, steering = weaving(seed)
    return drive(
        seed, lambda t: 0.3 + 0.6 * throttle(t), lambda t: 0.4 * steering(t), roughness=3, pivot=0.2, slip=0.05
    )


def drone(seed):
    course, (rudder, _) = waves(seed, 0.02, 0.12), weaving(seed)
    return sim.multirotor(
        lambda t: course(t) * (3, 3, 0.5), lambda t: 0.2 * rudder(t), yaw=any_yaw(seed), drag=0.4, wind=(3, -2, 0)
    )


def aeroplane(seed):
    """It starts in a steep turn."""
    ailerons, _ = weaving(seed)
    bank = lambda t: 0.4 * (1 - ramp(t, 10, 3)) + 0.25 * ramp(t, 10, 3) * ailerons(t)  # noqa: E731
    return sim.fixed_wing(18.0, bank, yaw=any_yaw(seed), wind=(5, 2, 0))


# The motion, what is fitted beside the IMU, and the limits on the RMS tilt and heading in degrees.
ROBOTS = {
    "car": (car, {}, 1.2, None),
    "car, wheels": (car, {"wheels": sim.Wheels()}, 0.7, None),
    "car, GNSS": (car, {"gnss": GNSS}, 0.5, 1.5),
    "car, fixes": (car, {"gnss": FIXES}, 0.7, 1.5),
    "skid steering": (skid_steered, {}, 0.65, None),
    "skid steering, wheels": (skid_steered, {"wheels": sim.Wheels(scale=1.05)}, 0.45, None),
    "skid steering, GNSS": (skid_steered, {"gnss": GNSS}, 0.5, 3.0),
    "drone": (drone, {}, 2.2, None),
    "drone, GNSS": (drone, {"gnss": GNSS}, 1.1, 2.5),
    "aeroplane, airspeed": (aeroplane, {"airspeed": sim.Airspeed(stddev=0.3)}, 2.0, None),
    "aeroplane, GNSS": (aeroplane, {"gnss": GNSS}, 1.1, 2.5),
    "aeroplane, both": (aeroplane, {"gnss": GNSS, "airspeed": sim.Airspeed(stddev=0.3)}, 1.1, 2.5),
}


@functools.cache
def recorded(name, seed):
    motion, fitted = ROBOTS[name][:2]
    return record(motion(seed), 80, seed, vehicle=motion(seed).vehicle, **fitted)


def runs(name, **options):
    return [(qf.estimate(recorded(name, seed), **options), recorded(name, seed)) for seed in SEEDS]


def rms(runs, angle, start=SETTLING):
    each = [np.sqrt(np.square(errors(*run, angle, start)[0]).sum(axis=1).mean()) for run in runs]
    return math.degrees(np.mean(each))


def covered(runs, angle, start=SETTLING):
    return np.mean([judge(*run, angle, start)[1] for run in runs])


def width(runs, angle):
    """Return the median sigma in degrees."""
    return math.degrees(np.median([np.linalg.norm(errors(*run, angle, SETTLING)[1], axis=1) for run in runs]))


@pytest.mark.parametrize("name", ROBOTS)
def test_a_vehicles_model_holds_the_attitude(name):
    (tilt, heading), found = ROBOTS[name][2:], runs(name)
    assert rms(found, "tilt") <= tilt
    assert covered(found, "tilt") >= 0.85
    told = runs(name, eskf=DATA_SHEET)
    assert covered(told, "tilt") >= 0.85
    assert width(told, "tilt") <= 4 * rms(told, "tilt")
    if heading:
        assert rms(found, "yaw") <= heading
        assert covered(found, "yaw") >= 0.85


@pytest.mark.parametrize("name", ROBOTS)
def test_generic_is_safe_on_every_vehicle(name):
    found = runs(name, vehicle="generic")
    assert covered(found, "tilt") >= 0.85
    assert covered(found, "yaw") >= 0.85
    if "gnss" in ROBOTS[name][1]:
        assert rms(found, "tilt") <= 1.2
    else:  # It must at least beat taking the accelerometer for gravity.
        ups = [batch.rotate(recording.reference.quat, batch.normalise(recording.accel)) for _, recording in found]
        assert rms(found, "tilt") <= np.mean([np.degrees(np.sqrt(np.mean(np.arccos(up[:, 2]) ** 2))) for up in ups])


@pytest.mark.parametrize("seed", range(6))
def test_a_start_on_the_slip_road_does_not_lose_the_pitch_on_the_highway(seed):
    """An acceleration that fades looks just like a gyro bias, and no bend comes to show the speed."""
    throttle, steering = weaving(seed)
    speed = lambda t: 30 * ramp(t, -10, 20) - 5 + throttle(t)  # noqa: E731
    recording = record(drive(seed, speed, lambda t: 0.004 * steering(t), slope=0.01), 200, seed, vehicle="ground")
    found = [(qf.estimate(recording), recording)]
    assert rms(found, "tilt", 60) <= 3
    assert covered(found, "tilt", 60) >= 0.85


def slow_robot(seed, claimed):
    """It sets off at 15 s. The fixes are an ordinary receiver's."""
    gnss = sim.Gnss(position_stddev=0.1, velocity_stddev=None, wander_stddev=1.0, claimed=claimed)
    recording = record(patrol(seed, 0.5, leg=30), 120, seed, vehicle="ground", gnss=gnss)
    return qf.estimate(recording), recording


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slow_robot_finds_north_within_a_minute_from_fixes_without_a_covariance(seed):
    result, recording = slow_robot(seed, claimed=0)
    assert any(event.kind == "heading_set" and event.t <= 75 for event in result.events)
    error, stddev = np.degrees(errors(result, recording, "yaw", 75))
    assert abs(error).max() < 10  # 30 m of track, whose ends are each 1 m out, give about 2.5 deg.
    assert stddev.max() < 15
    assert covered([(result, recording)], "yaw", 0.1) >= 0.85


@pytest.mark.parametrize("seed", range(6))
def test_fixes_that_claim_a_tenth_of_their_error_give_no_confident_wrong_heading(seed):
    error, stddev = np.degrees(errors(*slow_robot(seed, claimed=0.1), "yaw", 1))
    assert not np.any((abs(error) > 10) & (abs(error) > 3 * stddev))
    assert abs(error[-1]) < 10


def with_lever_arms(seed, imu=(0, 0, 0), antenna=(0, 0, 0)):
    """A slow robot that swings about quickly."""
    _, steering = weaving(seed, 0.05, 0.2)
    motion = drive(seed, lambda t: 0.6 * ramp(t, 10, 2), lambda t: ramp(t, 12, 2) * (0.3 + 0.6 * steering(t)))
    gnss = replace(GNSS_VELOCITY, velocity_stddev=0.03, antenna_position=antenna)
    return record(motion, 90, seed, vehicle="ground", gnss=gnss, imu_position=imu)


@pytest.mark.parametrize(("imu", "antenna"), [((0, 0, 0), (0.8, 0.3, 1.0)), ((-0.7, 0.3, 0.4), (0.5, 0, 1.0))])
def test_lever_arms_cost_nothing_when_given_and_show_in_the_covariance_when_not(imu, antenna):
    def estimated(recordings, **given):
        return [(qf.estimate(each, **given), each) for each in recordings]

    centred = estimated([with_lever_arms(seed) for seed in SEEDS], imu_position=(0, 0, 0), antenna_position=(0, 0, 0))
    recordings = [with_lever_arms(seed, imu, antenna) for seed in SEEDS]
    given, unknown = estimated(recordings, imu_position=imu, antenna_position=antenna), estimated(recordings)
    for angle in ("tilt", "yaw"):
        assert rms(given, angle, 30) <= 1.5 * rms(centred, angle, 30) + 0.1
        assert covered(given, angle, 30) >= 0.85
        assert covered(unknown, angle, 30) >= 0.85
    assert not [event for result, _ in given for event in result.events if event.is_fault]


def yaw_steps(result, recording):
    """Return the times at which the estimate turns about the vertical by half a degree more than the robot does."""
    claimed = np.isfinite(result.quat[:, 0])
    quat, truth = result.quat[claimed], recording.reference.quat[claimed]
    unexplained = batch.rotate(quat[:-1], batch.between(quat[:-1], quat[1:]) - batch.between(truth[:-1], truth[1:]))
    return result.t[claimed][1:][abs(unexplained[:, 2]) > math.radians(0.5)]


@pytest.mark.parametrize("vehicle", ["generic", "ground"])
@pytest.mark.parametrize("seed", SEEDS)
def test_without_a_heading_source_the_yaw_never_steps(seed, vehicle):
    """The first rest shows that a minute of yaw was bias. An `odom` frame must not jump for that."""
    recording = record(patrol(seed, 2.0, going=stopped(80, 100, 3)).after(20), 120, seed, vehicle=vehicle)
    recording = faults.gyro_drift(recording, (0, 0, 0.01), 1.0)
    assert yaw_steps(qf.estimate(recording), recording).tolist() == []


@pytest.mark.parametrize("name", [name for name, robot in ROBOTS.items() if "gnss" not in robot[1]])
def test_no_motion_model_steps_the_yaw(name):
    assert [t for run in runs(name) for t in yaw_steps(*run)] == []


def starts_on_steel(seed):
    recording = record(patrol(seed), 120, seed, sensors=mems(seed, compass=True))
    return faults.stray_field(recording, (15e-6, 0, -8e-6), spells([(-5, 18)], over=3))


@pytest.mark.parametrize("name", ["car, GNSS", "car, fixes", "skid steering, GNSS", "drone, GNSS", "compass"])
def test_with_a_heading_source_each_step_of_the_yaw_has_its_event(name):
    for seed in SEEDS:
        recording = starts_on_steel(seed) if name == "compass" else recorded(name, seed)
        result = qf.estimate(recording)
        announced = np.array([event.t for event in result.events if event.kind == "heading_set"])
        assert len(announced)
        # Corrections that the covariance allowed for are no steps.
        stddev = np.sqrt(result.covariance[:, 2, 2])
        for t in yaw_steps(result, recording):
            row = np.searchsorted(result.t, t)
            moved = abs(batch.rotate(result.quat[row], batch.between(result.quat[row - 1], result.quat[row]))[2])
            is_correction = moved < min(3 * stddev[row - 1], math.radians(5))
            assert is_correction or abs(announced - t).min() < 0.25, f"seed {seed}, at {t:.2f} s"


@pytest.mark.parametrize("name", ROBOTS)
def test_hindsight_is_no_worse_and_has_a_full_covariance(name):
    causal, hindsight = runs(name), runs(name, smooth=True)
    for angle in ("tilt", "yaw") if ROBOTS[name][3] else ("tilt",):
        assert rms(hindsight, angle) <= rms(causal, angle)
        assert covered(hindsight, angle) >= 0.85
    covariance = hindsight[0][0].covariance[100 * SETTLING :]
    assert np.allclose(covariance, covariance.swapaxes(1, 2))
    assert np.linalg.eigvalsh(covariance).min() > 0
    assert covariance[:, 0, 1].any()


@pytest.mark.parametrize(("name", "source"), [("car, fixes", Source.FIX), ("car, GNSS", Source.VELOCITY)])
def test_a_frozen_receiver_is_named_and_steers_nothing(name, source):
    frozen = [faults.frozen(recorded(name, seed), source, (30, 70)) for seed in SEEDS]
    found = [(qf.estimate(each, vehicle="generic"), each) for each in frozen]
    for result, _ in found:
        assert (source.name.lower(), "frozen") in {(event.source, event.kind) for event in result.events}
    assert covered(found, "tilt", 30) >= 0.85
    assert covered(found, "yaw", 30) >= 0.85


@pytest.mark.parametrize("seed", SEEDS)
def test_waiting_for_north_teaches_nothing_of_the_accelerometers_bias(seed):
    """At rest, a bias and a tilt cannot be told apart, however the guesses at the yaw are corrected."""
    recording = record(drive(seed, 0.0), 30, seed, vehicle="ground", gnss=GNSS)
    stddev = np.sqrt(qf.estimate(recording, eskf={"accel_bias_stddev": 0.1}).covariance[-1].diagonal()[:2])
    assert stddev.min() > 0.85 * 0.1 / 9.81


@pytest.mark.parametrize("seed", SEEDS)
def test_a_lever_arm_does_not_pass_for_a_bias_of_the_accelerometer(seed):
    """A moored boat swings slowly, with its IMU a metre from the axis."""
    swinging = drive(seed, 0.0, lambda t: 0.08 * np.sin(0.4 * t), roughness=0)
    recording = record(swinging, 200, seed, imu_position=(1, 0, 0))
    assert covered([(qf.estimate(recording), recording)], "tilt", 60) >= 0.9


@pytest.mark.parametrize("vehicle", ["multirotor", "generic"])
@pytest.mark.parametrize("seed", range(6))
def test_a_first_heading_in_flight_leaves_the_tilt_alone(seed, vehicle):
    """It turns the velocity that GNSS has given, and a new velocity comes with it."""
    flight = sim.multirotor((2.5, -1.0, 0.0), yaw=any_yaw(seed))
    recording = record(flight, 4, seed, vehicle=vehicle, gnss=sim.Gnss(rate=10, heading_stddev=0.01))
    late = faults.silent(recording, (0, 0.25), Source.ATTITUDE)
    assert judge(qf.estimate(late), late, "tilt", 0)[0] < 10


@pytest.mark.parametrize("seed", range(8))
def test_the_peak_of_a_slow_swing_does_not_pass_for_a_bias_of_the_gyro(seed):
    """For a second the rate is steady at 4.6 deg/s, and with no compass nothing shows it to be a turn."""
    swinging = drive(seed, 0.0, lambda t: 0.08 * np.sin(0.4 * t), roughness=0)
    recording = record(swinging, 60, seed, imu_position=(1, 0, 0))
    assert abs(np.degrees(qf.estimate(recording).gyro_bias[-1, 2] - mems(seed).gyro.bias[2])) < 1


@pytest.mark.parametrize("seed", range(8))
def test_a_robot_that_starts_at_rest_is_not_taken_for_a_car(seed):
    """A wrong guess at the speed would be shed as an error of pitch, which the field's dip doubles in the yaw."""
    recording = record(patrol(seed), 14, seed, vehicle="ground", compass=True)
    assert judge(qf.estimate(recording), recording, "yaw", 5)[0] < 2
