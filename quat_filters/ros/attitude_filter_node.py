"""attitude_filter_node: an IMU and whatever aids it in; an Imu with orientation and covariance out."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import (
    Settings,
    all_declarations,
    common_declarations,
    filter_declarations,
    unknown_parameter,
)
from quat_filters.robot.messages import TOPICS, TYPES, is_stamped, read, seconds, time_of
from quat_filters.robot.reading import ABSENT
from quat_filters.ros.attitude.aids import Aids
from quat_filters.ros.attitude.calibration import save_calibration
from quat_filters.ros.attitude.estimators import Estimators
from quat_filters.ros.attitude.health import Health
from quat_filters.ros.attitude.memory import Memory
from quat_filters.ros.attitude.outputs import Outputs
from quat_filters.ros.runtime import parameters, wire
from quat_filters.ros.runtime.diagnostics import Diagnostics, Status
from quat_filters.ros.runtime.log import Log
from quat_filters.ros.runtime.process import run_node
from quat_filters.ros.runtime.readers import reader_for
from quat_filters.ros.runtime.spin import add_chore, spin
from quat_filters.ros.runtime.topics import Input
from quat_filters.ros.tf.broadcast import Broadcast
from quat_filters.ros.tf.mounting import Mounting
from quat_filters.ros.tf.static import load_tf2

NAME = "attitude_filter"

_MADGWICKS = ("gain", "zeta")  # always declared, so that what was written for imu_filter_madgwick keeps working
_NOT_MEASURED = (float("nan"),) * 3


class AttitudeFilterNode(Node):
    """It takes `Node`'s keyword arguments and works in any executor. A wrong parameter raises `InputError`."""

    def __init__(self, node_name: str = NAME, **keywords: Any) -> None:
        super().__init__(node_name, **keywords)
        self._log = Log(self)
        self._memory: Memory | None = None
        try:
            self._connect(self._declare_parameters())
        except InputError:
            self.destroy_node()
            raise

    def destroy_node(self) -> Any:
        if self._memory:
            self._memory.close()
        return super().destroy_node()

    def _declare_parameters(self) -> Settings:
        settings = Settings.of(parameters.given_values(self, all_declarations(), unknown_parameter))
        declared = common_declarations() | filter_declarations(settings.filter)
        declared |= {name: all_declarations()[name] for name in _MADGWICKS}
        parameters.declare(self, declared, settings.given)
        parameters.on_change(self, declared, self._retune)
        given = settings.given  # A dump names the filter, and has Madgwick's gains at their defaults.
        if "filter" not in given or any(given[name] != declared[name].default for name in given.keys() & _MADGWICKS):
            self._warn_if_unused(settings.filter, list(given))
        return settings

    def _connect(self, settings: Settings) -> None:
        self._estimators = Estimators(settings)
        self._memory = Memory(self._log, self._estimators) if settings.publishing.state_file else None
        self._mounting = Mounting(self, self._log, settings, self._on_mounting)
        tf2 = load_tf2() if settings.publishing.publish_tf else None
        self._broadcast = tf2 and Broadcast(self, tf2.TransformBroadcaster(self), self._log, self._mounting)
        self._outputs = Outputs(self, self._estimators, self._broadcast)
        self._input_frame: bytes | None = None
        self._aids = Aids(self._estimators, self._mounting)
        self._inputs = {source: self._subscribe(source) for source in Source}
        self._choose_inputs()
        self._health = Health(self, self._log, self._estimators, self._inputs, self._mounting)
        self._diagnostics = Diagnostics(self, self._statuses)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.create_service(Trigger, "~/save_calibration", self._on_save_calibration)
        add_chore(self, self._tend)
        way = "compiled code" if self._estimators.is_compiled else "plain Python"
        route = f"from {self._inputs[Source.IMU].topic} to {self._outputs.topic}"
        self._log.info(f"{settings.filter} runs {route}, as {way}.")

    def _subscribe(self, source: Source) -> Input:
        is_imu, is_command = source == Source.IMU, source == Source.SET_POSE
        callback = self._on_imu if is_imu else functools.partial(self._on_measurement, source)
        topic = "~/set_pose" if is_command else TOPICS[source]
        reader = (lambda _: wire.read_imu) if is_imu else reader_for
        line = Input(self, topic, TYPES[source], callback, reader=reader, reliable=is_command)
        if line.topic == self._outputs.topic:
            raise InputError(
                f"{line.topic} is both an input and the output. Remap the output, imu/data, elsewhere."
                " The launch files take `output_topic:=` for that."
            )
        return line

    def _choose_inputs(self) -> None:
        settings = self._mounting.settings
        self._inputs[Source.MAGNETOMETER].switch(settings.estimation.use_mag)
        self._inputs[Source.TEMPERATURE].switch(any(settings.calibration.gyro_temperature_slope))

    def _on_imu(self, message: tuple[int, int, bytes, tuple[float, ...]]) -> None:
        whole, nanoseconds, frame, numbers = message
        if frame != self._input_frame:
            self._input_frame, name = frame, frame.decode(errors="replace")
            if self._memory:
                self._memory.meet(name)
            self._mounting.see(Source.IMU, name)
        stamp = (whole, nanoseconds) if whole or nanoseconds else self._arrival(Source.IMU)
        gyro, accel = numbers[wire.GYRO], numbers[wire.ACCEL]
        is_whole = ABSENT not in (gyro[3], accel[3])
        if not is_whole:
            self._health.note_disowned_sample()
        if self._mounting.placement.knows_imu:
            self._aids.release(t := seconds(*stamp))
            self._estimators.add_imu(t, gyro[:3] if is_whole else _NOT_MEASURED, accel[:3])
        self._outputs.send((whole, nanoseconds), stamp, gyro, accel, has_field=self._aids.holds_field)
        self._estimators.engine.catch_up()

    def _on_measurement(self, source: Source, message: Any) -> None:
        line = self._inputs[source]
        if (reading := read(source, line.kind, message)) is None:
            return
        if reading.refusal:
            self._log.warn(("refusal", source), f"{line.topic}: {reading.refusal}.")
        if source == Source.ATTITUDE:
            self._health.note_attitude(reading.values)
        self._aids.add(source, self._time(source, message), reading)

    def _time(self, source: Source, message: Any) -> float:
        if is_stamped(message):
            return time_of(message)
        if source == Source.SET_POSE or not hasattr(message, "header"):  # These mean now, on the IMU's clock.
            return float(seconds(*(self._outputs.stamp or self._now())))
        return float(seconds(*self._arrival(source)))

    def _arrival(self, source: Source) -> tuple[int, int]:
        if not self._mounting.settings.estimation.constant_dt > 0.0:
            topic = self._inputs[source].topic
            remedy = "Let the driver stamp it" + (", or set `constant_dt`." if source == Source.IMU else ".")
            self._log.warn(("stamp", source), f"{topic} has zero stamps, so the time of arrival is used. {remedy}")
        return self._now()

    def _now(self) -> tuple[int, int]:
        return divmod(int(self.get_clock().now().nanoseconds), 10**9)

    def _on_mounting(self) -> None:
        placement = self._mounting.placement
        settings = self._mounting.settings.changed(placement.values)
        if self._estimators.adopt(settings, was_misled=self._aids.were_misplaced()):
            self._log.warn("remount", "A sensor's mounting has changed in TF, so the filter starts afresh.")
        self._outputs.mount(placement)
        if self._broadcast:
            self._broadcast.choose_frames()

    def _retune(self, values: dict[str, Any]) -> None:
        self._mounting.retune(values)
        self._warn_if_unused(self._mounting.settings.filter, list(values))

    def _warn_if_unused(self, filter_name: str, names: list[str]) -> None:
        if filter_name != "madgwick" and any(name in names for name in _MADGWICKS):
            self._log.warn_once(
                "gain", f"`gain` and `zeta` do not act on {filter_name}. Set `filter` to madgwick to use them."
            )

    def _on_reset(self, _: Any, response: Any) -> Any:
        self._aids.clear()
        self._estimators.reset()
        if self._memory:
            self._memory.forget()
        response.success, response.message = True, "The filter starts afresh with the next sample."
        self._log.info(response.message)
        return response

    def _on_save_calibration(self, _: Any, response: Any) -> Any:
        try:
            path = save_calibration(self.get_name(), self._mounting.settings, self._estimators.state.installation)
        except InputError as error:
            response.success, response.message = False, str(error)
        else:
            response.success, response.message = True, str(path)
            self._log.info(f"Saved the calibration as {path}.")
        return response

    def _tend(self) -> None:
        self._choose_inputs()
        changes = [line.look() for line in self._inputs.values()]
        for part in filter(None, (self._outputs, self._broadcast, self._mounting, self._health, self._memory)):
            part.tend()
        self._diagnostics.update(changed=any(changes))

    def _statuses(self) -> Iterator[Status]:
        yield from self._health.statuses(self._mounting.imu_fault())
        if self._broadcast:
            yield self._broadcast.status()


def main(arguments: Sequence[str] | None = None) -> int:
    return run_node(NAME, spin, arguments, AttitudeFilterNode)


if __name__ == "__main__":
    raise SystemExit(main())
