"""Situations in which the IMU, its clock, a source or the named vehicle is not what the filter would take it for.

They have the form of those in `situations.py`.
"""

import math
from dataclasses import replace

import numpy as np
from situations import (
    DISTURBED,
    GNSS_VELOCITY,
    HEALTHY,
    G,
    any_yaw,
    drive,
    microtesla,
    patrol,
    record,
    registrar,
    wandering_flight,
)

from quat_filters import simulation as sim
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.geometry import batch
from quat_filters.simulation import faults, vehicles
from quat_filters.simulation.signals import gauss_markov, integral, ramp, spells, steps, waves
from quat_filters.simulation.trajectories import from_angles

SITUATIONS = {}
situation = registrar(SITUATIONS)


def rows_of(recording, kept):
    truth = replace(recording.reference, quat=recording.reference.quat[kept], scored=recording.reference.scored[kept])
    return replace(
        recording, t=recording.t[kept], gyro=recording.gyro[kept], accel=recording.accel[kept], reference=truth
    )


def with_poses(recording, seed, delay=0.0):
    noise = batch.from_yaw(np.random.default_rng(seed).normal(0, 0.005, len(recording.t[::10])))
    quat = batch.multiply(noise, recording.reference.quat[::10])
    poses = Stream(recording.t[::10] + delay, np.column_stack([quat, np.zeros((len(quat), 3))]))
    return replace(recording, streams={Source.POSE: poses})


def with_field(recording, **changes):
    return replace(recording, streams={Source.MAGNETOMETER: replace(recording.streams[Source.MAGNETOMETER], **changes)})


# A model that does not fit


@situation("yaw", 5)
def imu_sideways(seed, size):
    """The vehicle is `ground`, but nobody has said that its IMU faces left. The compass has the IMU's own yaw."""
    course, turn = patrol(seed, 1.5), batch.from_yaw(size * math.pi / 2)
    askew = replace(course, attitude=lambda t: batch.multiply(course.attitude(t), turn))
    return record(askew, 200, seed, vehicle="ground", compass=True, gnss=GNSS_VELOCITY)


@situation("tilt", 3)
def multirotor_carried(seed, size):
    """Somebody walks for a minute with a `multirotor`, which hangs by one arm at 50 deg."""
    held, wander = spells([(15, 75)], size, over=2), waves(seed, 0.02, 0.2, integrated=True)

    def yaw(t):
        return any_yaw(seed) + 0.15 * held(t) * wander(t)[:, 0]

    def velocity(t):
        gait = np.column_stack([1.2 + 0.1 * np.sin(11 * t), 0 * t, 0.2 * np.cos(11 * t)])
        return batch.rotate(batch.from_yaw(yaw(t)), held(t)[:, None] * gait)

    walk = sim.Trajectory(lambda t: from_angles(0.12 * held(t) * np.sin(5.5 * t), 0.87 * held(t), yaw(t)), velocity)
    return record(walk, 110, seed, vehicle="multirotor", compass=True)


@situation("tilt", 3)
def rover_on_a_ferry(seed, size):
    """A `ground` robot drives aboard, and is then carried sideways on the swell."""
    parked = patrol(seed, going=steps([(50, 0.0)], first=1.0))
    swell, aboard = vehicles.afloat(parked, 0.5 * size, (0, 2 * size, 0), seed), steps([(60, 1.0)], over=15)

    def attitude(t):
        rocking = batch.to_rotation_vector(batch.multiply(batch.conjugate(parked.attitude(t)), swell.attitude(t)))
        return batch.multiply(parked.attitude(t), batch.from_rotation_vector(aboard(t)[:, None] * rocking))

    crossing = sim.Trajectory(
        attitude, lambda t: parked.velocity(t) + aboard(t)[:, None] * (swell.velocity(t) - parked.velocity(t))
    )
    return record(crossing, 180, seed, vehicle="ground")


@situation("tilt", 3, causes=(("imu", "weightless"),))
def rocket(seed, size):
    """After 30 s on the rail, it burns for 2.5 s at 8 g and then coasts. The gyro alone holds so short a flight."""
    burning, aloft = spells([(30, 32.5)], 8 * G * size, over=0.1), steps([(30, 1.0 * (size > 0))], over=0.1)
    gained, fallen, axis = integral(burning), integral(aloft), np.array([math.sin(0.12), 0, math.cos(0.12)])
    spun = integral(lambda t: 1.5 * size * ramp(t, 30, 2.5))
    flight = sim.Trajectory(
        lambda t: batch.multiply(from_angles(0.0, 0.12 + 0.02 * fallen(t), 0.0), batch.from_yaw(spun(t))),
        lambda t: np.outer(gained(t), axis) - np.outer(G * fallen(t), (0, 0, 1)),
    )
    return record(flight, 50, seed, rate=200)


@situation("drift", 25, 1, causes=HEALTHY)
def start_before_a_gentle_bend(seed, size):
    """A car's turn of 3 deg/s would cost 120 deg if it passed for a rest. Its gyro's own bias costs up to 25."""
    road = drive(seed, 10.0, spells([(2, 5)], 0.055 * size, over=0.5), roughness=0.05)
    recording = record(road, 40, seed)
    return replace(recording, accel=recording.accel + np.random.default_rng(seed).normal(0, 0.5, (4000, 3)))


# A source that is wrong


@situation("yaw", 3, 90)
def baseline_across(seed, size):
    """The antennas stand across the robot, and `heading_offset` is unset."""
    gnss = replace(GNSS_VELOCITY, heading_stddev=0.005)
    recording = record(patrol(seed, 2.0), 240, seed, vehicle="ground", gnss=gnss, wheels=sim.Wheels())
    return faults.wrong_heading(recording, size * math.pi / 2)


@situation("yaw", 3, 40)
def late_pose(seed, size):
    """SLAM takes 0.2 s, and stamps its pose when it is done."""
    return with_poses(record(patrol(seed, leg=10, turn_rate=0.8), 200, seed, vehicle="ground"), seed, 0.2 * size)


@situation("yaw", 3, causes=(("pose", "frozen"),))
def pose_lost(seed, size):
    """For 15 s, through a bend, a camera that is lost sends the identity."""
    recording = with_poses(record(patrol(seed), 150, seed, vehicle="ground"), seed)
    poses = recording.streams[Source.POSE]
    poses.values[(poses.t > 70) & (poses.t < 70 + 15 * size), :4] = 0, 0, 0, 1
    return recording


@situation("yaw", 3, 150)
def soft_iron(seed, size):
    """Steel stretches the level field by 15% one way, and shrinks it the other. Two laps show the ellipse."""
    left_turns = spells([(start, start + math.pi / 0.8) for start in range(25, 330, 15)], 0.4)
    recording = record(drive(seed, steps([(15, 1.0)], over=2), left_turns), 330, seed, compass=True)
    stretch = np.eye(3) + size * np.array([[0.1, 0.11, 0], [0.11, -0.1, 0], [0, 0, 0]])
    return with_field(recording, values=recording.streams[Source.MAGNETOMETER].values @ stretch)


@situation("yaw", 5, causes=DISTURBED)
def hover_current(seed, size):
    """From take-off on, the power board adds 25 uT. The half minute on the ground has shown the yaw and the bias."""
    aloft, wander, turning = steps([(30, 1.0)]), waves(seed, 0.05, 0.4), waves(seed + 1, 0.01, 0.05)
    flight = sim.multirotor(
        lambda t: 0.3 * aloft(t)[:, None] * wander(t), lambda t: 0.15 * aloft(t) * turning(t)[:, 0], yaw=any_yaw(seed)
    )
    return faults.motor_field(record(flight, 150, seed, compass=True), microtesla(size, 15, 18, -9), aloft)


@situation("yaw", 3, causes=HEALTHY)
def late_compass(seed, size):
    """The field comes 1.5 s after the IMU's sample of the same stamp."""
    recording = record(patrol(seed, leg=10), 120, seed, compass=True)
    return with_field(recording, before=np.minimum(np.arange(12000) + round(150 * size), 12000))


# The IMU itself

BIAS_LOST = (("imu", "bias_lost"),)


@situation("yaw", 5, 60, causes=BIAS_LOST)
def submarine_with_a_wild_bias(seed, size):
    """It is switched on in the water, with 11 deg/s of bias. The field shows at once that it does not spin."""
    swinging = waves(seed, 0.005, 0.04)
    drifting = sim.Trajectory(lambda t: batch.from_yaw(any_yaw(seed) + 0.6 * swinging(t)[:, 0]))
    recording = record(vehicles.afloat(drifting, 0.3, seed=seed), 200, seed, compass=True)
    return faults.gyro_drift(recording, (0, 0, 0.2), size)


@situation("tilt", 2)
def noisy_rest(seed, size):
    """A poor gyro lies still, with 6 deg/s of bias and a coloured noise that swells and fades."""
    recording, random = record(sim.static(), 120, seed, rate=50), np.random.default_rng(seed)
    level = np.exp(0.5 * gauss_markov(random.standard_normal((6000, 1)), math.exp(-0.02 / 10)))
    noise = 0.015 * level * gauss_markov(random.standard_normal((6000, 3)), math.exp(-0.02 / 0.1))
    return replace(recording, gyro=recording.gyro + size * (noise + np.array([0, 0.08, 0.06])))


@situation("yaw", 5, 110, causes=BIAS_LOST)
def bias_step(seed, size):
    """At 80 s the bias steps by 3 deg/s, which the compass and GNSS both show."""
    recording = record(patrol(seed, 1.5), 240, seed, vehicle="ground", compass=True, gnss=GNSS_VELOCITY)
    return faults.gyro_drift(recording, (0, 0, 0.05 * size), lambda t: 1.0 * (t > 80))


@situation("tilt", 1, 100)
def raw_accelerometer(seed, size):
    """It has 0.5 m/s^2 of level bias and 2% of scale error. A bias turns with the robot, and a tilt does not."""
    recording = record(patrol(seed), 240, seed, vehicle="ground", wheels=sim.Wheels())
    return replace(recording, accel=recording.accel * (1 - 0.02 * size) + size * np.array([0.4, -0.3, 0.2]))


def with_yaw_gain(seed, gain):
    recording = record(patrol(seed, 1.5), 200, seed, vehicle="ground", compass=True, gnss=GNSS_VELOCITY)
    return replace(recording, gyro=recording.gyro * (1, 1, gain))


@situation("yaw", 5, 80, causes=(("imu", "gyro_reversed"),))
def yaw_rate_reversed(seed, size):
    """The compass and GNSS turn against the gyro in every bend."""
    return with_yaw_gain(seed, -1 if size else 1)


@situation("yaw", 5, 80, causes=(("imu", "gyro_scale"),))
def yaw_rate_doubled(seed, size):
    """The driver takes the gyro's range for twice what it is."""
    return with_yaw_gain(seed, 2 if size else 1)


GYRO_SPIKE = (("imu", "gyro_spike"),)


@situation("drift", 3, causes=GYRO_SPIKE)
def gyro_bit_flips(seed, size):
    """Every ten seconds or so, the bus spoils the top bit of one gyro sample."""
    recording, random = record(patrol(seed), 150, seed, vehicle="ground"), np.random.default_rng(seed)
    spoilt = random.choice(np.arange(2000, 15000), 13, replace=False), random.integers(3, size=13)
    recording.gyro[spoilt] -= size * math.radians(2048) * np.sign(recording.gyro[spoilt])
    return recording


@situation("tilt", 2, causes=GYRO_SPIKE)
def gyro_glitch(seed, size):
    """One sample has a roll rate at full scale."""
    recording = record(patrol(seed, 1.5), 150, seed, vehicle="ground")
    recording.gyro[6000, 0] += 34.9 * size
    return recording


@situation("tilt", 2, causes=HEALTHY)
def contact_spikes(seed, size):
    """A simulator's IMU has no noise, but about once a second a contact puts 5 g into one sample."""
    recording, random = record(patrol(seed, roughness=0), 150, seed, sensors=sim.Sensors()), np.random.default_rng(seed)
    recording.accel[random.choice(np.arange(1500, 15000), 135, replace=False)] += random.normal(0, 30 * size, (135, 3))
    return recording


@situation("tilt", 3, causes=(("imu", "aliased"),))
def slow_aliasing(seed, size):
    """The rotors spin at about the sample rate, so their 0.3 g folds to under 1 Hz."""
    recording = wandering_flight(seed, gnss=GNSS_VELOCITY)
    return faults.vibration(recording, np.full(3, 0.3 * G * size), 100, steps([(15, 1)]), aliased=True)


# Its clock

CLOCK_JUMPED = (("imu", "clock_jumped"),)


@situation("tilt", 180, causes=(("imu", "gap"),))
def short_losses(seed, size):
    """A swaying body loses 0.2 s of samples in every three. What it did then is unknown, so only its sigma counts."""
    recording = record(sim.hand_held(0.3, 0.5, seed), 120, seed)
    return rows_of(recording, (recording.t < 20) | (recording.t % 3 >= 0.2 * size))


@situation("drift", 2, causes=CLOCK_JUMPED)
def clock_steps_back(seed, size):
    """In a bend the clock is set back by half a second. No sample is lost."""
    recording = record(patrol(seed, turn_rate=0.5), 100, seed, vehicle="ground")
    return replace(recording, t=recording.t - 0.5 * size * (recording.t > 56))


@situation("drift", 2, causes=CLOCK_JUMPED)
def one_wrong_stamp(seed, size):
    """In a bend, one stamp is 1.5 s ahead. That one output may be wrong, and no other."""
    recording = record(patrol(seed, turn_rate=0.5), 100, seed, vehicle="ground")
    recording.t[5600] += 1.5 * size
    recording.reference.scored[5600] = False
    return recording
