"""What the launch files share. `ros2 launch quat_filters eskf.launch.py --show-args` lists the arguments."""

from __future__ import annotations

import atexit
import posixpath
import re
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ament_index_python import get_package_share_directory, get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.logging import get_logger
from launch_ros.actions import Node

from quat_filters.errors import InputError, collected_notes
from quat_filters.estimation.inputs.sources import SENSORS, Source

PACKAGE = "quat_filters"

Merge = Callable[[Path, Sequence[Path], str, str], str]  # as `navigation.merged_file`

_NODE_NAME = "attitude_filter"
_TOPIC_ARGUMENTS = {
    **{f"{sensor.name}_topic": sensor.topic for source, sensor in SENSORS.items() if source != Source.SET_POSE},
    "output_topic": "imu/data",
}


class _Spent(str):
    """An argument that an earlier filter has taken.

    An include leaves its arguments behind for all that follows it. To remove them would rob a parent that has
    arguments of the same names, so they are marked. Giving one again replaces it by plain text.
    """


def filter_launch(name: str, *others: dict[str, Any], config: str = "", merge: Merge | None = None) -> Any:
    """Describe attitude_filter_node with this filter, and `others`: the keywords of nodes that share its arguments.

    `config` is the default parameter file, in config/. With `merge`, a user's files lie over it and do not replace it.
    """
    config = config or f"{name}.yaml"
    use = "laid over" if merge else "in place of"
    arguments = [
        ("namespace", "", "Namespace of the nodes and their topics"),
        ("node_name", _NODE_NAME, "Name of the filter's node"),
        ("config_file", "", f"Parameter file, or an example such as rover, {use} the package's config/{config}"),
        ("gnss_config", "", "A second parameter file, or a driver in the package's config/gnss, such as ublox"),
        ("use_sim_time", "", "true or false; empty leaves it to the parameter file"),
        *((argument, topic, f"Stands for {topic}") for argument, topic in _TOPIC_ARGUMENTS.items()),
    ]
    defaults = {key: value for key, value, _ in arguments}

    def start(context: Any) -> list[Any]:
        found = context.launch_configurations
        given = {key: value if isinstance(found[key], _Spent) else found[key] for key, value in defaults.items()}
        _require({keywords.get("package", PACKAGE) for keywords in others})
        moved = {topic: given[argument] for argument, topic in _TOPIC_ARGUMENTS.items()}
        namespace = _namespace(given["namespace"], found.get("ros_namespace", ""))
        full_namespace = posixpath.join("/", found.get("ros_namespace", ""), namespace or "")
        parameters = [*_files(given, config, merge, full_namespace), *_clock(given["use_sim_time"].lower())]
        shared = {"package": PACKAGE, "namespace": namespace, "output": "screen"}

        def node(keywords: dict[str, Any]) -> Any:
            # ROS remaps a name once, so a node's own rules must lead straight to where the arguments put a topic.
            rules = [(old, moved.get(new, new)) for old, new in keywords.get("remappings", ())]
            return Node(**(shared | {"parameters": parameters} | keywords | {"remappings": [*rules, *moved.items()]}))

        own = {"executable": "attitude_filter_node", "name": given["node_name"]}
        return [node(own | {"parameters": [*parameters, {"filter": name}]}), *map(node, others)]

    def spend(context: Any) -> None:
        found = context.launch_configurations
        for key in (found.keys() & defaults.keys()) - {"use_sim_time"}:  # A whole robot shares its clock.
            found[key] = _Spent(found[key])

    declared = [DeclareLaunchArgument(key, default_value=value, description=text) for key, value, text in arguments]
    scope = GroupAction([*declared, OpaqueFunction(function=start)])  # Our defaults must not become others' values.
    return LaunchDescription([scope, OpaqueFunction(function=spend)])


def _require(packages: set[str]) -> None:
    """Stop before any node has started, for launch would leave that one running."""
    if missing := ", ".join(sorted(packages - get_packages_with_prefixes().keys())):
        raise InputError(f"This launch file needs {missing}. Install it, and source its workspace.")


def _namespace(given: str, pushed: str) -> str | None:
    """A parent that has a `namespace` argument of its own has usually pushed it already."""
    is_pushed = f"/{pushed.strip('/')}".endswith(f"/{given.strip('/')}") and not given.startswith("/")
    return None if is_pushed or not given else given


def _files(given: dict[str, str], default: str, merge: Merge | None, namespace: str) -> list[Path]:
    folder = Path(get_package_share_directory(PACKAGE)) / "config"
    choices = (given["config_file"], folder / "vehicles"), (given["gnss_config"], folder / "gnss")
    files = [_find(choice, examples) for choice, examples in choices if choice]
    if merge:
        with collected_notes() as notes:
            text = merge(folder / default, files, given["node_name"], namespace)
        for note in notes:
            get_logger(PACKAGE).warning(note)
        return [_temporary(default, text)]
    files = files if given["config_file"] else [folder / default, *files]
    return [_addressed_to(given["node_name"], file) for file in files]


def _clock(choice: str) -> list[dict[str, bool]]:
    if choice not in ("", "true", "false"):
        raise InputError(f"use_sim_time must be true or false, not '{choice}'.")
    return [{"use_sim_time": choice == "true"}] if choice else []


def _find(choice: str, folder: Path) -> Path:
    """Return a user's file, or the package's of that name."""
    path, shipped = Path(choice).expanduser(), {path.stem: path for path in folder.glob("*.yaml")}
    if not (path.is_file() or choice in shipped):  # launch_ros would only warn, and run the robot on the defaults.
        raise InputError(f"There is no parameter file '{path}'. The package has {', '.join(sorted(shipped))}.")
    return path if path.is_file() else shipped[choice]


def _addressed_to(node_name: str, file: Path) -> Path:
    """Return the file, or a copy in which the filter's section, keyed as in the package's files, has the new name."""
    text, key = file.read_text(errors="surrogateescape"), re.compile(rf"^/\*\*/{_NODE_NAME}:", re.MULTILINE)
    if not key.search(text) or re.search(rf"""^[^#\n]*\b{re.escape(node_name)}["']?:\s*(#.*)?$""", text, re.MULTILINE):
        return file
    return _temporary(file.name, key.sub(lambda _: f"/**/{node_name}:", text))


def _temporary(name: str, text: str) -> Path:
    with tempfile.NamedTemporaryFile("w", suffix=f"_{name}", delete=False, errors="surrogateescape") as copy:
        copy.write(text)
    atexit.register(Path(copy.name).unlink, missing_ok=True)
    return Path(copy.name)
