"""The estimator behind both front ends: it owns the numerical pipeline, plain or compiled, and answers its requests."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation import entry_points, pipeline_setup
from quat_filters.estimation.events.journal import InputReport, Journal, report
from quat_filters.estimation.events.kinds import Event, Kind
from quat_filters.estimation.events.tally import Request
from quat_filters.estimation.inputs.inbox import WIDTH
from quat_filters.estimation.inputs.sources import WIDTHS, Source
from quat_filters.estimation.learning import summary
from quat_filters.estimation.learning.installation import SOURCES, Adviser, Estimate, installation_of
from quat_filters.estimation.learning.learnt import Learnt
from quat_filters.estimation.learning.priors import learnt_by
from quat_filters.estimation.pipeline import Pipeline
from quat_filters.estimation.settings import Settings, all_declarations
from quat_filters.estimation.state import State
from quat_filters.geometry.vector import Vector
from quat_filters.numerics import Array, can_compile, load_cached, may_compile, pack, specialise, unpack


class Engine:
    """It runs as plain Python until `compile` is called."""

    def __init__(self, settings: Settings, event_limit: int | None = 1000) -> None:
        self.settings = settings
        self.journal = Journal(event_limit, settings.publishing.state_file)
        self._is_compiled = False
        self._message = np.zeros(2 + WIDTH)
        self._summary = np.zeros(summary.SIZE)
        self._adviser = Adviser()
        self._before_rewind: Pipeline | None = None
        self._adopt(pipeline_setup.new_pipeline(settings))

    def compile(self) -> None:
        """Go on compiled, where Numba is installed. With an empty cache, the next call can take a minute."""
        self._is_compiled = can_compile()
        self._adopt(unpack(self.pipeline))

    def fill_cache(self) -> None:
        """Compile now all that a live stream calls, so that `load_compiled` finds it."""
        self.compile()
        for function, *example in self._live_calls():
            specialise(function, self.pipeline, *example)
        self.compile()  # Numba may have failed.

    def load_compiled(self) -> bool:
        """Go on compiled if the cache has all that a live stream calls, and return whether so. This never compiles."""
        if may_compile():
            packed = pack(unpack(self.pipeline))
            if all(load_cached(function, packed, *example) for function, *example in self._live_calls()):
                self.compile()
        return self._is_compiled

    def add(self, source: Source, t: float, values: Sequence[float]) -> None:
        """Queue a message of any input but the IMU. It takes effect with the first IMU sample of its time."""
        if source == Source.MAGNETOMETER:
            self._add_field(self.pipeline, t, *values)
        else:
            self._message[: 2 + WIDTHS[source]] = source, t, *values
            self._add_message(self.pipeline, self._message)

    def add_imu(self, t: float, gyro: Sequence[float], accel: Sequence[float]) -> State:
        try:
            output, needs_python = self._add_sample(self.pipeline, t, *gyro, *accel)
        except (ArithmeticError, ValueError):
            output, needs_python = self._diverged(), True
        if needs_python and self._answer():
            return self.add_imu(t, gyro, accel)
        if output[3] & entry_points.NEW_SUMMARY:
            self._summary = np.array(self.pipeline.summary)
        return State(t, output, self._summary, self.settings)

    def catch_up(self) -> None:
        """Do now the work that the next sample would begin with. That makes it quicker, and changes no result."""
        if not self._is_compiled:
            try:
                self.pipeline.driver.catch_up()
            except (ArithmeticError, ValueError):
                self._diverged()
                self._answer()

    def add_block(
        self,
        imu: tuple[Array, Array, Array],
        fields: tuple[Array, Array, Array],
        messages: tuple[Array, Array],
        out: tuple[Array, Array, Array, Array],
    ) -> Array:
        """Fill `out` for a block of samples, and return its `epochs`. See `entry_points.add_block`."""
        cursor, epochs = np.zeros(4, np.int64), np.empty((len(imu[0]), 1 + summary.VALUES))
        while cursor[0] < len(imu[0]):
            try:
                entry_points.add_block(self.pipeline, cursor, imu, fields, messages, out, epochs)
            except (ArithmeticError, ValueError):
                self._diverged()
                for values in (each for each in out if len(each)):
                    values.reshape(len(imu[0]), -1)[cursor[0]] = np.nan
                cursor[0] += 1
            self._answer()
        self._summary = np.array(self.pipeline.summary)
        return epochs[: cursor[3]].copy()

    def retune(self, values: Mapping[str, Any]) -> None:
        """Change tunable parameters, all or none."""
        settings = self.settings.changed(values)
        for name in values:
            if not all_declarations()[name].tunable:
                raise InputError(f"Parameter '{name}' cannot change while the filter runs. Set it at the start.")
        self.settings = settings
        self._change(pipeline_setup.retune, settings)

    def reset(self) -> None:
        """Forget everything but the parameters and the events."""
        self.journal.close(self.pipeline.tally)
        self._summary = np.zeros(summary.SIZE)
        self._before_rewind, self.settings = None, replace(self.settings, prior=None)
        self._adopt(pipeline_setup.new_pipeline(self.settings))

    def corrected_rate(self) -> tuple[Vector, Vector]:
        """Return the latest good rate less its known and learnt errors, in the body frame, and its variances."""
        return specialise(entry_points.corrected_rate, self.pipeline)(self.pipeline)

    def learnt(self) -> Learnt:
        """Return what is known of the sensors by now. As `Settings.prior`, it starts another engine."""
        return learnt_by(unpack(self.pipeline), self.settings.calibration)

    def installation(self) -> dict[str, Estimate]:
        return installation_of(self._summary, self.settings)

    def events(self, *, advise: bool = True) -> list[Event]:
        """`advise` compares the learnt installation with the configured one, which takes as long as many samples."""
        self.journal.read(self.pipeline.tally)
        if advise:
            self._advise()
        return list(self.journal.events)

    def take_events(self, *, advise: bool = True) -> list[Event]:
        """Return the events since the last call."""
        events = self.events(advise=advise)
        self.journal.events.clear()
        return events

    def report(self, source: Source) -> InputReport:
        counter = self.pipeline.imu if source == Source.IMU else Pipeline.inbox(self.pipeline, source)
        return report(self.pipeline.tally, source, counter.received, self.settings.publishing.state_file)

    def _advise(self) -> None:
        stamp = self.pipeline.tally.stamp
        for name, line in self._adviser.advice(stamp, self._summary, self.settings):
            message = f"the filter has learnt a value that differs from the configured one; put `{line}` in the config"
            self.journal.events.append(Event(stamp, SOURCES[name], "installation", message))

    def _live_calls(self) -> list[tuple[Any, ...]]:
        """Return the entry points for one message at a time, each with examples of its further arguments."""
        return [
            (entry_points.add_sample, *[0.0] * 7),
            (entry_points.add_field, *[0.0] * 4),
            (entry_points.add_message, self._message),
            (entry_points.corrected_rate,),
        ]

    def _adopt(self, pipeline: Pipeline) -> None:
        self.pipeline = pack(pipeline) if self._is_compiled else pipeline
        self._add_field = self._on_first_call("_add_field", entry_points.add_field)
        self._add_message = self._on_first_call("_add_message", entry_points.add_message)
        self._add_sample = self._on_first_call("_add_sample", entry_points.add_sample)

    def _on_first_call(self, attribute: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """Put off compiling an entry point until it is used: a replay uses none of these."""

        def first_call(pipeline: Pipeline, *arguments: Any) -> Any:
            example = [argument if isinstance(argument, np.ndarray) else 0.0 for argument in arguments]
            setattr(self, attribute, specialise(function, pipeline, *example))
            if self._is_compiled and not can_compile():  # Numba has failed.
                self.compile()
            return getattr(self, attribute)(self.pipeline, *arguments)

        return first_call

    def _change(self, change: Callable[..., None], *arguments: Any) -> None:
        pipeline = unpack(self.pipeline)
        change(pipeline, *arguments)
        self._adopt(pipeline)

    def _diverged(self) -> entry_points.Output:
        """Plain Python raises where compiled code gives a NaN. Both lead to a restart."""
        self.pipeline.driver.filter().quat = (np.nan, np.nan, np.nan, np.nan)
        self.pipeline.tally.request = Request.RESTART
        return entry_points.output(self.pipeline)

    def _answer(self) -> bool:
        """Do what the pipeline has asked for, and return whether it needs the same sample again."""
        request, self.pipeline.tally.request = self.pipeline.tally.request, Request.NONE
        self.journal.read(self.pipeline.tally)
        if request == Request.DECLINATION:
            self._change(pipeline_setup.look_up_declination)
        elif request == Request.RESTART:
            self._change(pipeline_setup.restart, self.settings)
        elif request == Request.REWIND:
            self.journal.close(self.pipeline.tally)
            self._before_rewind = unpack(self.pipeline)
            self._adopt(pipeline_setup.rewound(self._before_rewind, self.settings))
        elif request == Request.RESUME and self._before_rewind is not None:
            self.journal.close(self.pipeline.tally)
            pipeline_setup.retune(self._before_rewind, self.settings)
            self._before_rewind.tally.note(Source.IMU, Kind.OUT_OF_ORDER, 0.0)
            self._adopt(self._before_rewind)
        return bool(request >= Request.REWIND)
