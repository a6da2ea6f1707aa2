"""What the launch files share. `ros2 launch quat_filters eskf.launch.py --show-args` lists the arguments."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import Source
from quat_filters.recordings.messages import TOPICS

PACKAGE = "quat_filters"

_TOPIC_ARGUMENTS = {
    "imu_topic": TOPICS[Source.IMU],
    "mag_topic": TOPICS[Source.MAGNETOMETER],
    "fix_topic": TOPICS[Source.FIX],
    "velocity_topic": TOPICS[Source.VELOCITY],
    "attitude_topic": TOPICS[Source.ATTITUDE],
    "airspeed_topic": TOPICS[Source.AIRSPEED],
    "temperature_topic": TOPICS[Source.TEMPERATURE],
    "output_topic": "imu/data",
}


def filter_launch(name: str, *others: dict[str, Any], config: str = "") -> Any:
    """Describe attitude_filter_node with this filter, and `others`: the keywords of nodes that share its arguments.

    `config` is the default parameter file, in config/.
    """
    config = config or f"{name}.yaml"
    arguments = [
        ("namespace", "", "Namespace of the nodes and their topics"),
        ("node_name", "attitude_filter", "Name of the filter's node"),
        ("config_file", "", f"Parameter file; empty takes the package's config/{config}"),
        ("gnss_config", "", "A second parameter file, or a driver: ublox, nmea, septentrio or mavros"),
        ("use_sim_time", "", "true or false; empty leaves it to the parameter file"),
        *((argument, topic, f"Stands for {topic}") for argument, topic in _TOPIC_ARGUMENTS.items()),
    ]

    def start(context: Any) -> list[Any]:
        given = context.launch_configurations
        parameters = _parameters(given, Path(FindPackageShare(PACKAGE).perform(context)) / "config", config)
        moved = {topic: given[argument] for argument, topic in _TOPIC_ARGUMENTS.items()}
        shared = {"package": PACKAGE, "namespace": given["namespace"] or None, "output": "screen"}

        def node(keywords: dict[str, Any]) -> Any:
            # ROS remaps a name once, so a node's own rules must lead straight to where the arguments put a topic.
            rules = [(old, moved.get(new, new)) for old, new in keywords.get("remappings", ())]
            return Node(**(shared | {"parameters": parameters} | keywords | {"remappings": [*rules, *moved.items()]}))

        own = {"executable": "attitude_filter_node", "name": given["node_name"]}
        return [node(own | {"parameters": [*parameters, {"filter": name}]}), *map(node, others)]

    declared = [DeclareLaunchArgument(key, default_value=value, description=text) for key, value, text in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def _parameters(given: dict[str, str], folder: Path, default: str) -> list[Any]:
    files = [Path(given["config_file"] or folder / default).expanduser()]
    if choice := given["gnss_config"]:
        drivers = {path.stem: path for path in folder.glob("gnss/*.yaml")}
        files.append(drivers.get(choice) or Path(choice).expanduser())
    for path in files:
        if not path.is_file():  # launch_ros would only warn, and the robot would run on the defaults.
            raise InputError(f"There is no parameter file '{path}'. Check the arguments config_file and gnss_config.")
    clock = given["use_sim_time"].lower()
    if clock not in ("", "true", "false"):
        raise InputError(f"use_sim_time must be true or false, not '{clock}'.")
    return [*files, {"use_sim_time": clock == "true"}] if clock else list(files)
