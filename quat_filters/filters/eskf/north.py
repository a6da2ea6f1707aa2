"""The sources of the yaw: which of them speak, how they share it, and what becomes of its steps."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from quat_filters.filters.eskf.aids.field import Field
from quat_filters.filters.eskf.aids.gnss import Gnss
from quat_filters.filters.eskf.aids.heading import Heading, Verdict
from quat_filters.filters.eskf.aids.rest import Rest
from quat_filters.filters.eskf.bank import Bank
from quat_filters.filters.eskf.errors import ATTITUDE, HARD_IRON, MAP, NORTH
from quat_filters.filters.eskf.findings import Finding, Findings
from quat_filters.filters.eskf.increments import Increments
from quat_filters.filters.parts.history import History
from quat_filters.geometry.frames import yaw_of
from quat_filters.geometry.quaternion import Quaternion, conjugate, multiply, rotate, to_euler
from quat_filters.geometry.vector import Vector, subtract

_QUIET = 3.0  # s after which a source no longer counts
_HEADING_STANDING = 60.0  # s for which the gyro may outrank a heading that has jumped
_POSE_STANDING = 0.5  # s, likewise; a map is the judge of its own yaw
_FIRST_YAW = 0.5  # rad; the field's dip makes an error of tilt larger in yaw
_STEP = 0.05  # rad; a correction of the yaw that is this large, or beyond its doubt, is reported


@dataclass(slots=True)
class North:
    gnss: Gnss = field(default_factory=Gnss)
    heading: Heading = field(default_factory=lambda: Heading(False, _HEADING_STANDING))
    pose: Heading = field(default_factory=lambda: Heading(True, _POSE_STANDING))
    magnetic: Field = field(default_factory=Field)
    history: History = field(default_factory=History)
    is_aided: bool = False  # whether a slow sensor has spoken; until then, the history costs nothing

    def is_blind(self) -> bool:
        has_field = self.magnetic.is_tied and self.magnetic.unobserved < 1.0
        return not (has_field or self.gnss.is_locked or self._speaks(self.heading) or self._speaks(self.pose))

    def doubt(self, bank: Bank) -> float:
        """Return the yaw's variance for the chance that a source which disagrees is right."""
        is_magnetic = not (self._rests_on_gnss(bank) or self._speaks(self.pose))
        return self.heading.doubt() + self.pose.doubt() + self.magnetic.doubt() * is_magnetic

    def observe_gnss(self, bank: Bank, rest: Rest, dt: float, found: Findings) -> None:
        if not self.is_aided:
            return
        self._observe_heading(self.heading, bank, rest, found)
        self._observe_heading(self.pose, bank, rest, found)
        self.gnss.update(bank, self.history, not (self._speaks(self.heading) and self.heading.is_tied), dt, found)
        if found.has(Finding.VELOCITY_USED) and self.gnss.fits_well():
            self.heading.confirm_yaw(self.gnss.velocity.interval)
        has_seen_north = found.has(Finding.VELOCITY_USED) or found.has(Finding.FIX_USED)
        if bank.has_map and not self.pose.is_tied and (has_seen_north or found.has(Finding.HEADING_USED)):
            bank.drop_map()  # A yaw that was only set gives way to one that is measured.

    def observe_field(self, bank: Bank, sums: Increments, rest: Rest, noise: float, found: Findings) -> None:
        magnetic = self.magnetic
        magnetic.unobserved += sums.time
        if not magnetic.is_tied:
            return
        for rank in range(bank.count):
            magnetic.advance(bank.at(rank), rest.is_resting, noise, sums.time)
        if sums.fields > 0:
            magnetic.observe(bank, sums, rest, self._rests_on_gnss(bank), noise, found)
            if found.has(Finding.FIELD_CHANGED):
                self.gnss.release(True)

    def tie_field(self, bank: Bank, turn: Quaternion, field: Vector) -> bool:
        """Set the yaw from the first field, which the body saw after this turn in the epoch."""
        leader = bank.leader()
        seen = rotate(multiply(leader.quat, turn), subtract(field, leader.vector(HARD_IRON)))
        variance = min(_FIRST_YAW**2, 4 * leader.errors.variance(ATTITUDE) + 0.1**2)
        if not self.magnetic.tie(bank, seen, variance, bank.has_north):
            return False
        self.gnss.release(False)
        return True

    def set_pose(self, bank: Bank, turn: Quaternion, pose: Quaternion, variance: float) -> None:
        message = self.pose.message
        message.value, message.turn, message.is_new = to_euler(pose), turn, False
        self.pose.set(bank, variance)

    def turn_field(self, bank: Bank, change: float) -> bool:
        """Change the declination, and return whether the yaw has turned with it."""
        self.magnetic.declination += change
        if bank.has_north:
            for rank in range(bank.count):
                bank.at(rank).values[NORTH] += change
        elif self.magnetic.is_tied:
            bank.end_search()
            for rank in range(bank.count):
                bank.turn(bank.at(rank), -change, 0.0, False)
            self.gnss.release(False)
            return True
        return False

    def account_for_step(self, bank: Bank, expected: Quaternion, variance: float, found: Findings) -> None:
        """With no source the published yaw never steps, and with one a step is reported."""
        if bank.has_yaw or bank.has_map or bank.was_searched:
            step = yaw_of(multiply(bank.leader().published(), conjugate(expected)))
            self.heading.residual -= step * bank.is_searching  # so that the next heading can second the last
            if step**2 > min(_STEP**2, 6 * variance + (_STEP / 10) ** 2):
                found.report(Finding.YAW_STEPPED, step)
        else:
            for rank in range(bank.count):
                bank.at(rank).values[MAP] -= yaw_of(multiply(bank.at(rank).published(), conjugate(expected)))

    def _observe_heading(self, source: Heading, bank: Bank, rest: Rest, found: Findings) -> None:
        if not source.message.take(self.history):
            return
        angles, variance = source.message.value, source.message.variance
        if min(variance[0], variance[1]) < math.inf:
            source.observe_tilt(bank, rest.is_sure)
        if variance[2] < math.inf:
            rest.heading.see((math.cos(angles[2]), -math.sin(angles[2]), 0.0))
        verdict = source.observe(bank)
        if verdict == Verdict.REJECTED:
            found.report(Finding.POSE_REJECTED if source.is_pose else Finding.HEADING_REJECTED, source.residual)
        elif verdict != Verdict.NONE:
            found.report(Finding.POSE_USED if source.is_pose else Finding.HEADING_USED, 0.0)
        if verdict == Verdict.SET and not source.is_pose:
            self.gnss.release(False)

    def _speaks(self, source: Heading) -> bool:
        return source.message.is_live(self.history.time, _QUIET)

    def _rests_on_gnss(self, bank: Bank) -> bool:
        return bank.has_north and (self.gnss.is_locked or self._speaks(self.heading))
