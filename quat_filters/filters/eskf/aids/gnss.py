"""One GNSS antenna: when its velocities or fixes take over the velocity, and when they call for a search for north."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.eskf.aids import velocity
from quat_filters.filters.eskf.aids.parts.ledger import Ledger
from quat_filters.filters.eskf.aids.parts.message import Message
from quat_filters.filters.eskf.aids.position import Fixes
from quat_filters.filters.eskf.bank import Bank
from quat_filters.filters.eskf.errors import DELAY, NORTH, POSITION, VELOCITY, YAW
from quat_filters.filters.eskf.findings import Finding, Findings
from quat_filters.filters.eskf.hypothesis import Hypothesis
from quat_filters.filters.parts.history import History
from quat_filters.geometry.vector import ZERO, Vector, norm, scale, squared, subtract

_QUIET = 4.0  # s without a message, after which the receiver is taken to be gone
_CHORD = 0.9  # s between the two fixes that give the first velocity
_STANDING = 6.0  # s, at the most, for which dead reckoning outranks the receiver
_LEAST_STANDING = 1.0
_MANOEUVRE = 0.7  # m/s^2
_HARDEST = 8.0
_NOISE_MEMORY = 5.0  # s
_STRAINED = 9.0  # times the claimed variance, at which the yaw is suspected
_WORST = 100.0
_SIDEWAYS = 0.2  # rad between a wheeled vehicle's axis and its travel, likewise
_SEARCH_EVERY = 20.0  # s
_FOUND = 0.3  # rad
_COMPASS_ERROR = 0.05  # rad between a compass's north and the true one
_COMPASS_WALK = 0.002  # rad/sqrt(s)
_DELAY = 0.05  # s
_CLEAR = 2.0  # m/s, at which neither slip nor a lever arm turns a course far from the heading
_SLOWEST = 0.15  # m/s
_BELYING = 0.5  # m/s between the estimate and what a repeated message says


@dataclass(slots=True)
class Gnss:
    velocity: Message = field(default_factory=Message)
    fix: Message = field(default_factory=Message)
    fixes: Fixes = field(default_factory=Fixes)
    chord: Message = field(default_factory=Message)
    ledger: Ledger = field(default_factory=Ledger)
    is_locked: bool = False  # whether the velocity is the receiver's
    is_suspect: bool = False  # whether the yaw is to be searched for at the next lock
    has_misled: bool = False  # and the tilt and the sensors' errors too, as a lasting misfit may have spoilt them
    was_overturned: bool = False  # and has not been borne out since
    heard_at: float = -math.inf
    searched_at: float = -math.inf
    first_fix: Vector = ZERO
    first_fix_at: float = -math.inf
    factor: float = 1.0  # by which the velocities are worse than they claim
    course: Vector = ZERO

    def has_climb(self, now: float) -> bool:
        return self.is_locked and self.velocity.is_live(now, _QUIET) and self.velocity.variance[2] < math.inf

    def shows_travel(self, leader: Hypothesis) -> bool:
        variance = min(leader.errors.variance(VELOCITY), leader.errors.variance(VELOCITY + 1))
        return self.is_locked and leader.speed() > _SLOWEST + 3 * math.sqrt(max(variance, 0.0))

    def fits_well(self) -> bool:
        return self.factor < _STRAINED / 3

    def release(self, is_suspect: bool) -> None:
        """Take the velocity afresh from the next message."""
        self.is_locked, self.is_suspect = False, self.is_suspect or is_suspect

    def update(self, bank: Bank, history: History, may_search: bool, dt: float, found: Findings) -> None:
        now = history.time
        self.is_locked = self.is_locked and now - self.heard_at < _QUIET and not found.has(Finding.TILT_LOST)
        self._drop_frozen(bank.leader(), found)
        if self.velocity.take(history):
            self.heard_at = now
            if not self.is_locked:
                self._lock(bank, self.velocity, may_search, now)
            elif self._judge(self._observe_velocity(bank, dt), self.velocity, bank, dt):
                self._review(bank, Finding.VELOCITY_USED, now, found)
            else:
                found.report(Finding.VELOCITY_REJECTED, 0.0)
        elif not self.velocity.is_live(now, _QUIET / 2) and self.fix.take(history):
            self.heard_at = now
            if not self.is_locked or bank.leader().errors.variance(POSITION) == 0.0:
                self._start_fixes(bank, history, may_search)
            elif self._judge(self._observe_fix(bank), self.fix, bank, dt):
                self._review(bank, Finding.FIX_USED, now, found)
            else:
                found.report(Finding.FIX_REJECTED, 0.0)

    def _drop_frozen(self, leader: Hypothesis, found: Findings) -> None:
        if self.fix.drop_if_frozen(self.shows_travel(leader) and leader.speed() > _BELYING):
            found.report(Finding.FIX_FROZEN, 0.0)
        east, north, _ = subtract(self.velocity.value, leader.vector(VELOCITY))
        tolerance = _BELYING + 3 * math.sqrt(self.velocity.variance[0])
        if self.velocity.drop_if_frozen(self.is_locked and math.hypot(east, north) > tolerance):
            found.report(Finding.VELOCITY_FROZEN, 0.0)

    def _start_over(self) -> None:
        self.release(True)
        self.has_misled = True

    def _lock(self, bank: Bank, message: Message, may_search: bool, now: float) -> None:
        if not bank.is_on_trial():
            is_clear = math.hypot(message.value[0], message.value[1]) > _CLEAR + 4 * math.sqrt(message.variance[0])
            self._begin(bank, message.value if is_clear else ZERO, may_search, now)
        for rank in range(bank.count):
            bank.at(rank).errors.forget(POSITION, 2, 0.0)
            velocity.start_from(bank.at(rank), message)
        self.factor = min(self.factor, _STRAINED / 2)
        self.is_locked, self.is_suspect, self.has_misled = True, False, False
        self.ledger.clear()

    def _begin(self, bank: Bank, course: Vector, may_search: bool, now: float) -> None:
        bank.keep(0 if bank.is_searching else bank.most_doubtful())
        leader = bank.leader()
        if bank.has_compass and leader.errors.variance(NORTH) == 0.0:
            bank.turn(leader, 0.0, _COMPASS_ERROR**2, True)
        if leader.errors.variance(DELAY) == 0.0:
            leader.assume(DELAY, 0.0, _DELAY**2)
        is_lost = not bank.has_compass and (not bank.has_yaw or leader.errors.variance(YAW) > _FOUND**2)
        if may_search and (self.is_suspect or is_lost):
            bank.search(self.has_misled, course)
            self.searched_at = now
        elif self.has_misled:
            bank.second_guess()
            self.searched_at = now

    def _start_fixes(self, bank: Bank, history: History, may_search: bool) -> None:
        fix, duration = self.fix, self.fix.time - self.first_fix_at
        if not self.is_locked:
            if not 0.0 < duration < _QUIET:
                self.first_fix, self.first_fix_at = fix.value, fix.time
            if not _CHORD < duration < _QUIET:
                return
            variance = (0.5 * fix.variance[0] + 2 * self.fixes.white) / duration**2 + (0.3 * duration) ** 2
            chord = scale(subtract(fix.value, self.first_fix), 1 / duration)
            self.chord.put(chord, (variance, variance, math.inf), fix.time - duration / 2)
            self.first_fix_at = -math.inf
            if not self.chord.take(history):
                return
            self._lock(bank, self.chord, may_search, history.time)
        for rank in range(bank.count):
            self.fixes.start_from(bank.at(rank), fix)

    def _observe_velocity(self, bank: Bank, dt: float) -> float:
        least = math.inf
        for rank in range(bank.count):
            least = min(least, velocity.observe(bank.at(rank), self.velocity, self.factor, dt))
        if bank.leader().errors.variance(POSITION) > 0.0:
            for rank in range(bank.count):
                bank.at(rank).errors.forget(POSITION, 2, 0.0)
        if least < velocity.REJECTED:
            share = min(self.velocity.interval / _NOISE_MEMORY, 0.2)
            self.factor = max(self.factor * (1 + share * (min(least / 2, 5.0) - 1)), 1.0)
            self.factor = min(self.factor, _WORST)
        return least

    def _observe_fix(self, bank: Bank) -> float:
        least, innovation = math.inf, ZERO
        for rank in range(bank.count):
            surprise = self.fixes.observe(bank.at(rank), self.fix)
            least, innovation = min(least, surprise), self.fixes.innovation if rank == 0 else innovation
        self.fixes.learn(innovation, least, self.fix)
        return least

    def _judge(self, surprise: float, message: Message, bank: Bank, dt: float) -> bool:
        """Return whether a message fits. A body cannot leave rest unseen by its IMU, so at rest none is overruled."""
        # A manoeuvre tests the attitude as well as the receiver, so it counts for more, either way.
        weight = min(1 + norm(bank.leader().change) / (_MANOEUVRE * dt), _HARDEST)
        if surprise < velocity.REJECTED:
            self.ledger.agree(weight * message.interval, _STANDING * max(weight / 2, 1.0))
            self.was_overturned = self.was_overturned and self.ledger.standing < _STANDING
            return True
        if bank.leader().is_pinned and self.ledger.standing > _LEAST_STANDING:
            return False
        if self.ledger.is_overturned(weight * message.interval, _LEAST_STANDING):
            # With no manoeuvre, no error of the yaw can be the cause, unless wheels tie it to the course.
            if self.was_overturned or weight > 2.0 or (bank.prefers_forward and self.shows_travel(bank.leader())):
                self._start_over()
            self.is_locked, self.was_overturned = False, True
        return False

    def _review(self, bank: Bank, finding: Finding, now: float, found: Findings) -> None:
        leader = bank.leader()
        has_turned, self.course = squared(subtract(leader.course, self.course)) > 0.0, leader.course
        if not self.shows_travel(leader):
            return
        for rank in range(bank.count):
            bank.at(rank).errors.widen(NORTH, 1, _COMPASS_WALK**2 * max(self.velocity.interval, self.fix.interval))
        if (has_turned or bank.prefers_forward) and bank.world_yaw_variance() < _FOUND**2:
            bank.has_yaw = bank.has_north = True
            found.report(finding, 0.0)
        slides = bank.prefers_forward and leader.power[1] > (_SIDEWAYS * leader.speed()) ** 2 + _SLOWEST**2
        is_due = not bank.is_searching and now - self.searched_at > _SEARCH_EVERY
        if is_due and (slides or self.factor > _STRAINED):
            self._start_over()
