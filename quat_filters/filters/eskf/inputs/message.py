"""A slow sensor's newest message. It waits for the end of the epoch, and is then compared at its own time."""

from __future__ import annotations

import math
from dataclasses import dataclass

from quat_filters.filters.eskf import tuning
from quat_filters.filters.parts.history import History
from quat_filters.geometry.frames import GRAVITY
from quat_filters.geometry.quaternion import IDENTITY, Quaternion, conjugate, multiply, rotate, to_rotation_vector
from quat_filters.geometry.vector import ZERO, Vector, dot, norm, scale, squared, subtract


@dataclass(slots=True)
class Message:
    value: Vector = ZERO
    variance: Vector = ZERO  # infinite on an axis that was not measured
    time: float = -math.inf  # when it held, on the history's clock
    is_waiting: bool = False
    is_new: bool = False  # whether it belongs to the epoch that has just ended
    taken_at: float = -math.inf
    interval: float = 0.0  # s since the one taken before
    has_forerunner: bool = False  # whether that was recent
    step: Vector = ZERO  # the last change of the value
    bend: Vector = ZERO  # the last change of that
    jitter: float = 0.0  # the variance that white noise would need to give such third differences
    changed_at: float = -math.inf
    is_belied: bool = False  # whether it has been repeated against the filter's word
    noisiness: float = 0.0  # the share of recent changes that turned back
    frame: Quaternion = IDENTITY  # the history's attitude and push when it was taken
    frame_push: Vector = ZERO
    # The body's motion from `delay` before `time` until it was taken, in the body's frame at that end.
    delay: float = math.nan
    age: float = 0.0
    turn: Quaternion = IDENTITY  # its attitude then
    push: Vector = ZERO  # the integral of the specific force
    force: Vector = ZERO  # the mean specific force just before then; zero where the history is too short
    rate: Vector = ZERO  # its rate then, in its frame then

    def put(self, value: Vector, variance: Vector, time: float) -> None:
        if value != self.value or self.time == -math.inf:
            step = subtract(value, self.value)
            self.noisiness += 0.1 * ((dot(step, self.step) < 0.0) - self.noisiness)
            bend = subtract(step, self.step)
            self.jitter += 0.05 * (
                min(squared(subtract(bend, self.bend)) / 40, 9 * self.jitter + self.variance[0]) - self.jitter
            )
            self.bend = bend
            self.step, self.changed_at, self.is_belied = step, time, False
        self.value, self.variance, self.time, self.is_waiting = value, variance, time, True

    def take(self, history: History) -> None:
        """Close the epoch. A message is new if the history reaches back to it."""
        self.is_new, self.is_waiting = self.is_waiting and history.reaches(max(history.time - self.time, 0.0)), False
        if self.is_new:
            self.interval = min(history.time - self.taken_at, tuning.TIMEOUT / 2)
            self.has_forerunner = self.is_live(history.time)
            self.taken_at, self.delay, self.frame, self.frame_push = history.time, math.nan, history.quat, history.push

    def is_live(self, now: float) -> bool:
        return now - self.taken_at < tuning.TIMEOUT

    def follows_on(self) -> bool:
        """Return whether a velocity could have come of the one before, at an acceleration of up to 1 g."""
        step = self.step if self.time == self.changed_at else ZERO
        return norm(step) < tuning.GATE * math.sqrt(self.variance[0]) + GRAVITY * self.interval * self.has_forerunner

    def repeated_for(self) -> float:
        return self.time - self.changed_at

    def is_stale(self, may_repeat: bool) -> bool:
        """Return whether this only repeats the last, where the sensor has noise or the body has moved on."""
        return self.time > self.changed_at and (self.is_belied or (self.noisiness > tuning.NOISY and not may_repeat))

    def least_delay(self) -> float:
        """No message tells of a time after its arrival. The IMU, by which that is timed, may be a little late too."""
        return self.time - self.taken_at - tuning.GNSS_DELAY

    def look_back(self, history: History, delay: float) -> None:
        """Find the motion since the message held. Models are linear in what is left of the delay."""
        if abs(delay - self.delay) < tuning.RATE_SPAN:
            return
        self.age = max(self.taken_at - self.time + delay, 0.0)
        self.delay, back = self.age - (self.taken_at - self.time), conjugate(self.frame)
        ago = history.time - self.taken_at + self.age
        quat, push = history.at(ago)
        self.turn, self.push = multiply(back, quat), rotate(back, subtract(self.frame_push, push))
        before, after = ago + tuning.RATE_SPAN, ago - min(tuning.RATE_SPAN, self.age)
        turn = multiply(conjugate(history.at(before)[0]), history.at(after)[0])
        self.rate = scale(to_rotation_vector(turn), 1 / (before - after))
        gained = rotate(back, subtract(push, history.at(ago + tuning.FORCE_SPAN)[1]))
        self.force = scale(gained, history.reaches(ago + tuning.FORCE_SPAN) / tuning.FORCE_SPAN)
