"""A vehicle that was not named is found out: each motion model is tried as a rival, and having none is the leader."""

from __future__ import annotations

from dataclasses import dataclass

from quat_filters.filters.eskf import aids, tuning
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.subfilters.selection import choose_aids, guess_speed
from quat_filters.filters.eskf.voting.bank import Bank, Premise
from quat_filters.numerics import kernel


@dataclass(slots=True)
class Models:
    tried_at: float = 0.0
    interval: float = 0.0  # s until the next try
    has_rested: bool = False  # since the last

    def put_up(self, bank: Bank, epoch: Epoch) -> None:
        """Try them at the start, whenever the body sets off, and in between ever more seldom."""
        leader = bank.leader()
        if aids.has(leader.left_out, leader.supposed):
            leader.left_out, leader.supposed = leader.left_out & ~(1 << leader.supposed), aids.CRUISE
            self.tried_at, self.interval = epoch.age, tuning.LIFETIME / 2
        is_found = epoch.model == aids.CRUISE and leader.model != aids.CRUISE
        is_atypical = is_found and epoch.tilting.support(leader.model) < -tuning.MODEL_GATE
        if is_atypical and not bank.tries_without(leader.left_out | 1 << leader.model):
            rival = bank.branch(Premise.FAULT, leader.model, tuning.HANDICAP, 0.0).filter
            rival.left_out |= 1 << leader.model
            choose_aids(rival, epoch)
        if epoch.standstill.is_resting:
            self.has_rested = leader.is_pinned
            return
        if epoch.model != aids.CRUISE or bank.at(0).premise == Premise.NORTH:
            return
        if not self.has_rested and epoch.age - self.tried_at < self.interval:
            return
        _try(bank, aids.DRAG, 1, epoch)
        _try(bank, aids.ROLLING, 1 if self.has_rested or leader.has_gnss else 3, epoch)
        if not self.has_rested:
            _try(bank, aids.AIRFLOW, 1, epoch)
        self.tried_at, self.has_rested = epoch.age, False
        self.interval = min(max(2 * self.interval, tuning.LIFETIME / 2), tuning.MEMORY)


@kernel
def _try(bank: Bank, model: int, speeds: int, epoch: Epoch) -> None:
    """It takes more support to challenge another model than to challenge having none."""
    is_tried = model == bank.leader().model or bank.find(Premise.MODEL, model) > 0
    needed = -tuning.MODEL_GATE if bank.leader().model == aids.CRUISE else tuning.MODEL_GATE
    if is_tried or epoch.tilting.support(model) < needed:
        return
    for choice in range(speeds):
        rival = bank.branch(Premise.MODEL, model, tuning.OVERTAKING, tuning.PROBATION).filter
        rival.supposed = model
        choose_aids(rival, epoch)
        if choice > 0:
            guess_speed(rival, choice)
