"""Situations in which attitude filters are known to go wrong, each with the error that it need not exceed.

A situation takes a seed and a `size`, which scales its difficulty; at 0 every sensor is healthy.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quat_filters import simulation as sim
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.geometry import batch
from quat_filters.recordings.recording import Reference
from quat_filters.simulation import faults, vehicles
from quat_filters.simulation.signals import integral, ramp, signal, spells, steps, waves

G = 9.80665
EARTH = (0.0, 21e-6, -44e-6)
GNSS_VELOCITY = sim.Gnss(position_stddev=None)
HEALTHY = ()


class Situation(NamedTuple):
    make: Callable
    angle: str  # tilt, yaw, or drift: the change of the yaw's error
    limit: float  # deg, on the peak error
    start: float  # s from which that holds
    # One of these must be raised, as (source, kind). HEALTHY allows no fault at all; None leaves it open.
    causes: tuple | None


def registrar(situations):
    def situation(angle, limit, start=10, causes=None):
        def register(make):
            situations[make.__name__] = Situation(make, angle, limit, start, causes)
            return make

        return register

    return situation


SITUATIONS = {}
situation = registrar(SITUATIONS)


def errors(result, recording, angle, start):
    """Return the errors from `start` on, and their standard deviations: two columns for tilt, and one for yaw."""
    rows = (result.t >= result.t[0] + start) & recording.reference.scored
    quat = np.where(np.isnan(result.quat[rows]), (1.0, 0.0, 0.0, 0.0), result.quat[rows])  # Silence is no way out.
    error = batch.multiply(quat, batch.conjugate(recording.reference.quat[rows]))
    yaw = batch.wrap(2 * np.arctan2(error[:, 2], error[:, 3]))
    stddev = np.sqrt(np.einsum("nii->ni", result.covariance[rows]))
    if angle == "tilt":
        return batch.to_rotation_vector(batch.multiply(error, batch.from_yaw(-yaw)))[:, :2], stddev[:, :2]
    return (np.unwrap(yaw) - yaw[0] if angle == "drift" else yaw)[:, None], stddev[:, 2:]


def judge(result, recording, angle, start):
    """Return the peak error in degrees, and the share of errors within three sigma."""
    error, stddev = errors(result, recording, angle, start)
    return math.degrees(np.linalg.norm(error, axis=1).max()), (abs(error) <= 3 * stddev).all(axis=1).mean()


def mems(seed, *, compass=False, rate=100, **others):
    """A consumer IMU, with a bias of about 0.3 deg/s on each axis, and a compass that is good to 0.3 uT."""
    random = np.random.default_rng([seed, 1])
    bias, scale = random.normal(0, 0.005, 3), np.diag(random.normal(1, 0.002, 3))
    gyro = sim.Triad(1.2e-4, tuple(bias), markov_stddev=5e-5, markov_time=100, matrix=scale)
    accel = sim.Triad(2e-3, tuple(random.normal(0, 0.02, 3)))
    magnetometer = sim.Magnetometer(sim.Triad(3e-7 / math.sqrt(rate)), rate, EARTH) if compass else None
    return sim.Sensors(gyro, accel, magnetometer, **others)


def record(trajectory, seconds, seed, *, vehicle="generic", rate=100, sensors=None, **fitted):
    """The filter is told the `vehicle`, and nothing of lever arms."""
    sensors = sensors or mems(seed, rate=rate, **fitted)
    recording = sim.simulate(trajectory, sensors, duration=seconds, rate=rate, seed=seed)
    return replace(recording, defaults={"vehicle": vehicle, "declination": 0.0})


def any_yaw(seed):
    return np.random.default_rng([seed, 2]).uniform(-math.pi, math.pi)


def drive(seed, speed, turn_rate=0.0, **options):
    return sim.rover(speed, turn_rate, yaw=any_yaw(seed), seed=seed, **options)


def corners(seed, first=35, every=20, turn_rate=0.4):
    """Right angles, three in four of them to the left."""
    starts = np.arange(first, 1000, every)
    sides = np.random.default_rng([seed, 3]).choice([1, 1, 1, -1], len(starts))
    length = math.pi / 2 / turn_rate
    changes = [[(start, side * turn_rate), (start + length, 0.0)] for start, side in zip(starts, sides, strict=True)]
    return steps([change for pair in changes for change in pair])


def patrol(seed, speed=1.0, *, start=15, leg=20, turn_rate=0.4, going=1.0, **options):
    """Wait, then drive round corners. `going` scales both commands."""
    turning, going = corners(seed, start + leg, leg, turn_rate), signal(going)
    return drive(seed, lambda t: speed * ramp(t, start, 2) * going(t), lambda t: turning(t) * going(t), **options)


def stopped(start, end, over=1.0):
    return steps([(start, 0.0), (end, 1.0)] if end >= start + over else [], first=1.0, over=over)


def microtesla(size, *field):
    return tuple(size * 1e-6 * np.array(field))


# The magnetometer

DISTURBED = (("magnetometer", "field_disturbed"),)
FOLLOWS_MOTORS = (("magnetometer", "field_follows_motors"),)


@situation("yaw", 3, causes=FOLLOWS_MOTORS)
def motor_current(seed, size):
    """The motors add 9 uT. Each stop shows the Earth's field alone, and the gyro can last from one to the next."""
    running, turning = spells([(start, start + 50) for start in range(15, 200, 60)]), corners(seed)
    recording = record(drive(seed, running, lambda t: running(t) * turning(t)), 260, seed, compass=True)
    return faults.motor_field(recording, microtesla(size, 2, 5, -7), running)


@situation("yaw", 3, 150, causes=DISTURBED)
def flat_hard_iron(seed, size):
    """The compass of a level robot was never calibrated. Two laps draw the circle whose centre is the iron."""
    left_turns = spells([(start, start + math.pi / 0.8) for start in range(25, 330, 15)], 0.4)
    recording = record(drive(seed, steps([(15, 1.0)], over=2), left_turns), 330, seed, compass=True)
    return faults.motor_field(recording, microtesla(size, 6, -4, 10), 1.0)


@situation("yaw", 3, 130, causes=(*DISTURBED, ("magnetometer", "field_changed")))
def start_on_steel(seed, size):
    """The first minute's field is the wrong one. The one that stays the same over 70 m is the Earth's."""
    distance = integral(steps([(60, 1.0)], over=2))
    recording = record(patrol(seed, start=60), 220, seed, compass=True)
    return faults.stray_field(recording, microtesla(size, 12, -4, -8), lambda t: np.exp(-(distance(t) ** 2) / 4))


@situation("yaw", 3, causes=DISTURBED)
def lift(seed, size):
    """The robot rides a lift for a minute. The field there is steady and wrong, and the gyro shows no turn."""
    floors, rising = patrol(seed, going=stopped(130, 130 + 60 * size)), spells([(138, 138 + 37 * size)], 1.5, over=2)
    ride = replace(floors, velocity=lambda t: floors.velocity(t) + np.outer(rising(t), (0, 0, size > 0)))
    inside = spells([(128, 132 + 60 * size)], size > 0, over=2)
    return faults.stray_field(record(ride, 280, seed, compass=True), microtesla(1, 12, -8, 16), inside)


@situation("tilt", 2, causes=DISTURBED)
def compass_axes(seed, size):
    """The driver leaves the compass in its own axes, which spoils the heading alone."""
    recording = record(patrol(seed), 240, seed, compass=True)
    field = recording.streams[Source.MAGNETOMETER]
    axes = [[0, 1, 0], [1, 0, 0], [0, 0, -1]] if size else np.eye(3)
    return replace(recording, streams={Source.MAGNETOMETER: Stream(field.t, field.values @ axes)})


@situation("yaw", 3, causes=(("magnetometer", "frozen"),))
def frozen_compass(seed, size):
    """For a minute and three corners, the driver repeats one reading."""
    recording = record(patrol(seed), 160, seed, compass=True)
    return faults.frozen(recording, Source.MAGNETOMETER, (70, 70 + 60 * size))


# The gyro


def warming(recording, degrees, time_constant):
    return faults.gyro_drift(
        recording, np.radians(degrees) * np.array([0.6, -0.5, 1]), lambda t: -np.expm1(-t / time_constant)
    )


@situation("drift", 3, 330)
def warm_up_then_park(seed, size):
    """Five minutes of driving warm the gyro. Ten minutes of standing then show its new bias."""
    return warming(record(patrol(seed, going=stopped(310, 1000)), 920, seed), 0.4 * size, 200)


@situation("drift", 2)
def parked_two_hours(seed, size):
    """The bias creeps by 0.3 deg/s, and nothing else ever happens."""
    return warming(record(sim.static(), 7200, seed, rate=50), 0.3 * size, 600)


@situation("drift", 3, causes=HEALTHY)
def gentle_curve(seed, size):
    """A curve of 0.5 deg/s could pass for bias, but for the faint hum of a smooth floor."""
    curve = drive(seed, steps([(15, 0.5)], over=2), steps([(25, math.radians(0.5 * size))], over=10), roughness=0.3)
    return record(curve, 160, seed)


@situation("yaw", 3, 60)
def gyro_scale(seed, size):
    """The gyro reads 2% high, which is 1.8 deg at each corner until the compass has taught the filter so."""
    recording = record(patrol(seed, leg=8, turn_rate=0.8), 300, seed, compass=True)
    return replace(recording, gyro=recording.gyro * (1 + 0.02 * size))


@situation("tilt", 4.5, causes=(("imu", "gyro_clipped"),))
def calibrated_gyro_clips(seed, size):
    """Quick rolls to one side overrun the range by up to 14%; those back stay within it."""
    starts = np.arange(12, 88, 1.5)
    peaks = np.resize([0.9 + 0.18 * size, -0.9], len(starts)) * 7.3 / 0.95
    peaks *= np.random.default_rng(seed).uniform(0.9, 1.0, len(starts))
    roll = steps(zip(starts, np.cumsum(peaks) * 0.6 / math.pi, strict=True), over=0.3)
    nodding = waves(seed, 0.3, 1.0)

    def attitude(t):
        pitch = 0.1 * ramp(t, 10, 1) * nodding(t)[:, 0]
        return batch.from_euler(np.column_stack([roll(t), pitch, np.full(len(t), any_yaw(seed))]))

    return faults.clipped_gyro(record(sim.Trajectory(attitude), 90, seed), 7.3, seed)


# The accelerometer


@situation("tilt", 2, 60, causes=HEALTHY)
def start_on_waves(seed, size):
    """A moored boat is never still, and its gyro has a bias of over 1 deg/s. The waves have no mean."""
    swinging = waves(seed, 0.01, 0.1)
    moored = sim.Trajectory(lambda t: batch.from_yaw(any_yaw(seed) + 0.2 * swinging(t)[:, 0]))
    recording = record(vehicles.afloat(moored, size, seed=seed), 300, seed, compass=True, imu_position=(1, 0, 1))
    return faults.gyro_drift(recording, np.radians([0.8, -0.6, 0.7]), 1.0)


@situation("tilt", 2, causes=HEALTHY)
def circling_rover(seed, size):
    """Gravity seems to lean by 4.7 deg for five minutes, but towards each side in turn."""
    return record(drive(seed, steps([(15, 2 * size)], over=6), steps([(20, 0.4)], over=2)), 320, seed)


@situation("yaw", 3, 60, causes=HEALTHY)
def loiter_in_wind(seed, size):
    """An aeroplane circles in a wind of a third of its airspeed, so its track is up to 19 deg from its heading."""
    bumps = waves(seed, 0.1, 0.6, count=6)
    circling = sim.fixed_wing(
        18.0,
        lambda t: math.radians(25) * ramp(t, 20, 2) + 0.02 * bumps(t)[:, 0],
        yaw=any_yaw(seed),
        wind=(6 * size, 0, 0),
    )
    return record(circling, 600, seed, vehicle="fixed_wing", gnss=replace(GNSS_VELOCITY, velocity_stddev=0.1))


@situation("tilt", 3)
def fast_forward_flight(seed, size):
    """A multirotor dashes out, back and out at 15 m/s. A gyro whose bias was seen at rest can last that long."""
    yaw = any_yaw(seed)
    speed = steps([(20, 15), (45, 0), (55, -15), (80, 0), (90, 15), (110, 0)], over=6)
    dashes = sim.multirotor(lambda t: np.outer(size * speed(t), (math.cos(yaw), math.sin(yaw), 0)), yaw=yaw)
    recording = record(dashes, 130, seed, compass=True)
    rotors = np.random.default_rng(seed).normal(0, 0.7, recording.accel.shape) * ramp(recording.t, 15, 1)[:, None]
    return replace(recording, accel=recording.accel + rotors)


def wandering_flight(seed, **fitted):
    wander = waves(seed, 0.03, 0.15, count=6)
    flight = sim.multirotor(lambda t: ramp(t, 17, 3)[:, None] * wander(t) * (2, 2, 0.3), yaw=any_yaw(seed))
    return record(flight, 130, seed, compass=True, **fitted)


@situation("tilt", 3, causes=(("imu", "accel_clipped"),))
def accel_clipping(seed, size):
    """The rotors drive z beyond its range of 4 g, so that it reads low. x and y are sound, and there is GNSS."""
    recording = wandering_flight(seed, gnss=GNSS_VELOCITY)
    return faults.vibration(recording, size * G * np.array([1, 1, 4.5]), 137, steps([(15, 1)]), limit=4 * G)


@situation("tilt", 3, causes=(("imu", "vibration"),))
def aliased_vibration(seed, size):
    """An unfiltered accelerometer sees rotors at 203 Hz as a swing of 1 g at 3 Hz, which has no mean."""
    recording = wandering_flight(seed, gnss=GNSS_VELOCITY)
    return faults.vibration(recording, np.full(3, size * G), 203, steps([(15, 1)]), aliased=True)


@situation("tilt", 2)
def trotting(seed, size):
    """A legged robot lands with 12 g five times a second, and keeps its speed."""
    return record(vehicles.trotting(patrol(seed, roughness=0), 15, 0.6 * size), 120, seed, rate=500)


@situation("tilt", 1, causes=(("wheels", "outlier"),))
def wheels_spin(seed, size):
    """A kerb stops the robot dead for 20 s, and its wheels run on."""
    held = lambda t: ramp(t, 60, 0.2) - ramp(t, 80, 1)  # noqa: E731
    recording = record(
        patrol(seed, size, going=lambda t: 1 - held(t)), 120, seed, vehicle="ground", wheels=sim.Wheels()
    )
    return faults.spinning_wheels(recording, lambda t: size * held(t))


# GNSS


@situation("yaw", 3, 40, causes=HEALTHY)
def antenna_lever(seed, size):
    """At the end of each row a mower turns about, which swings its antenna sideways at nearly its driving speed."""
    starts = range(15, 250, 30)
    about_turns = [
        [(start + 22.5, 0.5 * (-1) ** row), (start + 22.5 + math.tau, 0)] for row, start in enumerate(starts)
    ]
    rows = spells([(start, start + 21) for start in starts], 0.5)
    mowing = drive(seed, rows, steps([change for turn in about_turns for change in turn]))
    gnss = replace(GNSS_VELOCITY, velocity_stddev=0.03, antenna_position=(0.8 * size, 0, 0.5))
    return record(mowing, 260, seed, vehicle="ground", gnss=gnss)


@situation("yaw", 3, causes=(("fix", "outlier"),))
def multipath_parked(seed, size):
    """The fixes of a parked robot wander and leap, while its IMU and its compass show that it stays put."""
    gnss = sim.Gnss(1.0, 0.0, None, wander_stddev=1.5)
    recording = record(sim.static((0, 0, any_yaw(seed))), 600, seed, vehicle="ground", compass=True, gnss=gnss)
    return faults.multipath(recording, 4 * size, seed=seed)


def with_two_antennas(seed):
    return record(patrol(seed), 150, seed, vehicle="ground", gnss=replace(GNSS_VELOCITY, heading_stddev=0.005))


@situation("yaw", 2, 20, causes=(("attitude", "outlier"),))
def heading_glitch(seed, size):
    """The antennas' heading is a right angle out for 15 s, with no such turn on the gyro."""
    return faults.wrong_heading(
        with_two_antennas(seed), lambda t: math.pi / 2 * (abs(t - 70 - 7.5 * size) < 7.5 * size)
    )


@situation("yaw", 2, 105, causes=(("attitude", "outlier"),))
def heading_wanders(seed, size):
    """The antennas' heading creeps 40 deg away in 25 s, and snaps back. Ten seconds later the filter is right too."""
    return faults.wrong_heading(with_two_antennas(seed), lambda t: 0.7 * size * ramp(t, 70, 25) * (t < 95))


@situation("yaw", 3, 30, causes=HEALTHY)
def boat_in_current(seed, size):
    """The current sets a boat up to 42 deg off its heading, which the compass has right."""
    course = patrol(seed, 1.5, leg=40, turn_rate=0.15, roughness=4)
    return record(vehicles.afloat(course, 0, (size, 0, 0)), 300, seed, compass=True, gnss=GNSS_VELOCITY)


@situation("yaw", 3, causes=HEALTHY)
def long_reverse(seed, size):
    """The robot backs for 200 m, against its compass and after a backward start."""
    backing = drive(seed, spells([(15, 15 + 200 * size)] if size else [], -1.0, over=2))
    return record(backing, 260, seed, vehicle="ground", compass=True, gnss=GNSS_VELOCITY)


@situation("yaw", 8, 40)
def gnss_outage(seed, size):
    """After three minutes of GNSS, the gyro is alone for nearly eight. Each 1e-4 rad/s of bias costs 2.6 deg."""
    recording = record(patrol(seed, 1.5), 700, seed, vehicle="ground", gnss=GNSS_VELOCITY)
    return faults.silent(recording, (180, 180 + 460 * size), Source.VELOCITY)


@situation("yaw", 3, 40, causes=(("velocity", "outlier"),))
def second_receiver(seed, size):
    """While a car waits, one velocity in ten comes from another publisher, and points behind it."""
    waiting, turning = stopped(80, 120, over=6), corners(seed, turn_rate=0.25)
    car = drive(seed, lambda t: 8 * ramp(t, 15, 6) * waiting(t), lambda t: turning(t) * waiting(t))
    recording = record(car, 160, seed, vehicle="ground", gnss=replace(GNSS_VELOCITY, rate=10))
    behind = batch.rotate(car.attitude(np.array([100.0]))[0], (-48 * size, 36 * size, 0))
    return faults.wild_velocities(recording, (88, 118), behind)


# Simulators and clocks


@situation("yaw", 3, 100)
def teleport(seed, size):
    """A simulator puts its robot down a quarter turn round, unseen by the gyro. Here the field is the one to trust."""
    before = patrol(seed, roughness=0)
    recording = record(before, 200, seed, sensors=sim.Sensors())
    truth = batch.multiply(batch.from_yaw(size * math.pi / 2 * (recording.t >= 60)), recording.reference.quat)
    field = Stream(recording.t, batch.rotate_back(truth, EARTH))
    return replace(recording, streams={Source.MAGNETOMETER: field}, reference=replace(recording.reference, quat=truth))


@situation("tilt", 1, causes=HEALTHY)
def noise_free_spin(seed, size):
    """A simulator's gyro reads exactly the same for 45 s, as a clipped or frozen one would."""
    spin = drive(seed, spells([(15, 60)], 0.5), spells([(15, 60)], 2.5 * size), roughness=0)
    recording = record(spin, 90, seed, sensors=sim.Sensors())
    return replace(recording, gyro=recording.gyro.round(9))


@situation("yaw", 3, causes=HEALTHY)
def ten_hertz(seed, size):
    """A slow driver takes one reading in twenty, and not their mean. That is half a sample late in a corner."""
    sensors = mems(seed, compass=True, rate=10)
    gyro, accel = (replace(each, noise=each.noise / math.sqrt(20)) for each in (sensors.gyro, sensors.accel))
    fast = record(patrol(seed, roughness=size), 240, seed, rate=200, sensors=replace(sensors, gyro=gyro, accel=accel))
    truth = Reference(fast.reference.quat[::20], fast.reference.scored[::20])
    return replace(fast, t=fast.t[::20], gyro=fast.gyro[::20], accel=fast.accel[::20], reference=truth)


@situation("yaw", 2, causes=HEALTHY)
def two_kilohertz(seed, size):
    """A fast driver repeats each field twenty times, and its stamps are so large that a float is coarse."""
    recording = record(patrol(seed), 80, seed, rate=2000, sensors=mems(seed, compass=True))
    t, field = recording.t + 1.8e9, np.repeat(recording.streams[Source.MAGNETOMETER].values, 20, axis=0)
    return replace(recording, t=t, streams={Source.MAGNETOMETER: Stream(t, field)})


@situation("drift", 2)
def ragged_stamps(seed, size):
    """Samples come at 500 Hz and are stamped in clumps, up to 100 ms late. All of them are there."""
    recording = record(patrol(seed, roughness=4), 120, seed, rate=500)
    return faults.stamped_on_arrival(recording, 0.1 * size, seed) if size else recording
