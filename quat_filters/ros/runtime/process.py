"""A node's process: start-up, one message for bad input, and a clean end."""

from __future__ import annotations

import gc
import signal
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from quat_filters.errors import InputError
from quat_filters.ros.runtime.parameters import warn_of_idle_files


class Stop:
    """A flag that a signal sets. threading.Event takes a lock, which the interrupted code may be holding."""

    is_set = False

    def set(self, *_: Any) -> None:
        self.is_set = True

    def wait(self, duration: float) -> bool:
        """Sleep, but not for long once the flag is set. Return the flag."""
        end = time.monotonic() + duration
        while not self.is_set and (left := end - time.monotonic()) > 0.0:
            time.sleep(min(left, 0.1))
        return self.is_set


def run_node(
    name: str, work: Callable[[Any, Stop], None], arguments: Sequence[str] | None, kind: Callable[[str], Any] = Node
) -> int:
    """Make a node, call `work(node, stop)`, and return the exit status. SIGINT and SIGTERM set `stop`."""
    stop = Stop()
    for number in (signal.SIGINT, signal.SIGTERM):  # rclpy's handlers would end the context under a running callback.
        signal.signal(number, stop.set)
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        node = kind(name)
    except InputError as error:
        get_logger(name).fatal(str(error))
        return 2
    except Exception as error:  # rclpy's errors for a bad argument, name or file have no common base.
        print(f"error: {_start_up_fault(error)}", file=sys.stderr)
        return 2
    try:
        warn_of_idle_files(node, sys.argv if arguments is None else arguments)
        gc.freeze()  # A full collection of all that has been imported would hold a sample up for 20 ms.
        work(node, stop)
    except InputError as error:
        node.get_logger().fatal(str(error))
        return 2
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):  # Under ros2 launch, one Ctrl-C arrives twice.
            signal.signal(number, signal.SIG_IGN)
        node.destroy_node()
        rclpy.try_shutdown()
    return 0


def _start_up_fault(error: Exception) -> str:
    cause = " ".join(str(error).split())
    if "Sequence should be of same type" in cause:
        return f"ROS needs a list's numbers all written alike, as in [0.0, 0.0, 1.57]. {cause}"
    return f"ROS could not start the node. Check its arguments and its parameter file. {cause}"
