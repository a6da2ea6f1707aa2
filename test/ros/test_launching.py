"""The launch files, under launch_testing and `ros2 launch`. The package must be built and sourced."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from ros_harness import include

from quat_filters.filters import FILTERS

ROOT = Path(__file__).parents[2]


def test_each_filter_has_a_launch_file():
    assert len(FILTERS) == 11
    for name in FILTERS:
        assert f'filter_launch("{name}")' in (ROOT / "launch" / f"{name}.launch.py").read_text()


def inputs_of(rig, name, namespace=""):
    """Wait for a node, and return the topics of its Imu subscriptions, below the rig's namespace."""
    own = rig.node.get_namespace()
    rig.wait(lambda: (name, own + namespace) in rig.node.get_node_names_and_namespaces())

    def topics():
        found = rig.node.get_subscriber_names_and_types_by_node(name, own + namespace)
        return [topic.removeprefix(own) for topic, _ in found if topic.endswith("raw")]

    rig.wait(topics)
    return topics()


def test_a_second_filter_does_not_take_the_first_ones_arguments(launch, rig):
    first = include(node_name="first", imu_topic="left/raw", namespace="arm", config_file="rover")
    launch(first + include("madgwick") + include(node_name="third", imu_topic="left/raw"))
    assert inputs_of(rig, "first", "/arm") == ["/arm/left/raw"]
    assert inputs_of(rig, "attitude_filter") == ["/imu/data_raw"]
    assert inputs_of(rig, "third") == ["/left/raw"]
    assert [rig.parameter(node, "vehicle") for node in ("arm/first", "attitude_filter")] == ["ground", "generic"]


def test_a_parents_namespace_counts_once_and_its_arguments_stay_its_own(launch, rig):
    own = '<arg name="namespace"/><arg name="imu_topic" default="own/raw"/>'
    after = '<arg name="node_name" default="lidar"/><log message="after: $(var imu_topic) $(var node_name)"/>'
    launch(f'{own}<push-ros-namespace namespace="$(var namespace)"/>{include()}{after}', "namespace:=robot")
    assert inputs_of(rig, "attitude_filter", "/robot") == ["/robot/own/raw"]
    rig.says("after: own/raw lidar")


def test_a_renamed_node_keeps_the_packages_config(launch, rig):
    launch(include("gnss_attitude", node_name="heading"))
    assert rig.parameter("heading", "base_frame") == "base_link"
    assert "nothing for this node" not in rig.log


def test_without_robot_localization_no_node_is_started(built, launch, rig):
    if "robot_localization" in built:
        pytest.skip("robot_localization is installed")
    assert launch(include("navigation")).wait(60) == 1
    assert "needs robot_localization" in rig.log
    assert "process started" not in rig.log


def test_show_args_lists_the_arguments(built, rig):
    assert rig.run("node_programs.ros2", ["launch", "quat_filters", "eskf.launch.py", "--show-args"]).wait(60) == 0
    assert all(f"'{name}':" in rig.log for name in ("namespace", "config_file", "wheel_topic", "pose_topic"))


@pytest.mark.parametrize("name", [*FILTERS, "gnss_attitude"])
def test_the_launch_file_tracks_a_known_motion(built, name, tmp_path):
    path = os.pathsep.join([str(ROOT / "test" / "support"), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHONPATH": path, "ROS_LOG_DIR": str(tmp_path), "LAUNCH_FILE": name}
    command = [sys.executable, "-m", "launch_testing.launch_test", str(Path(__file__).with_name("launch_cases.py"))]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stderr.count("Ran 1 test") == 2  # the motion, and the exit code
