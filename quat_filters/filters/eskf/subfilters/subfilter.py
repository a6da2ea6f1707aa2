"""All that one sub-filter knows. A copy of it is a whole filter, which goes its own way from then on."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.aids import cruise, fix
from quat_filters.filters.eskf.aids import field as magnetic
from quat_filters.filters.eskf.fusion import Fusion
from quat_filters.filters.eskf.records import Records
from quat_filters.filters.eskf.state import (
    AIRSPEED_DELAY,
    FIX_DELAY,
    HEADING_DELAY,
    HEADING_OFFSET,
    MAP,
    NORTH,
    POSE_DELAY,
    SIZE,
    VELOCITY,
    VELOCITY_DELAY,
    WHEEL_DELAY,
    YAW,
    State,
)
from quat_filters.geometry.quaternion import wrap
from quat_filters.numerics import Array, zeros


@dataclass(slots=True)
class SubFilter:
    state: State = field(default_factory=State)
    records: Records = field(default_factory=Records)
    departures: cruise.Departures = field(default_factory=cruise.Departures)
    fix_noise: fix.FixNoise = field(default_factory=fix.FixNoise)
    field_noise: magnetic.FieldNoise = field(default_factory=magnetic.FieldNoise)
    # Sets of aids.
    left_out: int = 0
    usable: int = 0  # those that are available and not left out
    started: int = 0  # those that have taken their states from a first message
    model: int = -1  # the motion model in use, or CRUISE; -1 until it is chosen
    supposed: int = aids.CRUISE  # the model that it tries where the vehicle is not named
    has_gnss: bool = False  # whether the velocity is the receiver's
    has_yaw: bool = False  # whether a compass or GNSS has tied the yaw to the world
    has_north: bool = False  # whether GNSS has
    has_searched: bool = False  # whether it has come of a search for north, since GNSS was last lost
    has_map: bool = False  # whether the published yaw is that of a pose
    is_pinned: bool = False  # whether it has the body stand still, and whether it did so in this steady spell
    is_stopped: bool = False
    consistent_for: float = 0.0  # s of motion, since it last started, in which every aid that it used has fitted
    disturbance: float = 0.0  # of the field's strength and dip, as a share of its strength
    missed_tilt: float = 0.0  # rad by which it was levelled in this epoch
    is_stored: bool = False  # whether its priors are those of a state file
    upright: int = 2  # the body's axis that was nearest to the vertical at the start
    # By the state's layout. A variance is zero once that prior may no longer widen.
    prior_values: Array = zeros(SIZE)
    prior_variances: Array = zeros(SIZE)

    def uses(self, aid: int) -> bool:
        return aids.has(self.usable, aid)

    def take_as_prior(self, first: int, count: int) -> None:
        for index in range(first, first + count):
            self.prior_values[index], self.prior_variances[index] = self.state.value(index), self.state.variance(index)

    def close_prior(self, first: int) -> None:
        """Something else now holds a vector, or has doubted it, so its prior must stay as it is."""
        self.prior_variances[first : first + 3] = 0.0

    def aid_set(self) -> int:
        """Return a number that is the same for sub-filters whose likelihoods can be compared."""
        return self.left_out & ~aids.MODELS | 1 << max(self.model, 0)

    def has_compass(self) -> bool:
        return aids.has(self.usable & self.started, aids.FIELD)

    def is_alone(self) -> bool:
        """Return whether it uses no sensor that could vouch for the IMU."""
        return self.usable & (aids.GNSS | aids.YAWS) == 0

    def alarm(self) -> float:
        """Return the highest of the aids that it uses."""
        highest = 0.0
        for aid in range(aids.ROLLING, aids.COUNT):
            if self.records.alarm[aid] > highest and self.uses(aid):
                highest = float(self.records.alarm[aid])
        return highest

    def delay_index(self, aid: int) -> int:
        """Return the place of a sensor's delay in the state."""
        if aids.has(aids.SPEEDS, aid):
            return AIRSPEED_DELAY if self.model == aids.AIRFLOW else WHEEL_DELAY
        return (HEADING_DELAY, POSE_DELAY, VELOCITY_DELAY, FIX_DELAY)[aid - aids.HEADING]

    def shows_travel(self) -> bool:
        """Return whether GNSS has the body move."""
        variance = max(min(self.state.variance(VELOCITY), self.state.variance(VELOCITY + 1)), 0.0)
        return self.has_gnss and self.state.speed() > tuning.VELOCITY_GUESS / 2 + tuning.KNEE * math.sqrt(variance)

    def yaw_variance(self) -> float:
        """Return that of the published yaw."""
        return self.state.variance(YAW) + self.state.variance(MAP) + 2 * float(self.state.covariance[YAW, MAP])

    def keeps_yaw(self, aid: int) -> bool:
        """Return whether north rests on more than this source, so that it is the source's zero that must give way."""
        has_other = self.has_compass() if aid == aids.HEADING else self.uses(aids.HEADING)
        return self.has_north and (self.has_gnss or has_other)

    def turn_world(self, angle: float, variance: float, sources: int, fusion: Fusion) -> None:
        """Turn the world's yaw, and doubt it. A map goes on saying what it did, and so do these `sources` of yaw."""
        state, direction = self.state, fusion.blank_row()
        state.turn(angle)
        direction[YAW], direction[MAP] = 1.0, -1.0 * self.has_map
        direction[NORTH] = 1.0 * aids.has(sources & self.started, aids.FIELD)
        direction[HEADING_OFFSET] = -1.0 * aids.has(sources & self.started, aids.HEADING)
        for index in (NORTH, HEADING_OFFSET, MAP):
            state.values[index] = wrap(state.value(index) + angle * direction[index])
        state.values[MAP] *= self.has_map
        state.add_noise_along(direction, variance)
