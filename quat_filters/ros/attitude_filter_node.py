"""attitude_filter_node: IMU, magnetometer, GNSS and airspeed in; an Imu with orientation and covariance out."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from std_srvs.srv import Trigger

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.inbox import SLOTS
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.settings import (
    Settings,
    all_declarations,
    common_declarations,
    filter_declarations,
    unknown_parameter,
)
from quat_filters.recordings.messages import TOPICS, TYPES, Values, is_stamped, measurement, seconds
from quat_filters.ros.attitude import health
from quat_filters.ros.attitude.estimators import Estimators
from quat_filters.ros.attitude.outputs import Outputs
from quat_filters.ros.runtime import parameters, wire
from quat_filters.ros.runtime.diagnostics import Diagnostics, Status
from quat_filters.ros.runtime.log import Log
from quat_filters.ros.runtime.process import Stop, run_node
from quat_filters.ros.runtime.spin import spin
from quat_filters.ros.runtime.topics import Input
from quat_filters.ros.tf.broadcast import Broadcast
from quat_filters.ros.tf.mounting import Mounting
from quat_filters.ros.tf.static import load_tf2

_MADGWICKS = ("gain", "zeta")  # always declared, so that what was written for imu_filter_madgwick keeps working


class AttitudeFilterNode:
    def __init__(self, node: Any) -> None:
        self._node, self._log = node, Log(node)
        settings = self._declare_parameters()
        self._publishing, self._requires_heading = settings.publishing, settings.estimation.require_heading
        self._estimators = Estimators(settings)
        self._outputs = Outputs(node, settings)
        self._mounting = Mounting(node, self._log, settings, self._on_mounting)
        tf2 = load_tf2() if settings.publishing.publish_tf else None
        self._broadcast = tf2 and Broadcast(tf2.TransformBroadcaster(node), self._log, self._publishing, self._mounting)
        self._input_frame: bytes | None = None
        self._output_frame = b""
        self._held_fields: deque[tuple[Source, float, Values]] = deque(maxlen=SLOTS)
        self._inputs = {source: self._subscribe(source) for source in _sources(settings)}
        self._diagnostics = Diagnostics(node, self._statuses)
        node.create_service(Trigger, "~/reset", self._on_reset)
        self._log.info(f"{settings.filter} runs from {self._inputs[Source.IMU].topic} to {self._outputs.topic}.")

    def tend(self) -> None:
        changes = [line.look() for line in self._inputs.values()]
        self._outputs.send_bias()
        if self._broadcast:
            self._broadcast.release()
        self._mounting.warn_of_gaps()
        health.log_events(self._log, self._estimators.engine, self._inputs)
        self._diagnostics.update(changed=any(changes))

    def _declare_parameters(self) -> Settings:
        settings = Settings.of(parameters.given_values(self._node, all_declarations(), unknown_parameter))
        declared = common_declarations() | filter_declarations(settings.filter)
        declared |= {name: all_declarations()[name] for name in _MADGWICKS}
        parameters.declare(self._node, declared, settings.given)
        parameters.on_change(self._node, declared, self._retune)
        self._warn_if_unused(settings.filter, list(settings.given))
        return settings

    def _retune(self, values: dict[str, Any]) -> None:
        self._estimators.retune(values)
        self._warn_if_unused(self._estimators.engine.settings.filter, list(values))

    def _warn_if_unused(self, filter_name: str, names: list[str]) -> None:
        if filter_name != "madgwick" and any(name in names for name in _MADGWICKS):
            self._log.warn_once(
                "gain", f"`gain` and `zeta` do not act on {filter_name}. Set `filter` to madgwick to use them."
            )

    def _subscribe(self, source: Source) -> Input:
        is_imu = source == Source.IMU
        callback = self._on_imu if is_imu else functools.partial(self._on_measurement, source)
        topic = "~/set_pose" if source == Source.SET_POSE else TOPICS[source]
        line = Input(self._node, topic, TYPES[source], callback, raw=is_imu)
        if line.topic == self._outputs.topic:
            raise InputError(f"{line.topic} is both an input and the output. Remap the output, imu/data, elsewhere.")
        return line

    def _on_imu(self, data: bytes) -> None:
        whole, nanoseconds, frame, numbers = wire.read_imu(data)
        if frame != self._input_frame:
            self._input_frame = frame
            self._mounting.see(imu_frame=frame.decode(errors="replace"))
        stamp = (whole, nanoseconds) if whole or nanoseconds else self._arrival(Source.IMU)
        header = wire.write_header(whole, nanoseconds, self._output_frame)
        state = None
        if self._mounting.knows_imu:
            if self._held_fields:
                self._release_fields()
            state = self._estimators.add_imu(seconds(*stamp), numbers[wire.GYRO][:3], numbers[wire.ACCEL][:3])
        if state and state.has_attitude:
            self._outputs.send(header, numbers, state)
            if self._broadcast:
                self._broadcast.send(stamp, state.quat.tolist())
            if self._publishing.publish_debug_topics:
                self._outputs.send_angles(header, state, self._estimators.raw_state)
        elif not self._requires_heading:  # navsat_transform_node would take even a disowned orientation as a heading.
            self._outputs.send(header, numbers, None)

    def _on_measurement(self, source: Source, message: Any) -> None:
        reading = measurement(source, message, 0.0 if is_stamped(message) else seconds(*self._arrival(source)))
        if source != Source.MAGNETOMETER:
            self._estimators.add(*reading)
            return
        if message.header.frame_id != self._mounting.mag_frame:
            self._mounting.see(mag_frame=message.header.frame_id)
        self._held_fields.append(reading)
        self._release_fields()

    def _release_fields(self) -> None:
        """Pass the fields on, unless their frame's transform may still come: a wrong heading is worse than none."""
        mounting = self._mounting
        if mounting.imu_frame is not None and (mounting.knows_magnetometer or mounting.is_settled()):
            while self._held_fields:
                self._estimators.add(*self._held_fields.popleft())

    def _arrival(self, source: Source) -> tuple[int, int]:
        topic = self._inputs[source].topic
        remedy = "Let the driver stamp it" + (", or set `constant_dt`." if source == Source.IMU else ".")
        if not self._estimators.engine.settings.estimation.constant_dt > 0.0:
            self._log.warn(("stamp", source), f"{topic} has zero stamps, so the time of arrival is used. {remedy}")
        return divmod(int(self._node.get_clock().now().nanoseconds), 10**9)

    def _on_mounting(self) -> None:
        if self._estimators.remount(self._mounting.found):
            self._log.warn("remount", "A sensor's mounting has changed in TF, so the filter starts afresh.")
        self._outputs.mount(self._estimators.engine.settings)
        self._output_frame = self._mounting.output_frame.encode()
        if self._broadcast:
            self._broadcast.choose_frames()

    def _on_reset(self, _: Any, response: Any) -> Any:
        self._held_fields.clear()
        self._estimators.reset()
        response.success, response.message = True, "The filter starts afresh with the next sample."
        self._log.info(response.message)
        return response

    def _statuses(self) -> Iterator[Status]:
        engine, state = self._estimators.engine, self._estimators.state
        yield health.filter_status(self._log, engine, state, self._inputs[Source.IMU], self._mounting.imu_fault())
        for source, line in self._inputs.items():
            yield health.input_status(self._log, engine, source, line)


def _sources(settings: Settings) -> list[Source]:
    is_wanted = {
        Source.MAGNETOMETER: settings.estimation.use_mag,
        Source.TEMPERATURE: any(settings.calibration.gyro_temperature_slope),
    }
    return [source for source in Source if is_wanted.get(source, True)]


def main(arguments: Sequence[str] | None = None) -> int:
    def work(node: Any, stop: Stop) -> None:
        spin(node, stop, AttitudeFilterNode(node).tend)

    return run_node("attitude_filter", work, arguments)


if __name__ == "__main__":
    raise SystemExit(main())
