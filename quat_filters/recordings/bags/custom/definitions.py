"""How to decode a type that is not ROS's own: by the bag's definition, or else by the sourced workspace's."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from quat_filters.files import limits
from quat_filters.recordings.bags.decode import deserialise, typestore

Decoder = Callable[[bytes], Any]  # gives None for a damaged message

_TYPE = re.compile(r"(\w+)/msg/(\w+)", re.ASCII)
# These are read by their attributes, so ROS's own definitions hold over the bag's.
_FIXED = re.compile(r"^(sensor|std|geometry)_msgs/msg/(Imu|MagneticField|NavSat\w+|Header|Vector3|Quaternion)$")
_SEPARATOR = "=" * 80 + "\n"
# Up to Humble, sqlite3 bags hold no definitions. These begin alike in every PX4 since 1.13: their fields, and bytes.
_PX4_STARTS = {
    "SensorCombined": ("float32[3] gyro_rad, uint32 dt, int32 relative, float32[3] accelerometer_m_s2", 44),
    "VehicleAttitude": ("uint64 timestamp_sample, float32[4] q", 36),
    "VehicleMagnetometer": ("uint64 timestamp_sample, uint32 device_id, float32[3] magnetometer_ga", 36),
}


def decoder(kind: str, definition: str, is_ros1: bool) -> Decoder | None:
    """Return None where there is no usable definition."""
    if kind in typestore(is_ros1).types:
        return lambda data: deserialise(data, kind, is_ros1)
    if not _TYPE.fullmatch(kind) or len(definition) > limits.DEFINITION_SIZE:
        return None
    from rosbags.typesys import Stores, get_typestore

    size = None
    try:
        types = _parsed(kind, definition) if definition else _installed(kind)
        if not types and (start := _PX4_STARTS.get(kind.removeprefix("px4_msgs/msg/"))):
            types, size = _parsed(kind, f"uint64 timestamp, {start[0]}".replace(", ", "\n")), start[1]
        store = get_typestore(Stores.EMPTY)  # Two topics may define one name differently.
        store.register(_with_parts(types, is_ros1))
        store.get_msgdef(kind)
    except Exception:  # What rosbags cannot parse comes out as any error.
        return None
    return lambda data: deserialise(data, kind, is_ros1, store, size)


def _parsed(kind: str, definition: str) -> dict[str, Any]:
    from rosbags.typesys import get_types_from_idl, get_types_from_msg

    if not definition.startswith(f"{_SEPARATOR}IDL: "):
        return dict(get_types_from_msg(definition, kind))
    texts = [part.partition("\n")[2] for part in definition.split(_SEPARATOR)[1:]]
    return {name: fields for text in texts for name, fields in get_types_from_idl(text).items()}


def _installed(kind: str) -> dict[str, Any]:
    package, _, name = kind.split("/")
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    files = (Path(prefix, "share", package, "msg", f"{name}.msg") for prefix in prefixes)
    return next((_parsed(kind, file.read_text(errors="replace")) for file in files if file.is_file()), {})


def _with_parts(types: dict[str, Any], is_ros1: bool) -> dict[str, Any]:
    """Add the types that these are made of, where they are not defined beside them."""
    types = {kind: fields for kind, fields in types.items() if not _FIXED.search(kind)}
    standard, waiting = typestore(is_ros1).fielddefs, list(types)
    while waiting:
        for found in _TYPE.finditer(repr(types[waiting.pop()][1])):
            if (part := found[0]) not in types:
                types[part] = standard.get(part) or _installed(part)[part]
                waiting.append(part)
    return types
