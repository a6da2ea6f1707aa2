"""Nodes for the demo, the tests and the benchmark: on this machine alone, and out of a running robot's way."""

from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess
import sys
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import quat_filters

_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTDDS_ENVIRONMENT_FILE",
    "CYCLONEDDS_URI",
)
_GLOBAL_TOPICS = ("tf", "tf_static", "diagnostics", "clock")
_TIME_TO_END = 10.0  # s


def keep_on_loopback() -> None:
    """Keep this process's DDS, and its children's, off the network. Call it before `rclpy.init`."""
    for name in _WAYS_OUT:
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(Path(__file__).with_suffix(".xml"))
    if os.environ.get("ROS_DISTRO") == "humble":  # It knows only this one, which later releases warn of.
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def private_arguments() -> list[str]:
    """Return ROS arguments that move a node, with the topics that are usually global, into a new namespace."""
    rules = [f"__ns:=/quat_filters_{uuid.uuid4().hex[:8]}", *(f"/{topic}:={topic}" for topic in _GLOBAL_TOPICS)]
    return ["--ros-args", *(word for rule in rules for word in ("-r", rule))]


@contextlib.contextmanager
def private_node(name: str) -> Iterator[tuple[Any, list[str]]]:
    """Give a node on loopback in a new namespace, and the arguments that put another node beside it."""
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    keep_on_loopback()
    arguments = private_arguments()
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(name)
    try:
        yield node, arguments
    finally:
        node.destroy_node()
        rclpy.try_shutdown()


def parameter_arguments(values: Mapping[str, Any]) -> list[str]:
    """Return `-p` arguments. ROS reads the values as YAML, of which JSON is a part."""
    rules = [f"{name}:={json.dumps(value).replace('NaN', '.nan')}" for name, value in values.items()]
    return [word for rule in rules for word in ("-p", rule)]


@contextlib.contextmanager
def child_node(module: str, arguments: Sequence[str], **options: Any) -> Iterator[subprocess.Popen[str]]:
    """Run a module as a process, with Popen's `options`. On leaving, interrupt it, and kill it if that fails."""
    path = [str(Path(quat_filters.__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path)} | options.pop("env", {})
    with subprocess.Popen([sys.executable, "-m", module, *arguments], env=environment, text=True, **options) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(_TIME_TO_END)
            except subprocess.TimeoutExpired:
                process.kill()
