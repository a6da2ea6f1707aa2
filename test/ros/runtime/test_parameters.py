"""Parameters of attitude_filter_node, at the start and while it runs."""

# ruff: noqa: E402

import math

import numpy as np
import pytest
import yaml
from ros_harness import field, imu, nine_axes, require, yaw

require("rclpy")

from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python

# Every parameter that imu_filter_madgwick has.
MADGWICK_FILE = """
{key}:
  ros__parameters:
    stateless: false
    use_mag: true
    publish_tf: false
    reverse_tf: false
    fixed_frame: "odom"
    constant_dt: 0.0
    publish_debug_topics: false
    remove_gravity_vector: false
    world_frame: "enu"
    yaw_offset: 0.0
    declination: 0.17453293
    gain: 0.1
    zeta: 0.0
    mag_bias_x: 0.0
    mag_bias_y: 0.00003
    mag_bias_z: 0
    orientation_stddev: 0.05
"""


def test_a_file_for_imu_filter_madgwick_works(rig, tmp_path):
    (file := tmp_path / "imu_filter.yaml").write_text(MADGWICK_FILE.format(key="/**"))
    rig.start(("imu/mag", field(0)), words=["--params-file", str(file)])
    fields = (("imu/mag", field(k / 100, (20e-6, 30e-6, -40e-6))) for k in range(100))
    output = rig.feed(entry for k, sent in enumerate(fields) for entry in (sent, imu(k / 100)))[-1]
    assert yaw(output) == pytest.approx(80, abs=0.5)  # magnetic north, which is 10 deg east of true north
    assert output.orientation_covariance == pytest.approx(np.eye(3).ravel() * 0.05**2)
    assert rig.change("gain", 0.2).successful
    assert rig.log.count("`gain` and `zeta` do not act on eskf") == 1
    assert "no parameter" not in rig.log


def test_a_misspelt_name_and_a_file_for_another_node_are_pointed_out(rig, tmp_path):
    (file := tmp_path / "imu_filter.yaml").write_text(MADGWICK_FILE.format(key="imu_filter"))
    rig.start(words=["--params-file", str(file)], _use_mag=False)
    rig.says("WARN", "'_use_mag'", "Did you mean 'use_mag'?")
    rig.says("WARN", str(file), "nothing for this node")
    assert len(rig.feed([imu(0)])) == 1


def test_gains_change_at_run_time_and_the_rest_is_read_only(rig):
    rig.start(filter="madgwick", use_mag=False, gain=0)
    request = DescribeParameters.Request(names=["gain", "world_frame"])
    gain, world_frame = rig.call(DescribeParameters, "describe_parameters", request).descriptors
    assert (gain.read_only, world_frame.read_only) == (False, True)
    assert (gain.floating_point_range[0].from_value, gain.floating_point_range[0].to_value) == (0, 1)
    assert "enu, ned, nwu" in world_frame.additional_constraints

    def roll_after_a_lean(start):
        outputs = rig.feed(imu(start + k / 100, accel=(0, 1.0 if k else 0.0, 9.76)) for k in range(50))
        return 2 * math.asin(outputs[-1].orientation.x)

    assert roll_after_a_lean(0.0) == pytest.approx(0, abs=1e-9)
    for name, value in (("gain", 5), ("gain", -0.1), ("gain", "fast"), ("gain", None), ("world_frame", "ned")):
        result = rig.change(name, value)
        assert not result.successful
        assert name in result.reason
    assert rig.change("gain", 1).successful
    assert roll_after_a_lean(0.5) == pytest.approx(math.atan2(1.0, 9.76), abs=0.01)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["-p", "filter:=magdwick"], ["Did you mean 'madgwick'?", "eskf"]),
        (["-p", "world_frame:=up"], ["world_frame", "enu, ned, nwu"]),
        (["-p", "mounting:=[0, 0, 1.57]"], ["[0.0, 0.0, 1.57]"]),
        (["-p", "qos_overrides.NAMESPACE/imu/data.publisher.reliability:=good"], ["imu/data", "best_effort"]),
        (["-r", "imu/data_raw:=imu/data"], ["both an input and the output"]),
        (["--params-file", "absent.yaml"], ["absent.yaml"]),
    ],
    ids=["filter", "choice", "mixed list", "qos", "feedback", "file"],
)
def test_a_wrong_setting_stops_start_up_with_the_remedy(rig, words, expected):
    process = rig.spawn(words=[word.replace("NAMESPACE", rig.node.get_namespace()) for word in words])
    assert process.wait(60) == 2
    assert all(text in rig.log for text in expected), rig.log


def test_use_mag_changes_at_run_time(rig):
    rig.start(use_mag=False)
    assert yaw(rig.feed([imu(0)])[0]) == pytest.approx(0, abs=0.01)
    rig.offer("imu/mag", field(0))
    assert rig.change("use_mag", True).successful
    rig.connect()
    assert yaw(rig.feed(nine_axes(2, start=0.01))[-1]) == pytest.approx(90, abs=1)
    assert rig.change("use_mag", False).successful
    assert yaw(rig.feed(nine_axes(2, (0.0, 20e-6, -40e-6), start=2.01))[-1]) == pytest.approx(90, abs=1)
    assert "afresh" not in rig.log


def test_a_restart_from_a_dump_has_the_same_parameters_and_outputs(rig, tmp_path):
    def dump():
        names = rig.call(ListParameters, "list_parameters", ListParameters.Request()).result.names
        values = rig.call(GetParameters, "get_parameters", GetParameters.Request(names=names)).values
        listed = [list(each.double_array_value) or parameter_value_to_python(each) for each in values]
        return yaml.safe_dump({"/**": {"ros__parameters": dict(zip(names, listed, strict=True))}})

    rig.start(("imu/mag", field(0)), vehicle="ground", mag_mounting=[0.0, 0.0, 1e-5])
    assert rig.change("mag_bias_y", 1e-5).successful
    (file := tmp_path / "dump.yaml").write_text(dump())
    before = rig.feed(nine_axes(1))
    rig.stop()
    rig.start(words=["--params-file", str(file)])
    assert dump() == file.read_text()
    assert rig.feed(nine_axes(1)) == before
    assert "do not act" not in rig.log
    assert np.isnan(yaml.safe_load(file.read_text())["/**"]["ros__parameters"]["mounting"]).all()
