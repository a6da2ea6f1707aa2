"""`state_file`: what has been learnt of the sensors, kept from one run to the next. docs/node.md gives the layout."""

from __future__ import annotations

import os
import shutil
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation.learning.learnt import Learnt
from quat_filters.estimation.settings import Settings
from quat_filters.files.atomic import replacing
from quat_filters.parameters import Declaration, plain

FORMAT, VERSION = "quat_filters state", 1
_LARGEST = 1 << 16  # bytes; ours has about one thousand


class _Entry(NamedTuple):
    largest: float  # that can be true
    drift: float  # by which a MEMS part changes from one switching on to the next,
    drift_share: float  # and as a share of the error itself
    calibration: tuple[str, ...]  # the parameters under which it was learnt


_ENTRIES = {
    "gyro_bias": _Entry(
        1.0, 0.003, 0.0, ("gyro_bias", "gyro_temperature_slope", "gyro_temperature", "gyro_g_sensitivity")
    ),
    "gyro_scale": _Entry(0.5, 5e-4, 0.0, ()),
    "accel_bias": _Entry(20.0, 0.015, 0.0, ("accel_bias", "accel_matrix")),
    "hard_iron": _Entry(1e12, 0.0, 0.1, ("mag_bias_x", "mag_bias_y", "mag_bias_z", "mag_matrix")),
}


class _ForeignError(Exception):
    """The file is sound, and somebody else's."""


class StateFile:
    """Whatever is wrong with the file goes to `warn`, and nothing is raised."""

    def __init__(self, settings: Settings, warn: Callable[[str], None]) -> None:
        self.path = Path(os.path.expanduser(settings.publishing.state_file))  # noqa: PTH111 (Path's may raise)
        self._warn = warn
        self._frame = ""
        self._entries: dict[str, dict[str, Any]] = {}
        self._is_foreign = self._is_damaged = False
        try:
            self._read()
        except FileNotFoundError:
            warn(f"There is no state file {self.path} yet, so the sensors' errors are learnt afresh.")
        except (_ForeignError, OSError) as error:
            self._disown(str(error))
        except InputError as error:
            self._entries, self._is_damaged = {}, True
            warn(f"The state file {self.path} is damaged, so the sensors' errors are learnt afresh. {error}")

    def prior(self, settings: Settings, imu_frame: str) -> Learnt | None:
        """Return what still holds for this IMU and its calibration, with the doubt that a restart adds."""
        imu_frame = imu_frame.lstrip("/")
        if imu_frame and self._frame and imu_frame != self._frame:
            self._disown(f"It is that of the IMU '{self._frame}', and this one is '{imu_frame}'. Give each its own.")
        self._frame = imu_frame or self._frame
        fields = {}
        for name, stored in list(self._entries.items()):
            if stored["calibration"] != _checksum(settings, name):
                self._warn(
                    f"The calibration has changed since {self.path} was written, so its {name} is learnt afresh."
                )
                del self._entries[name]
                continue
            entry, declared = _ENTRIES[name], Declaration(getattr(Learnt, name), "")
            drift = entry.drift + entry.drift_share * np.linalg.norm(stored["value"])
            fields[name] = declared.check(name, stored["value"])
            fields[f"{name}_stddev"] = declared.check(name, np.maximum(stored["stddev"], drift))
        return Learnt(**fields) if fields else None

    def forget(self) -> None:
        self._entries = {}

    def write(self, learnt: Learnt, settings: Settings) -> None:
        """Replace the file. An error of which this run knows nothing keeps its entry."""
        entries = dict(self._entries)
        for name, entry in _ENTRIES.items():
            value, stddev = plain(getattr(learnt, name)), plain(getattr(learnt, f"{name}_stddev"))
            if any(stddev) and all(abs(number) <= entry.largest for number in value + stddev):
                entries[name] = {"value": value, "stddev": stddev, "calibration": _checksum(settings, name)}
        if self._is_foreign or not entries:
            return
        import yaml

        document = {"format": FORMAT, "version": VERSION, "imu_frame": self._frame, **entries}
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if self._is_damaged and self.path.is_file():
                shutil.copyfile(self.path, f"{self.path}.damaged")
            with replacing(self.path) as draft:
                draft.write_text(yaml.safe_dump(document, sort_keys=False, default_flow_style=None), encoding="utf-8")
            self._entries, self._is_damaged = entries, False
        except (InputError, OSError) as error:
            self._warn(f"The state file {self.path} could not be written, and is as it was. {error}")

    def _read(self) -> None:
        import yaml

        if self.path.stat().st_size > _LARGEST or not self.path.is_file():
            raise _ForeignError("It is no state file. Give `state_file` another name.")
        data = self.path.read_bytes()
        try:
            document = yaml.safe_load(data)
        except Exception:  # Damage comes out of PyYAML as any error.
            raise InputError("It is not valid YAML.") from None
        if not isinstance(document, dict) or f"format: {FORMAT}\nversion: ".encode().startswith(data):
            raise InputError("It holds no values.")
        if document.get("format") != FORMAT:
            raise _ForeignError("It is no state file. Give `state_file` another name.")
        if document.get("version") != VERSION:
            raise _ForeignError("Its layout is not one that this version reads. Upgrade quat_filters.")
        if not isinstance(document.get("imu_frame"), str) or _ENTRIES.keys().isdisjoint(document):
            raise InputError("It is cut short.")
        self._entries = {name: _checked(name, document[name]) for name in _ENTRIES if name in document}
        self._frame = document["imu_frame"]

    def _disown(self, why: str) -> None:
        self._entries, self._is_foreign = {}, True
        self._warn(f"The state file {self.path} is neither used nor changed. {why}")


def _checked(name: str, stored: Any) -> dict[str, Any]:
    if not isinstance(stored, dict) or not isinstance(stored.get("calibration"), int):
        raise InputError(f"Its {name} is not whole.")
    largest, size = _ENTRIES[name].largest, np.size(getattr(Learnt, name))
    for key, lowest in (("value", -largest), ("stddev", 0.0)):
        numbers = stored.get(key)
        is_list = isinstance(numbers, list) and len(numbers) == size
        if not (is_list and all(isinstance(each, int | float) and lowest <= each <= largest for each in stored[key])):
            raise InputError(f"The {key} of its {name} must be {size} numbers from {lowest:g} to {largest:g}.")
    return {key: stored[key] for key in ("value", "stddev", "calibration")}


def _checksum(settings: Settings, name: str) -> int:
    values = [plain(getattr(settings.calibration, parameter)) for parameter in _ENTRIES[name].calibration]
    return zlib.crc32(repr(values).encode())
