"""Notice what a Kalman filter cannot learn of a compass: hard iron far beyond its prior, and the motors' field."""

from __future__ import annotations

from dataclasses import dataclass, field

from quat_filters.filters.eskf import tuning
from quat_filters.filters.eskf.aids import field as magnetic
from quat_filters.filters.eskf.detectors.iron import IronWatch
from quat_filters.filters.eskf.detectors.motors import MotorWatch
from quat_filters.filters.eskf.inputs.epoch import Epoch
from quat_filters.filters.eskf.state import HARD_IRON, State
from quat_filters.geometry.vector import ZERO, Vector, add, apply, norm


@dataclass(slots=True)
class CompassWatch:
    iron: IronWatch = field(default_factory=IronWatch)
    motors: MotorWatch = field(default_factory=MotorWatch)

    def watch(self, state: State, epoch: Epoch, tilt_variance: float) -> Vector:
        """Take an epoch that has a field. Return hard iron that the state lacks, or zero unless that is clear."""
        dt, to_world = min(epoch.field_interval, 1.0), magnetic.rotation(state, epoch.sums)
        in_world = magnetic.in_world(state, epoch.sums, to_world)
        is_running = not epoch.standstill.is_resting or epoch.standstill.stillness.hums()
        self.motors.add(add(in_world, apply(to_world, state.vector(HARD_IRON))), is_running, dt)
        turning = min(dt, 2 * tuning.EPOCH) * min(norm(state.rate) / tuning.BRISK_TURN, 1.0)
        iron = self.iron.add(in_world, to_world, turning * (tilt_variance < tuning.IRON_TILT**2))
        return iron if self.motors.times < 2 else ZERO
