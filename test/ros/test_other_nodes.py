"""gnss_attitude_node, sensor_sim_node and the demo."""

# ruff: noqa: E402

import math
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ros_harness import angles, isolate, message, numbers, require

require("rclpy")

from geometry_msgs.msg import QuaternionStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, MagneticField


def fix(t, east=0.0, north=0.0, up=0.0, frame="gps", status=2):
    """On the equator, a radian is WGS 84's semi-major axis eastward, and b^2 / a northward."""
    place = {"latitude": math.degrees(north / 6335439.327), "longitude": 10 + math.degrees(east / 6378137.0)}
    return message("sensor_msgs/NavSatFix", t, frame, altitude=up, status__status=status, **place)


def start_antennas(rig, topics, **parameters):
    attitudes = rig.listen("gnss/attitude", Imu)
    for topic in topics:
        rig.offer(topic, fix(0))
    rig.spawn("gnss_attitude_node", antennas=topics, **parameters)
    rig.connect()
    return attitudes


def test_two_antennas_give_a_heading_and_bad_epochs_do_not(rig):
    attitudes = start_antennas(rig, ["rear", "front"], positions=[0, 0, 0, 2, 0, 0])
    for t, front in enumerate(
        [fix(0, north=2.0, status=-1), fix(1, north=3.0), fix(2.5, north=2.0), fix(3, north=2.0)]
    ):
        rig.send("rear", fix(t))
        rig.send("front", front)
    rig.wait(lambda: attitudes)
    assert attitudes[0].header == message("sensor_msgs/Imu", 3, "base_link").header
    assert angles(attitudes[0].orientation) == pytest.approx([0, 0, 90], abs=1e-3)
    assert attitudes[0].orientation_covariance[::4] == pytest.approx([1000, 1000, 2 * 0.02**2 / 2**2], rel=1e-3)
    rig.says("3.00 m apart, not 2.00 m")
    assert rig.status("attitude", lambda status: status["accepted"] == "1")["rejected"] == "1"


def test_three_antennas_from_tf_give_the_whole_attitude(rig):
    require("tf2_ros")
    from tf2_ros import StaticTransformBroadcaster

    places = {"a": (0, 0, 0), "b": (1, 0, 0), "c": (0, 1, 0)}
    fields = [{"child_frame_id": name, "transform__translation": place} for name, place in places.items()]
    links = [message("geometry_msgs/TransformStamped", 0, "base_link", **each) for each in fields]
    StaticTransformBroadcaster(rig.node).sendTransform(links)
    attitudes = start_antennas(rig, list(places))

    def is_whole():  # facing north and rolled by 30 deg
        t = len(sent)
        sent.append(t)
        rig.send("a", fix(t, frame="a"))
        rig.send("b", fix(t, north=1.0, frame="b"))
        rig.send("c", fix(t, east=-math.sqrt(0.75), up=0.5, frame="c"))
        return attitudes and attitudes[-1].orientation_covariance[0] < 1

    sent = []
    rig.wait(is_whole)
    assert angles(attitudes[-1].orientation) == pytest.approx([30, 0, 90], abs=1e-3)


@pytest.mark.parametrize(
    ("executable", "parameters", "expected"),
    [
        ("gnss_attitude_node", {"positions": [0.0, 1.0]}, "must be 6 numbers"),
        ("sensor_sim_node", {"scenario": "hovver"}, "Did you mean 'hover'?"),
    ],
)
def test_a_wrong_parameter_stops_start_up(rig, executable, parameters, expected):
    assert rig.spawn(executable, **parameters).wait(60) == 2
    assert expected in rig.log


def test_the_simulator_plays_a_scenario_with_its_truth(rig):
    kinds = {"imu/mag": MagneticField, "airspeed": Odometry, "/clock": Clock}
    kinds |= {"ground_truth/attitude": QuaternionStamped, "imu/data_raw": Imu}
    fields, speeds, clock, truth, samples = (rig.listen(topic, kind) for topic, kind in kinds.items())
    rig.spawn("sensor_sim_node", scenario="coordinated_turn", duration=2, speed=10, publish_clock=True)
    rig.wait(lambda: len(samples) == len(truth) == 200 and fields and speeds and clock)
    assert rig.process.wait(60) == 0
    assert [each.header for each in samples] == [each.header for each in truth]
    assert np.mean([numbers(each.linear_acceleration) for each in samples], axis=0) == pytest.approx(
        [0, 0, 9.8], abs=0.1
    )
    assert speeds[-1].twist.twist.linear.x == pytest.approx(79.5, abs=0.5)


@pytest.mark.parametrize("has_ros", [True, False])
def test_the_demo_prints_a_small_error(tmp_path, has_ros):
    isolate()
    hide = "" if has_ros else "sys.modules['rclpy'] = None; "
    program = f"import sys; {hide}from quat_filters.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "demo", "--duration", "15"]
    environment = os.environ | {"ROS_LOG_DIR": str(tmp_path)}
    options = {"cwd": Path(__file__).parents[2], "env": environment, "timeout": 120}
    done = subprocess.run(command, capture_output=True, text=True, check=True, **options)
    assert "1500 samples in, 1500 out" in done.stdout
    assert ("over DDS" in done.stdout, "replays offline" in done.stderr) == (has_ros, not has_ros)
    assert float(re.search(r"total ([\d.]+) deg", done.stdout)[1]) < 3
