"""After `quat-filters compile` the node runs compiled code. It never compiles by itself."""

import pytest
from ros_harness import claims, field, imu, nine_axes, require, yaw

from quat_filters.cli.main import main
from quat_filters.numerics import can_compile

require("rclpy")
pytestmark = pytest.mark.skipif(not can_compile(), reason="it needs Numba")


def test_with_an_empty_cache_it_is_plain_python(rig, tmp_path):
    rig.environment = {"QUAT_FILTERS_NUMBA": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    rig.start(use_mag=False)
    rig.says("as plain Python")
    assert claims(rig.feed(imu(k / 50) for k in range(50))[-1])
    assert not list(tmp_path.rglob("*.nbc"))


def test_all_of_the_node_works_on_compiled_code(rig, tmp_path):
    from std_srvs.srv import Trigger

    assert main(["compile"]) == 0
    rig.environment, file = {}, tmp_path / "state.yaml"
    rig.start(("imu/mag", field(0)), state_file=str(file), remove_gyro_bias=True, publish_debug_topics=True)
    rig.says("as compiled code")
    assert yaw(rig.feed(nine_axes(6))[-1]) == pytest.approx(90, abs=1)
    assert rig.change("use_mag", True).successful
    assert rig.call(Trigger, "reset", Trigger.Request()).success
    assert claims(rig.feed(nine_axes(6, start=6.0))[-1])
    rig.status("imu")
    rig.stop()
    assert "gyro_bias" in file.read_text() and "Compiling" not in rig.log
