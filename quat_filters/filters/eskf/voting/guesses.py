"""Nothing is assumed about the start: where the speed or north is one of several, all of them are carried."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.fusion import Fusion
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.priors.defaults import Priors
from quat_filters.filters.eskf.state import AIDING, GYRO_BIAS, MAP, YAW
from quat_filters.filters.eskf.subfilters.selection import guess_speed
from quat_filters.filters.eskf.voting.bank import SLOTS, Bank, Premise
from quat_filters.numerics import kernel

_YAWS = 8


@dataclass(slots=True)
class Guesses:
    needs_speed: bool = True  # whether the speed is still to be guessed at
    has_searched: bool = False  # for north, ever

    def put_up(self, bank: Bank, epoch: Epoch, priors: Priors, fusion: Fusion) -> None:
        leader = bank.leader()
        if bank.at(0).premise == Premise.SPEED:
            has_sensor = epoch.new & (aids.GNSS | leader.usable & aids.SPEEDS) != 0
            if has_sensor or (epoch.standstill.is_sure and leader.is_pinned):
                _keep_one_speed(bank, has_sensor)
        elif bank.at(0).premise == Premise.NORTH and not leader.usable & aids.GNSS:
            variance = bank.world_yaw_variance()
            bank.keep(0)
            leader.turn_world(0.0, variance, aids.YAWS, fusion)
        if self.needs_speed and not leader.usable & (aids.GNSS | aids.SPEEDS):
            _guess_speeds(bank, epoch.age <= epoch.sums.time, priors)
        self.needs_speed = False
        if _needs_north(bank, epoch):
            self.has_searched = True
            _guess_yaws(bank, fusion)


@kernel
def doubt_stored(bank: Bank, priors: Priors) -> None:
    """Give each hypothesis that starts from a state file a twin that does not."""
    for rank in range(bank.count):
        if bank.at(rank).filter.is_stored and bank.count < SLOTS:
            priors.restore(bank.twin(rank, tuning.STALE_ODDS).filter, AIDING)


@kernel
def _guess_speeds(bank: Bank, is_first_epoch: bool, priors: Priors) -> None:
    model = bank.leader().model
    if model not in (aids.CRUISE, aids.ROLLING):
        return
    bank.at(0).premise = Premise.SPEED
    for choice in (2, 1):
        odds = (1.0, tuning.SLOW_ODDS, tuning.FAST_ODDS)[choice] if model == aids.CRUISE else 1.0
        guess_speed(bank.branch(Premise.SPEED, -1, -math.log(odds), 0.0).filter, choice)
    if model == aids.CRUISE and is_first_epoch:  # What looks like travel may be a very poor gyro.
        rival = bank.branch(Premise.SPEED, -1, tuning.HANDICAP, 0.0).filter
        priors.restore(rival, AIDING)
        rival.state.add_noise(GYRO_BIAS, 3, max(tuning.POOR_GYRO**2 - rival.state.variance(GYRO_BIAS), 0.0))
        rival.close_prior(GYRO_BIAS)
        rival.departures.guess = tuning.CREEP


@kernel
def _keep_one_speed(bank: Bank, has_sensor: bool) -> None:
    """Keep the guess that has assumed least if a sensor takes over, and the slowest at rest."""
    best = 0
    for rank in range(1, bank.count):
        guess, other = bank.at(rank).filter, bank.at(best).filter
        is_bolder = guess.departures.guess > other.departures.guess
        is_slower = guess.state.speed() < other.state.speed() - tuning.VELOCITY_GUESS
        if bank.at(rank).premise == Premise.SPEED and (is_bolder if has_sensor else is_slower):
            best = rank
    bank.keep(best)


@kernel
def _needs_north(bank: Bank, epoch: Epoch) -> bool:
    leader = bank.leader()
    if leader.has_searched or bank.at(0).premise == Premise.NORTH or leader.uses(aids.HEADING) or leader.has_compass():
        return False
    has_chord = epoch.chord.is_new and leader.uses(aids.FIX)
    has_course = has_chord or aids.has(epoch.new & leader.usable, aids.VELOCITY)
    return has_course and (not leader.has_yaw or leader.state.variance(YAW) > tuning.KNOWN_YAW**2)


@kernel
def _guess_yaws(bank: Bank, fusion: Fusion) -> None:
    bank.keep(0)
    first, leader, spacing = bank.at(0), bank.leader(), 2 * math.pi / _YAWS
    if not leader.has_map:
        leader.state.turn(leader.state.value(MAP))
    if leader.state.variance(YAW) > (spacing / 2) ** 2:
        leader.state.forget(YAW, 1, 0.0)
    leader.started &= ~aids.GNSS
    leader.has_searched, leader.has_gnss, leader.has_yaw, leader.has_north = True, False, False, False
    leader.turn_world(0.0, (spacing / 2) ** 2, aids.YAWS, fusion)
    first.premise, first.handicap, first.age, first.backed = Premise.NORTH, tuning.DOUBT, 0.0, 0.0
    for step in range(1, _YAWS):
        rival = bank.branch(Premise.NORTH, -1, 0.0, 0.0)
        rival.handicap = tuning.DOUBT
        rival.filter.turn_world(spacing * step, 0.0, aids.YAWS, fusion)
