import math
import sys

import pytest

from quat_filters.errors import InputError, InputWarning
from quat_filters.robot.config import read_config, write_config

yaml = pytest.importorskip("yaml")

BODY = "    gain: 1e-5  # at 25 \u00b0C\n    use_mag: false\n    fixed_frame: on\n"
NODE = "imu_filter:\n  ros__parameters:\n" + BODY
VALUES = {"gain": 1e-5, "use_mag": False, "fixed_frame": "on"}
EKF = "ekf_node:\n  ros__parameters:\n    frequency: 30.0\n    publish_tf: true\n"
LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}1]\n" for n in range(9))


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "robot.yaml").write_bytes(text.encode(encoding))
    return read_config(tmp_path / "robot.yaml")


@pytest.mark.parametrize(
    "text",
    [
        NODE,
        BODY,
        NODE.replace("imu_filter", "/**"),
        NODE.replace("  ", "\t"),
        NODE.replace("    ", "\t", 1),
        "---\n\n" + NODE.replace("\n", "\r\n\r\n"),
        NODE + "    use_sim_time: true\n    qos_overrides:\n      /imu/data:\n        publisher: {depth: 5}\n",
        "robot:\n any_name:\n  ros__parameters:\n" + BODY,
        EKF + NODE,
        EKF + NODE.replace("imu_filter", "ahrs"),
        "/**:\n  ros__parameters:\n    gain: 0.5\n" + NODE,
    ],
)
def test_each_form_gives_the_same_values(tmp_path, text):
    assert read(tmp_path, text) == VALUES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_each_encoding_gives_the_same_values(tmp_path, encoding):
    assert read(tmp_path, NODE, encoding) == VALUES


@pytest.mark.parametrize(
    "text", [NODE.replace("gain", "Gain"), NODE.replace("1e-5", "0,00001"), "Our robot\n" + NODE, NODE + "    ze"]
)
def test_what_ros_would_not_read_is_read_with_a_warning(tmp_path, text):
    with pytest.warns(InputWarning, match="A ROS node"):
        assert read(tmp_path, text) == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("use_mga: false", "robot.yaml.*Did you mean 'use_mag'"),
        ("gain: 7", "from 0 to 1"),
        ("gain: [1", "line 1"),
        ("- 1", "no parameter file"),
        ("gain: !!python/name:math.pi", "not allowed"),
        (NODE + "  zeta: 0.1\n", "outside"),
        ("gain: " + "[" * 5000, "nesting"),
        ("gain: &loop [*loop]", "no anchor"),
        (LAUGHS, "limit of 50000 values"),
        ("#" * (2 << 20), "limit of 1 MiB"),
    ],
    ids=lambda text: text[:12],
)
def test_a_wrong_file_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_written_file_has_the_types_that_ros_needs(tmp_path):
    values = {"gain": 1, "gyro_bias": (1e-5, 0, 0), "fixed_frame": "1", "declination": None}
    write_config(tmp_path / "out.yaml", values, "From a log called\ngain: 0")
    written = yaml.safe_load((tmp_path / "out.yaml").read_text())["/**"]["ros__parameters"]
    assert math.isnan(written.pop("declination"))
    assert repr(written) == "{'gain': 1.0, 'gyro_bias': [1e-05, 0.0, 0.0], 'fixed_frame': '1'}"
    assert read_config(tmp_path / "out.yaml").items() > written.items()


@pytest.mark.parametrize("text", ['a"b\\', "# no comment: [", "two\nlines\x00\u2028", "gr\u00fcn \U0001f916", "true"])
def test_written_text_stays_text(tmp_path, text):
    write_config(tmp_path / "out.yaml", {"fixed_frame": text, "use_mag": False, "mag_bias_x": -1e22})
    written = yaml.safe_load((tmp_path / "out.yaml").read_text("utf-8"))["/**"]["ros__parameters"]
    assert written == {"fixed_frame": text, "use_mag": False, "mag_bias_x": -1e22}


def test_standard_deviations_stand_beside_their_values_and_need_no_pyyaml(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "yaml", None)
    values = {"gnss_delay": 0.25, "mounting": (0, 0.5, 3)}
    write_config(tmp_path / "out.yaml", values, stddevs={"gnss_delay": 0.01234, "mounting": (0.001, 0.002, 0.03)})
    lines = (tmp_path / "out.yaml").read_text().splitlines()
    assert "    gnss_delay: 0.25  # standard deviation 0.012" in lines
    assert "    mounting: [0.0, 0.5, 3.0]  # standard deviation 0.001, 0.002, 0.03" in lines
