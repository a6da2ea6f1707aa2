"""The estimator behind both front ends: it owns the numerical core, plain or compiled, and answers its requests."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation import assembly, loops
from quat_filters.estimation.events.journal import InputReport, Journal, report
from quat_filters.estimation.events.kinds import Event, Kind
from quat_filters.estimation.events.tally import Request
from quat_filters.estimation.inputs.inbox import WIDTH
from quat_filters.estimation.inputs.sources import WIDTHS, Source
from quat_filters.estimation.learnt import Learnt
from quat_filters.estimation.pipeline import Core
from quat_filters.estimation.priors import learnt_by
from quat_filters.estimation.settings import Settings, all_declarations
from quat_filters.estimation.state import State
from quat_filters.geometry.vector import Vector
from quat_filters.numerics import Array, can_compile, pack, specialise, unpack


class Engine:
    """It runs as plain Python until `compile` is called."""

    def __init__(self, settings: Settings, event_limit: int | None = 1000) -> None:
        self.settings = settings
        self.journal = Journal(event_limit)
        self._is_compiled = False
        self._message = np.zeros(2 + WIDTH)
        self._before_rewind: Core | None = None
        self._adopt(assembly.new_core(settings))

    def compile(self) -> None:
        """Go on compiled, where Numba is installed. With an empty cache, the next call takes some seconds."""
        self._is_compiled = can_compile()
        self._adopt(unpack(self.core))

    def add(self, source: Source, t: float, values: Sequence[float]) -> None:
        """Queue a message of any input but the IMU. It takes effect with the first IMU sample of its time."""
        if source == Source.MAGNETOMETER:
            self._add_field(self.core, t, *values)
        else:
            self._message[: 2 + WIDTHS[source]] = source, t, *values
            self._add_message(self.core, self._message)

    def add_imu(self, t: float, gyro: Sequence[float], accel: Sequence[float]) -> State:
        try:
            output, needs_python = self._add_sample(self.core, t, *gyro, *accel)
        except (ArithmeticError, ValueError):
            output, needs_python = self._diverged(), True
        if needs_python and self._answer():
            return self.add_imu(t, gyro, accel)
        return State(t, output)

    def add_block(
        self,
        imu: tuple[Array, Array, Array],
        fields: tuple[Array, Array, Array],
        messages: tuple[Array, Array],
        out: tuple[Array, Array, Array, Array],
    ) -> None:
        """Fill `out` for a block of samples. The arguments are those of `loops.add_block`."""
        cursor = np.zeros(3, np.int64)
        while cursor[0] < len(imu[0]):
            try:
                loops.add_block(self.core, cursor, imu, fields, messages, out)
            except (ArithmeticError, ValueError):
                self._diverged()
                for values in (each for each in out if len(each)):
                    values.reshape(len(imu[0]), -1)[cursor[0]] = np.nan
                cursor[0] += 1
            self._answer()

    def retune(self, values: Mapping[str, Any]) -> None:
        """Change tunable parameters, all or none."""
        settings = self.settings.changed(values)
        for name in values:
            if not all_declarations()[name].tunable:
                raise InputError(f"Parameter '{name}' cannot change while the filter runs. Set it at the start.")
        self.settings = settings
        self._change(assembly.retune, settings)

    def reset(self) -> None:
        """Forget everything but the parameters and the events."""
        self.journal.close(self.core.log)
        self._before_rewind, self.settings = None, replace(self.settings, prior=None)
        self._adopt(assembly.new_core(self.settings))

    def corrected_rate(self) -> tuple[Vector, Vector]:
        """Return the latest good rate less its known and learnt errors, in the body frame, and its variances."""
        return specialise(loops.corrected_rate, self.core)(self.core)

    def learnt(self) -> Learnt:
        """Return what is known of the sensors by now. As `Settings.prior`, it starts another engine."""
        return learnt_by(unpack(self.core).track, self.settings.calibration)

    def take_events(self) -> list[Event]:
        """Return the events since the last call."""
        self.journal.read(self.core.log)
        events = list(self.journal.events)
        self.journal.events.clear()
        return events

    def report(self, source: Source) -> InputReport:
        counter = self.core.imu if source == Source.IMU else Core.inbox(self.core, source)
        return report(self.core.log, source, counter.received)

    def _adopt(self, core: Core) -> None:
        self.core = pack(core) if self._is_compiled else core
        self._add_field = self._on_first_call("_add_field", loops.add_field)
        self._add_message = self._on_first_call("_add_message", loops.add_message)
        self._add_sample = self._on_first_call("_add_sample", loops.add_sample)

    def _on_first_call(self, attribute: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """Put off compiling an entry point until it is used: a replay uses none of these."""

        def first_call(core: Core, *arguments: Any) -> Any:
            example = [argument if isinstance(argument, np.ndarray) else 0.0 for argument in arguments]
            setattr(self, attribute, specialise(function, core, *example))
            if self._is_compiled and not can_compile():  # Numba has failed.
                self.compile()
            return getattr(self, attribute)(self.core, *arguments)

        return first_call

    def _change(self, change: Callable[..., None], *arguments: Any) -> None:
        core = unpack(self.core)
        change(core, *arguments)
        self._adopt(core)

    def _diverged(self) -> loops.Output:
        """Plain Python raises where compiled code gives a NaN. Both lead to a restart."""
        self.core.track.filter.quat = (np.nan, np.nan, np.nan, np.nan)
        self.core.log.request = Request.RESTART
        return loops.output(self.core)

    def _answer(self) -> bool:
        """Do what the core has asked for, and return whether it needs the same sample again."""
        request, self.core.log.request = self.core.log.request, Request.NONE
        self.journal.read(self.core.log)
        if request == Request.DECLINATION:
            self._change(assembly.look_up_declination)
        elif request == Request.RESTART:
            self._change(assembly.restart, self.settings)
        elif request == Request.REWIND:
            self.journal.close(self.core.log)
            self._before_rewind = unpack(self.core)
            self._adopt(assembly.rewound(self._before_rewind, self.settings))
        elif request == Request.RESUME and self._before_rewind is not None:
            self.journal.close(self.core.log)
            assembly.retune(self._before_rewind, self.settings)
            self._before_rewind.log.note(Source.IMU, Kind.OUT_OF_ORDER, 0.0)
            self._adopt(self._before_rewind)
        return bool(request >= Request.REWIND)
