import subprocess
import sys
from pathlib import Path

import pytest

WITHOUT_ROS = "import sys; sys.modules['rclpy'] = None; from quat_filters.ros.executables import *; sys.exit({}())"


@pytest.mark.parametrize("name", ["attitude_filter_node", "gnss_attitude_node", "sensor_sim_node"])
def test_without_ros_there_is_one_line_and_no_traceback(name):
    command = [sys.executable, "-c", WITHOUT_ROS.format(name)]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=60)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert f"{name} needs ROS 2" in line


INTERRUPTED = """
import signal, sys
from quat_filters.ros.executables import attitude_filter_node
sys.addaudithook(lambda event, args: event == "import" and args[0] == "rclpy" and signal.raise_signal(signal.SIGINT))
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(attitude_filter_node())
"""


def test_an_interrupt_while_it_starts_ends_it_quietly():
    command = [sys.executable, "-c", INTERRUPTED]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
