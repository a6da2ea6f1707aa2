"""All that the sensors have said in one epoch. Every sub-filter reads it, and none changes it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.base import Vehicle
from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.detectors.accelerations import Accelerations
from quat_filters.filters.eskf.detectors.standstill import Standstill
from quat_filters.filters.eskf.detectors.tilting import Tilting
from quat_filters.filters.eskf.inputs.increments import Increments
from quat_filters.filters.eskf.inputs.message import Message
from quat_filters.filters.eskf.records import Records
from quat_filters.filters.eskf.state import State
from quat_filters.filters.parts.history import History
from quat_filters.geometry.quaternion import rotate_back
from quat_filters.geometry.vector import (
    UNIT_MATRIX,
    Z_AXIS,
    ZERO,
    ZERO_MATRIX,
    Matrix,
    Vector,
    accumulate,
    apply,
    blend,
    scale,
    solve,
    subtract,
    transpose,
)
from quat_filters.numerics import assign, kernel


def _messages() -> tuple[Message, ...]:
    return tuple(Message() for _ in range(aids.WHEELS, aids.FIELD))


@dataclass(slots=True)
class Epoch:
    # What goes on arriving.
    open_sums: Increments = field(default_factory=Increments)
    inbox: tuple[Message, ...] = field(default_factory=_messages)
    history: History = field(default_factory=History)
    # Copies of those, as they were when the last epoch closed.
    sums: Increments = field(default_factory=Increments)
    messages: tuple[Message, ...] = field(default_factory=_messages)
    chord: Message = field(default_factory=Message)  # the velocity between two fixes, to start from
    chord_start: Vector = ZERO
    chord_started_at: float = -math.inf
    is_aided: bool = False  # whether a slow sensor has spoken; until then, the history costs nothing
    # What the detectors make of it.
    standstill: Standstill = field(default_factory=Standstill)
    tilting: Tilting = field(default_factory=Tilting)
    accelerations: Accelerations = field(default_factory=Accelerations)
    # The IMU's errors that were taken out of `sums` and `history`.
    gyro_bias: Vector = ZERO
    gyro_scale: Matrix = ZERO_MATRIX
    accel_bias: Vector = ZERO
    read_rate: Vector = ZERO  # the gyro's mean, less that bias alone
    # Sets of aids.
    new: int = 0  # those that have a message in this epoch
    stale: int = 0  # of those, the ones that only repeat the last
    live: int = 0  # those that have had a message lately
    available: int = 0  # those that are live and apply to the vehicle, and its model
    field_interval: float = 0.0  # s since the epoch before that had a field
    has_compass: bool = False  # whether a first field has set the yaw
    field_follows_motors: bool = False
    model: int = aids.CRUISE  # the motion model that the vehicle and its inputs suggest
    # Settings.
    declination: float = 0.0
    heading_offset: float = 0.0  # of the antennas' baseline from the body's x axis
    arrow_of_time: float = 1.0
    # Recent means.
    age: float = 0.0
    bend: float = 0.0  # rad/s about the vertical
    turned: float = 0.0  # rad about it, lately
    usual_shake: float = 0.0  # m/s^2
    rocking: float = 0.0  # (rad/s)^2 about the level axes
    usual_up: Vector = ZERO  # in the body frame

    def message(self, aid: int) -> Message:
        return self.messages[aid - aids.WHEELS]

    def put(self, aid: int, value: Vector, variance: Vector, age: float) -> None:
        self.is_aided = True
        self.inbox[aid - aids.WHEELS].put(value, variance, self.history.time - age)

    def speed_message(self) -> Message:
        """Return that of the speed sensor which suits the vehicle."""
        return self.message(aids.WHEELS if aids.has(self.available, aids.WHEELS) else aids.AIRSPEED)

    def feels_more_than_gnss(self) -> bool:
        """A velocity that only repeats itself is no witness."""
        return self.accelerations.are_unmatched() and self.message(aids.VELOCITY).repeated_for() == 0.0

    def close(self, leader: State, records: Records, vehicle: Vehicle) -> None:
        assign(self.sums, self.open_sums)
        self.open_sums.clear()
        dt = self.sums.time
        self.read_rate = solve(accumulate(UNIT_MATRIX, self.gyro_scale, -1.0), self.sums.mean_rate())
        self.field_interval = dt + self.field_interval * (not aids.has(self.new, aids.FIELD))
        self.new, self.stale = (self.sums.fields > 0) << aids.FIELD, 0
        self.live = self.new | (self.live & 1 << aids.FIELD) * (self.field_interval < tuning.TIMEOUT)
        if self.is_aided:
            self._take_messages(records)
        self.model = _usual_model(vehicle, self.live)
        self.available = self.live & ~aids.SPEEDS | _speed_input(self.model, self.live) | 1 << self.model
        self.age += dt
        if aids.has(self.live, aids.VELOCITY):
            self.accelerations.feel(leader.change, dt)
        if aids.has(self.live & self.new, aids.VELOCITY) and self.message(aids.VELOCITY).has_forerunner:
            self.accelerations.see(self.message(aids.VELOCITY))
        if self.model == aids.CRUISE:
            self.tilting.add(rotate_back(leader.quat, Z_AXIS), self.sums, self.gyro_bias, self.age)
        x, y, z = apply(transpose(leader.axes), leader.rate)
        self.bend += min(dt, 1.0) * (z - self.bend)
        self.turned += z * dt - self.turned * min(dt / tuning.RECENT_TIME, 1.0)
        self.usual_shake += min(dt / min(self.age, tuning.TEST_TIME), 1.0) * (self.sums.shake() - self.usual_shake)
        self.rocking += min(dt / min(self.age, tuning.MANNER_TIME), 1.0) * (x**2 + y**2 - self.rocking)
        self.usual_up = blend(self.usual_up, leader.start[2], min(dt / tuning.TREND_TIME, 1.0))

    def _take_messages(self, records: Records) -> None:
        for aid in range(aids.WHEELS, aids.FIELD):
            message = self.inbox[aid - aids.WHEELS]
            if message.time == -math.inf:
                continue
            message.take(self.history)
            # A speed of exactly zero is how wheels and receivers say that they stand still.
            is_zero = message.value == ZERO and not aids.has(aids.YAWS, aid)
            if self.standstill.is_resting and aids.has(aids.YAWS | 1 << aids.FIX, aid):
                message.is_belied = False
            elif message.is_new and message.time > message.changed_at and records.is_doubted(aid) and not is_zero:
                message.is_belied = True
            is_stale = message.is_stale(is_zero)
            if aid == aids.FIX and not self.standstill.is_resting:  # No body moves and keeps its place exactly.
                is_stale = message.repeated_for() > 0.0
            has_stopped = is_stale and message.repeated_for() > tuning.TIMEOUT / 2
            self.new |= message.is_new << aid
            self.stale |= (message.is_new and is_stale) << aid
            self.live |= (message.is_live(self.history.time) and not has_stopped) << aid
            assign(self.message(aid), message)
        if aids.has(self.new & ~self.stale, aids.FIX):
            self._draw_chord(self.message(aids.FIX))
        self.chord.take(self.history)

    def _draw_chord(self, fix: Message) -> None:
        duration = fix.time - self.chord_started_at
        if 0.0 < duration < tuning.CHORD_TIME:
            return
        if 0.0 < duration < tuning.TIMEOUT:
            variance = 0.5 * fix.variance[0] / duration**2 + (tuning.VELOCITY_GUESS * duration) ** 2
            velocity = scale(subtract(fix.value, self.chord_start), 1 / duration)
            self.chord.put(velocity, (variance, variance, math.inf), fix.time - duration / 2)
        self.chord_start, self.chord_started_at = fix.value, fix.time


@kernel
def _usual_model(vehicle: Vehicle, live: int) -> int:
    if vehicle == Vehicle.MULTIROTOR:
        return aids.DRAG
    if vehicle == Vehicle.FIXED_WING or (vehicle == Vehicle.GENERIC and aids.has(live, aids.AIRSPEED)):
        return aids.AIRFLOW
    return aids.ROLLING if vehicle == Vehicle.GROUND or aids.has(live, aids.WHEELS) else aids.CRUISE


@kernel
def _speed_input(model: int, live: int) -> int:
    """Return the speed that suits a model, as a set of aids. A wheel speed may also come on the airspeed input."""
    if model == aids.ROLLING and aids.has(live, aids.WHEELS):
        return 1 << aids.WHEELS
    return live & 1 << aids.AIRSPEED if model in (aids.ROLLING, aids.AIRFLOW) else 0
