"""The executables' entry points. They import a node only when it is run, so that a missing ROS gets one message."""

from __future__ import annotations

import importlib
import sys

_REMEDY = "Source a ROS 2 installation, or install this package with its `ros` extra."


def attitude_filter_node() -> int:
    return _run("attitude_filter_node")


def gnss_attitude_node() -> int:
    return _run("gnss_attitude_node")


def sensor_sim_node() -> int:
    return _run("demo.sensor_sim_node")


def _run(module: str) -> int:
    try:
        main = importlib.import_module(f"{__package__}.{module}").main
    except KeyboardInterrupt:  # The node takes signals over only once it has been imported.
        return 0
    except ImportError as error:
        if (error.name or "").startswith("quat_filters"):
            raise
        cause = str(error).partition("\n")[0]
        print(f"error: {module.rpartition('.')[2]} needs ROS 2: {cause}. {_REMEDY}", file=sys.stderr)
        return 2
    return int(main())
