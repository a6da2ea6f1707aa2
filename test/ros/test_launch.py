"""Run launch_cases.py under launch_testing, once for each launch file. The package must be built and sourced."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from ros_harness import isolate, lack, require

from quat_filters.filters import FILTERS

ROOT = Path(__file__).parents[2]


def test_each_filter_has_a_launch_file():
    assert len(FILTERS) == 11
    for name in FILTERS:
        assert f'filter_launch("{name}")' in (ROOT / "launch" / f"{name}.launch.py").read_text()


@pytest.mark.parametrize("name", [*FILTERS, "gnss_attitude"])
def test_the_launch_file_tracks_a_known_motion(name, tmp_path):
    require("launch_ros", "launch_testing", "tf2_ros")
    from ament_index_python import get_packages_with_prefixes

    if "quat_filters" not in get_packages_with_prefixes():
        lack("quat_filters has not been built with colcon and sourced")
    isolate()
    path = os.pathsep.join([str(ROOT / "test"), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHONPATH": path, "ROS_LOG_DIR": str(tmp_path), "LAUNCH_FILE": name}
    command = [sys.executable, "-m", "launch_testing.launch_test", str(Path(__file__).with_name("launch_cases.py"))]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stderr.count("Ran 1 test") == 2  # the motion, and the exit code
