"""What `stress.py` draws from a seed: a vehicle, its sensors, a start and faults.

A fault that makes a sensor lie begins after the sensor has told the truth for a while, and mostly ends. One that lasts
from the start is drawn only beside a sensor that can show it up.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from quat_filters import Recording
from quat_filters import simulation as sim
from quat_filters.estimation.inputs.sources import Source
from quat_filters.geometry.frames import GRAVITY
from quat_filters.simulation import faults, vehicles
from quat_filters.simulation.signals import Signal, Span, ramp, spells, steps, waves

_DURATION = 150.0  # s
_REST = 10.0  # s before a vehicle sets off
_LATEST_START = 80.0  # s into its motion


@dataclass(frozen=True)
class Run:
    recording: Recording
    vehicle: str
    starts_moving: bool
    faults: dict[str, Span]

    @property
    def kinds(self) -> list[str]:
        start = "started moving" if self.starts_moving else "started at rest"
        return [self.vehicle, f"as {self.recording.defaults['vehicle']}", start, *self.faults]

    def __str__(self) -> str:
        inputs = "+".join(["imu", *(source.name.lower() for source in sorted(self.recording.streams))])
        met = [f"{name} ({start:.0f} to {end:.0f} s)" for name, (start, end) in self.faults.items()]
        rate = len(self.recording.t) / _DURATION
        return ", ".join([*self.kinds[:3], f"{inputs} at {rate:.0f} Hz", *(met or ["no fault"])])


def draw(seed: int) -> Run:
    random = np.random.default_rng(seed)
    vehicle = str(random.choice(list(VEHICLES), p=[each.share for each in VEHICLES.values()]))
    trajectory = VEHICLES[vehicle].motion(random)
    starts_moving = vehicle in ("fixed wing", "boat") or random.random() < 0.5
    if starts_moving:
        trajectory = trajectory.after(random.uniform(2 * _REST, _LATEST_START))
    rate = 200 if vehicle == "legged" else random.choice([50, 100, 100, 200])
    sensors = _sensors(random, trajectory.vehicle, VEHICLES[vehicle].size)
    recording = sim.simulate(trajectory, sensors, duration=_DURATION, rate=rate, seed=seed)

    told = dict(recording.defaults)
    if random.random() < 0.3:
        told["vehicle"] = "generic"
    if random.random() < 0.5:
        told = {name: value for name, value in told.items() if not name.endswith("_position")}
    recording = replace(recording, defaults=told)

    possible = [name for name, fault in _FAULTS.items() if recording.streams.keys() >= set(fault.needs)]
    weights = np.array([math.prod(_RARITY[source] for source in _FAULTS[name].needs) for name in possible])
    chosen = random.choice(possible, random.choice([0, 1, 1, 1, 2]), replace=False, p=weights / weights.sum())
    met = {}
    for name in filter(set(chosen).__contains__, possible):  # in the table's order, which leaves the stamps to the last
        start = random.uniform(35.0, 80.0)
        met[name] = (0.0, _DURATION) if _FAULTS[name].lasts else (start, start + random.uniform(8.0, 50.0))
        recording = _FAULTS[name].add(random, recording, met[name])
    return Run(recording, vehicle, starts_moving, met)


# Vehicles


def _commands(random: Generator, levels: Callable[[], float], hold: Span, over: float) -> Signal:
    """Wait, and then go from one level to the next."""
    times = _REST + np.cumsum([0.0, *random.uniform(*hold, 100)])
    return steps([(t, levels()) for t in times[times < _DURATION + _LATEST_START]], over=over)


def _seed(random: Generator) -> int:
    return int(random.integers(1 << 30))


def _yaw(random: Generator) -> float:
    return random.uniform(-math.pi, math.pi)


def _level(random: Generator, low: float, high: float) -> np.ndarray:
    """Return a horizontal vector."""
    direction = _yaw(random)
    return random.uniform(low, high) * np.array([math.cos(direction), math.sin(direction), 0.0])


def _car(random: Generator) -> sim.Trajectory:
    top = random.uniform(6.0, 28.0)
    speed = _commands(random, lambda: top * random.choice([0.0, 0.4, 0.7, 1.0, 1.0]), (14.0, 35.0), 4.0 + top / 3)
    steering = _commands(random, lambda: random.choice([0, 0, 1]) * random.uniform(-1.0, 1.0), (4.0, 12.0), 2.5)
    return sim.rover(
        speed,
        lambda t: steering(t) * speed(t) / (8.0 + speed(t) ** 2 / 3.5),  # an 8 m circle, or 3.5 m/s^2, at most
        yaw=_yaw(random),
        roughness=random.uniform(0.5, 2.0),
        slope=random.uniform(0.0, 0.06),
        slip=random.uniform(0.002, 0.008),
        seed=_seed(random),
    )


def _rover(random: Generator, pivot: float = 0.0, roughness: Span = (0.3, 2.0)) -> sim.Trajectory:
    top, sharpest = random.uniform(0.4, 2.0), random.uniform(0.2, 0.9)
    return sim.rover(
        _commands(random, lambda: top * random.choice([-0.6, 0.0, 0.5, 1.0, 1.0, 1.0]), (8.0, 30.0), 2.0),
        _commands(random, lambda: sharpest * random.choice([0, 0, 1]) * random.uniform(-1.0, 1.0), (2.0, 10.0), 1.0),
        yaw=_yaw(random),
        roughness=random.uniform(*roughness),
        slope=random.choice([0.0, 0.15]) * random.random(),
        pivot=pivot,
        slip=0.05 * bool(pivot),
        seed=_seed(random),
    )


def _wind(random: Generator, strongest: float) -> Signal:
    mean, gusts = _level(random, 0.0, strongest), waves(_seed(random), 0.02, 0.4, count=4)
    return lambda t: mean + np.linalg.norm(mean) * gusts(t) * (0.15, 0.15, 0.05)


def _multirotor(random: Generator) -> sim.Trajectory:
    top, wind = random.uniform(1.0, 9.0), _wind(random, 6.0)
    axes = [
        _commands(random, lambda most=most: most * random.choice([0, 1, 1]) * random.uniform(-1, 1), (5.0, 20.0), 5.0)
        for most in (top, top, 1.5)
    ]
    sway = waves(_seed(random), 0.2, 1.0, count=3)

    def aloft(t: np.ndarray) -> np.ndarray:
        return ramp(t, _REST, 3.0)[:, None]

    return sim.multirotor(
        lambda t: np.column_stack([axis(t) for axis in axes]) + 0.04 * aloft(t) * sway(t),
        _commands(random, lambda: random.choice([0, 0, 1]) * random.uniform(-0.7, 0.7), (2.0, 10.0), 1.0),
        yaw=_yaw(random),
        drag=random.uniform(0.2, 0.6),
        wind=lambda t: aloft(t) * wind(t),
    )


def _fixed_wing(random: Generator) -> sim.Trajectory:
    cruise, bumps = random.uniform(14.0, 35.0), waves(_seed(random), 0.05, 0.6, count=4)
    bank = _commands(random, lambda: random.choice([0, 1]) * random.uniform(-0.6, 0.6), (6.0, 40.0), 2.5)
    climb = _commands(random, lambda: random.choice([0, 0, 1]) * random.uniform(-0.12, 0.12), (10.0, 30.0), 4.0)
    return sim.fixed_wing(
        lambda t: cruise * (1.0 - climb(t)),
        lambda t: bank(t) + 0.02 * bumps(t)[:, 0],
        yaw=_yaw(random),
        climb=climb,
        angle_of_attack=random.uniform(0.02, 0.08),
        wind=_wind(random, 8.0),
    )


def _boat(random: Generator) -> sim.Trajectory:
    rudder = _commands(random, lambda: random.choice([0, 0, 1]) * random.uniform(-0.2, 0.2), (6.0, 20.0), 4.0)
    course = sim.rover(random.uniform(0.5, 4.0), rudder, yaw=_yaw(random), roughness=0.3, slip=0.2)
    return vehicles.afloat(course, random.uniform(0.1, 1.0), tuple(_level(random, 0.0, 1.0)), _seed(random))


def _legged(random: Generator) -> sim.Trajectory:
    return vehicles.trotting(_rover(random, roughness=(0.0, 0.0)), _REST, random.uniform(0.2, 0.6))


def _hand_held(random: Generator) -> sim.Trajectory:
    return sim.hand_held(random.uniform(0.3, 2.0), random.uniform(0.3, 3.0), _seed(random))


class _Vehicle(NamedTuple):
    share: float
    size: float  # m; the longest lever arm on each axis
    motion: Callable[[Generator], sim.Trajectory]


VEHICLES = {
    "car": _Vehicle(0.18, 1.0, _car),
    "rover": _Vehicle(0.18, 0.4, _rover),
    "skid steering": _Vehicle(0.14, 0.4, lambda random: _rover(random, random.uniform(-0.25, 0.25), (1.0, 4.0))),
    "multirotor": _Vehicle(0.22, 0.15, _multirotor),
    "fixed wing": _Vehicle(0.12, 0.3, _fixed_wing),
    "boat": _Vehicle(0.06, 1.0, _boat),
    "legged": _Vehicle(0.05, 0.2, _legged),
    "hand-held": _Vehicle(0.05, 0.05, _hand_held),
}


# Sensors


def _triad(random: Generator, noise: float, bias: float, scale: float) -> sim.Triad:
    matrix = np.diag(random.normal(1.0, scale, 3)) + random.normal(0.0, scale / 3, (3, 3))
    return sim.Triad(noise * random.uniform(0.5, 2.0), tuple(random.normal(0.0, bias, 3)), matrix=matrix)


def _sensors(random: Generator, vehicle: str, size: float) -> sim.Sensors:
    def lever_arm(reach: float) -> tuple[float, ...]:
        return tuple(random.uniform(-reach, reach, 3).round(2).tolist())

    gyro = replace(_triad(random, 1.5e-4, random.choice([0.002, 0.005, 0.012]), 0.003), bias_walk=1e-5)
    dip, declination = random.uniform(-1.0, 1.2), random.uniform(-0.3, 0.3)
    field = 48e-6 * math.cos(dip) * np.array([math.sin(declination), math.cos(declination), -math.tan(dip)])
    compass = sim.Magnetometer(_triad(random, 4e-8, 3e-7, 0.005), random.choice([10.0, 25.0, 50.0]), tuple(field))
    sends = random.choice(["fix", "velocity", "fix velocity", "fix velocity", "fix velocity heading"])
    wander = random.choice([0.02, 0.7, 1.5])
    gnss = sim.Gnss(
        rate=random.choice([1.0, 5.0, 5.0, 10.0]),
        position_stddev=0.01 + 0.1 * wander if "fix" in sends else None,
        velocity_stddev=random.uniform(0.03, 0.12) if "velocity" in sends else None,
        heading_stddev=random.uniform(0.004, 0.015) if "heading" in sends else None,
        delay=0.1 * (random.random() < 0.5),
        antenna_position=lever_arm(size),
        wander_stddev=wander,
        claimed=random.choice([1.0, 1.0, 1.0, 0.0]),
    )
    wheels = sim.Wheels(scale=random.normal(1.0, 0.02))
    return sim.Sensors(
        gyro,
        _triad(random, 2e-3, 0.04, 0.003),
        compass if random.random() < 0.5 else None,
        gnss if random.random() < 0.65 else None,
        sim.Airspeed(stddev=0.3) if vehicle == "fixed_wing" and random.random() < 0.6 else None,
        wheels=wheels if vehicle == "ground" and random.random() < 0.5 else None,
        imu_position=lever_arm(size / 2),
    )


# Faults


def _vector(random: Generator, low: float, high: float) -> tuple[float, ...]:
    direction = random.normal(size=3)
    return tuple(random.uniform(low, high) * direction / np.linalg.norm(direction))


def _warming(random: Generator, recording: Recording, span: Span) -> Recording:
    return faults.gyro_drift(recording, _vector(random, 0.002, 0.008), lambda t: 1.0 - np.exp(-t / 100.0))


def _gyro_scale(random: Generator, recording: Recording, span: Span) -> Recording:
    return replace(recording, gyro=recording.gyro * random.uniform(0.98, 1.02, 3))


def _vibration(random: Generator, recording: Recording, span: Span) -> Recording:
    amplitude, frequency = tuple(random.uniform(1.0, 6.0, 3)), random.uniform(30.0, 220.0)
    return faults.vibration(recording, amplitude, frequency, spells([span]), aliased=True)


def _accel_clipping(random: Generator, recording: Recording, span: Span) -> Recording:
    amplitude = (GRAVITY, GRAVITY, random.uniform(3.5, 5.0) * GRAVITY)
    return faults.vibration(recording, amplitude, random.uniform(110.0, 190.0), spells([span]), limit=4 * GRAVITY)


def _steel(random: Generator, recording: Recording, span: Span) -> Recording:
    return faults.stray_field(recording, _vector(random, 6e-6, 30e-6), spells([span], over=random.uniform(0.5, 6.0)))


def _motor_field(random: Generator, recording: Recording, span: Span) -> Recording:
    return faults.motor_field(recording, _vector(random, 5e-6, 15e-6), spells([span]))


def _hard_iron(random: Generator, recording: Recording, span: Span) -> Recording:
    return faults.motor_field(recording, _vector(random, 4e-6, 12e-6), 1.0)


def _wrong_heading(random: Generator, recording: Recording, span: Span) -> Recording:
    return faults.wrong_heading(recording, spells([span], _yaw(random), over=random.choice([0.01, 8.0])))


def _wild_velocities(random: Generator, recording: Recording, span: Span) -> Recording:
    return faults.wild_velocities(recording, span, _level(random, 10.0, 60.0), random.integers(3, 12))


def _overconfident_fixes(random: Generator, recording: Recording, span: Span) -> Recording:
    fixes = recording.streams[Source.FIX]
    fixes = replace(fixes, values=fixes.values * (1.0, 1.0, 1.0, 0.01))
    return replace(recording, streams={**recording.streams, Source.FIX: fixes})


def _outage(random: Generator, recording: Recording, span: Span) -> Recording:
    return faults.silent(recording, span, Source.FIX, Source.VELOCITY, Source.ATTITUDE)


def _spinning_wheels(random: Generator, recording: Recording, span: Span) -> Recording:
    return faults.spinning_wheels(recording, spells([span], random.uniform(0.5, 2.0), over=0.3))


class _Fault(NamedTuple):
    add: Callable[[Generator, Recording, Span], Recording]
    needs: tuple[Source, ...] = ()
    lasts: bool = False  # for the whole run


def _frozen(source: Source) -> _Fault:
    return _Fault(lambda random, recording, span: faults.frozen(recording, source, span), (source,))


# The fault of a sensor that few runs have is drawn more readily, so that all faults are about as common.
_RARITY = {Source.MAGNETOMETER: 2, Source.FIX: 2, Source.VELOCITY: 2, Source.WHEELS: 4, Source.ATTITUDE: 8}

_FAULTS = {
    "warming gyro": _Fault(_warming, lasts=True),
    "gyro scale": _Fault(_gyro_scale, lasts=True),
    "aliased vibration": _Fault(_vibration),
    "accelerometer clipping": _Fault(_accel_clipping),
    "steel": _Fault(_steel, (Source.MAGNETOMETER,)),
    "motor field": _Fault(_motor_field, (Source.MAGNETOMETER,)),
    "hard iron": _Fault(_hard_iron, (Source.MAGNETOMETER, Source.VELOCITY), lasts=True),
    "frozen field": _frozen(Source.MAGNETOMETER),
    "frozen fix": _frozen(Source.FIX),
    "frozen heading": _frozen(Source.ATTITUDE),
    "multipath": _Fault(lambda random, run, _: faults.multipath(run, seed=_seed(random)), (Source.FIX,), lasts=True),
    "overconfident fixes": _Fault(_overconfident_fixes, (Source.FIX,), lasts=True),
    "wild velocities": _Fault(_wild_velocities, (Source.VELOCITY,)),
    "wrong heading": _Fault(_wrong_heading, (Source.ATTITUDE,)),
    "outage": _Fault(_outage, (Source.VELOCITY,)),
    "spinning wheels": _Fault(_spinning_wheels, (Source.WHEELS,)),
    "ragged stamps": _Fault(lambda random, run, _: faults.stamped_on_arrival(run, 0.05, _seed(random)), lasts=True),
}
