"""The parameters of navigation.launch.py's four nodes: a user's files, laid over the example.

ROS would give a `/**` section to every node, and the filter's `publish_tf: false` would then silence both EKFs. Here
each of its parameters goes to the filter or to robot_localization, and one that implies others brings them along.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml

from quat_filters.errors import InputError, warn
from quat_filters.estimation.settings import all_declarations
from quat_filters.parameters import flatten

Parameters = dict[str, Any]

_SECTION = "ros__parameters"
_FILTER, _ODOM, _MAP, _NAVSAT = "attitude_filter", "ekf_odom", "ekf_map", "navsat_transform"
_STOCK_NAMES = ("kf_filter_node", "navsat_transform_node")  # in the keys of robot_localization's own example files
_OF_EVERY_NODE = ("use_sim_time", "qos_overrides.")
# Parameters that must agree. The first that a user gives stands for those that are not given.
_FRAMES = (
    ((_FILTER, "base_frame"), (_ODOM, "base_link_frame"), (_MAP, "base_link_frame")),
    ((_ODOM, "odom_frame"), (_MAP, "odom_frame"), (_ODOM, "world_frame")),
    ((_MAP, "map_frame"), (_ODOM, "map_frame"), (_MAP, "world_frame")),
)


def merged_file(example: Path, files: Sequence[Path], filter_name: str, namespace: str) -> str:
    """Return a parameter file's text, with one section for each node. `namespace` is theirs, in full."""
    names = {_FILTER: filter_name, _ODOM: _ODOM, _MAP: _MAP, _NAVSAT: _NAVSAT}
    shipped, given = (_read(each, names, namespace) for each in ([example], files))
    for group in _FRAMES:
        for frame in [given[node][name] for node, name in group if given[node].get(name)][:1]:
            for node, name in group:
                given[node].setdefault(name, frame)
    if "datum" in given[_NAVSAT]:
        given[_NAVSAT].setdefault("wait_for_datum", True)
    elif given[_NAVSAT].get("use_odometry_yaw") is False:
        warn("`use_odometry_yaw: false` can turn the map by the robot's heading. Delete it from your parameter file.")
    if given[_FILTER].get("require_true_north") or given[_FILTER].get("require_heading"):
        warn("`require_true_north` and `require_heading` leave ekf_odom without a gyro until north is known.")
    sections = {f"/**/{name}": {_SECTION: shipped[node] | given[node]} for node, name in names.items()}
    return yaml.dump(sections, Dumper=_Dumper)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True  # ROS reads none.


def _read(files: Sequence[Path], names: Mapping[str, str], namespace: str) -> dict[str, Parameters]:
    """A later file outranks an earlier one, and within a file a node's name outranks a wildcard."""
    found: dict[str, Parameters] = {node: {} for node in names}
    for file in files:
        for key, values in sorted(_sections_for(file, names, namespace), key=lambda each: not each[0].endswith("*")):
            last = key.rpartition("/")[2]
            for node, name in names.items():
                if last in ("*", "**"):
                    found[node] |= {each: value for each, value in values.items() if _belongs_to(node, each)}
                elif last in (node, name):
                    found[node] |= values
    return found


def _sections_for(file: Path, names: Mapping[str, str], namespace: str) -> list[tuple[str, Parameters]]:
    """Return the sections that address these nodes, and warn of those that were probably meant to."""
    ours, strays = [], []
    for key, values in (sections := _sections_of(file)):
        place, _, last = key.rpartition("/")
        if not ("*" in place or place in ("", namespace.rstrip("/"))):
            continue  # another robot's
        if last in ("*", "**", *names, *names.values()):
            ours.append((key, values))
        elif any(word in last for word in _STOCK_NAMES):
            strays.append(key)
    if ignored := strays if ours else [key for key, _ in sections]:
        warn(
            f"{file}: the parameters under {', '.join(ignored)} are ignored, as this launch file starts no such node."
            f" Key them by /** or by one of {', '.join(names.values())}."
        )
    return ours


def _belongs_to(node: str, name: str) -> bool:
    """A near miss goes to the filter, which warns of it. robot_localization ignores what it does not know."""
    is_ours = bool(get_close_matches(name, all_declarations(), cutoff=0.85))
    return name.startswith(_OF_EVERY_NODE) or is_ours == (node == _FILTER)


def _sections_of(file: Path) -> list[tuple[str, Parameters]]:
    try:
        sections = list(_sections(yaml.safe_load(file.read_bytes()), ""))
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{file} is not valid YAML: {' '.join(str(error).split())}") from None
    if not sections:
        raise InputError(f"{file} has no parameters. They go under '/**:' or a node's name, and then '{_SECTION}:'.")
    return sections


def _sections(value: Any, key: str) -> Iterator[tuple[str, Parameters]]:
    for name, inner in value.items() if isinstance(value, dict) else ():
        if name == _SECTION and isinstance(inner, dict | None):
            yield key, flatten(inner or {})
        else:
            yield from _sections(inner, f"{key}/{str(name).strip('/')}")
