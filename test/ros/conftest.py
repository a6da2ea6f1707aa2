import pytest
from ros_harness import Rig, isolate, lack, require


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


@pytest.fixture
def built():
    require("launch_ros", "launch_testing", "ros2launch", "tf2_ros")
    from ament_index_python import get_packages_with_prefixes

    if "quat_filters" not in get_packages_with_prefixes():
        lack("quat_filters has not been built with colcon and sourced")
    isolate()
    return get_packages_with_prefixes()


@pytest.fixture
def launch(built, rig, tmp_path):
    """Give a function that runs a user's launch file, in XML, under the rig's namespace."""

    def start(body, *arguments):
        space = f'<push-ros-namespace namespace="{rig.node.get_namespace()}"/>'
        (file := tmp_path / "robot.launch.xml").write_text(f"<launch>{space}{body}</launch>")
        return rig.run("node_programs.ros2", ["launch", "--noninteractive", str(file), *arguments])

    return start
