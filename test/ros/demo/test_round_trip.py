"""`quat-filters demo`, with and without ROS."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from ros_harness import isolate, require

require("rclpy")


@pytest.mark.parametrize("has_ros", [True, False])
def test_the_demo_prints_a_small_error(tmp_path, has_ros):
    isolate()
    hide = "" if has_ros else "sys.modules['rclpy'] = None; "
    program = f"import sys; {hide}from quat_filters.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "demo", "--duration", "15"]
    environment = os.environ | {"ROS_LOG_DIR": str(tmp_path)}
    options = {"cwd": Path(__file__).parents[3], "env": environment, "timeout": 120}
    done = subprocess.run(command, capture_output=True, text=True, check=True, **options)
    assert "1500 samples in, 1500 out" in done.stdout
    assert ("over DDS" in done.stdout, "replays offline" in done.stderr) == (has_ros, not has_ros)
    assert float(re.search(r"total ([\d.]+) deg", done.stdout)[1]) < 3
