"""A launch_testing test of the launch file that LAUNCH_FILE names. test_launching.py runs it."""

import itertools
import math
import os
import unittest
from pathlib import Path

import launch_testing
import numpy as np
import rclpy
import tf2_ros
from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from rclpy.time import Time
from ros_harness import Rig, angles, field, imu, message

NAME = os.environ["LAUNCH_FILE"]
NAMESPACE = f"launch_{os.getpid()}"
HAS_ANTENNAS = NAME == "gnss_attitude"
ROLL, START_YAW, RATE = math.radians(10), math.radians(30), 0.2  # It turns about the vertical, at RATE rad/s.


def generate_test_description():
    file = Path(get_package_share_directory("quat_filters")) / "launch" / f"{NAME}.launch.py"
    arguments = {"namespace": NAMESPACE, "mag_topic": "compass", "use_sim_time": "true"}
    included = IncludeLaunchDescription(PythonLaunchDescriptionSource(str(file)), launch_arguments=arguments.items())
    return LaunchDescription([included, launch_testing.actions.ReadyToTest()])


def rolled(x, y, z):
    """Take a vector from the level frame under the body into the body's."""
    return x, math.cos(ROLL) * y + math.sin(ROLL) * z, math.cos(ROLL) * z - math.sin(ROLL) * y


def fix(t, frame, east, north):
    place = {"latitude": math.degrees(north / 6335439.327), "longitude": 10 + math.degrees(east / 6378137.0)}
    return message("sensor_msgs/NavSatFix", t, frame, status__status=2, **place)


def messages_at(k):
    t = k / 100
    sine, cosine = math.sin(START_YAW + RATE * t), math.cos(START_YAW + RATE * t)
    if not HAS_ANTENNAS:
        yield "compass", field(t, rolled(20e-6 * sine, 20e-6 * cosine, -40e-6))
    elif k % 10 == 0:
        yield from [("gnss/fix", fix(t, "rear", 0, 0)), ("gnss/fix_2", fix(t, "front", cosine, sine))]
    yield imu(t, rolled(0, 0, RATE), rolled(0, 0, 9.81))


class TestRunning(unittest.TestCase):
    def test_the_message_and_the_transform_follow_the_motion(self):
        rclpy.init()
        self.addCleanup(rclpy.shutdown)
        rig = Rig(rclpy.get_default_context(), Path.cwd(), ["--ros-args", "-r", f"__ns:=/{NAMESPACE}"])
        self.addCleanup(rig.close)
        buffer = tf2_ros.Buffer()
        self.listener = tf2_ros.TransformListener(buffer, rig.node)
        if HAS_ANTENNAS:
            places = {"imu_link": (0, 0, 0), "rear": (0, 0, 0), "front": (1, 0, 0)}
            fields = [{"child_frame_id": name, "transform__translation": place} for name, place in places.items()]
            links = [message("geometry_msgs/TransformStamped", 0, "base_link", **each) for each in fields]
            tf2_ros.StaticTransformBroadcaster(rig.node).sendTransform(links)
        for entry in messages_at(0):
            rig.offer(*(entry if isinstance(entry, tuple) else ("imu/data_raw", entry)))
        rig.connect()

        steps = itertools.count()
        rig.wait(lambda: rig.feed(messages_at(next(steps))) and buffer.can_transform("odom", "imu_link", Time()))
        for k in itertools.islice(steps, 400):
            (output,) = rig.feed(messages_at(k))
        expected = np.degrees([ROLL, 0, START_YAW + RATE * k / 100])
        stamp = Time.from_msg(output.header.stamp)
        rig.wait(lambda: buffer.can_transform("odom", "imu_link", stamp))
        for quat in (output.orientation, buffer.lookup_transform("odom", "imu_link", stamp).transform.rotation):
            self.assertLess(abs((angles(quat) - expected + 180) % 360 - 180).max(), 1.0)
        self.assertEqual(len(rig.outputs), k + 1)
        self.assertEqual(rig.status("filter")["filter"], "eskf" if HAS_ANTENNAS else NAME)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_exit_code_is_zero(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
