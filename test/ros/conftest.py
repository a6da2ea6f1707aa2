import pytest
from ros_harness import Rig, isolate, require


@pytest.fixture(scope="session")
def context():
    require("rclpy")
    import rclpy

    isolate()
    made = rclpy.Context()
    rclpy.init(args=[], context=made)
    yield made
    rclpy.shutdown(context=made)


@pytest.fixture
def rig(context, tmp_path):
    made = Rig(context, tmp_path)
    yield made
    made.close()
    assert "Traceback" not in made.log, made.log
    assert "could not be handled" not in made.log, made.log
