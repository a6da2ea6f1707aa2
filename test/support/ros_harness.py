"""Run a node as a real process, and talk to it over real DDS on loopback. Every wait is on a condition."""

import contextlib
import importlib.util
import math
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from quat_filters.ros.demo.loopback import child_node, keep_on_loopback, parameter_arguments, private_arguments

PATIENCE = 60.0  # s; only a failure waits this long
START = 1_700_000_000  # s, the first stamp
LEVEL = (0.0, 0.0, 9.81)
STILL = (0.0, 0.0, 0.0)
FACING_EAST = (0.0, 20e-6, -40e-6)
FACING_NORTH = (20e-6, 0.0, -40e-6)

_LIFETIME = 240  # s, after which a child ends itself even if the tests have been killed
_IN_FLIGHT = 100


def has(module):
    return importlib.util.find_spec(module) is not None


def lack(reason):
    """Skip for want of a part of ROS; with QUAT_FILTERS_REQUIRE_ROS=1, fail."""
    if os.environ.get("QUAT_FILTERS_REQUIRE_ROS") == "1":
        pytest.fail(f"{reason}, and QUAT_FILTERS_REQUIRE_ROS is set", pytrace=False)
    pytest.skip(reason, allow_module_level=True)


def require(*modules):
    for module in modules:
        if not has(module):
            lack(f"ROS 2's {module} is not installed")


def isolate():
    """Keep DDS on loopback, in a domain that a robot on this machine is unlikely to use."""
    keep_on_loopback()
    os.environ["ROS_DOMAIN_ID"] = str(80 + os.getpid() % 20)


def limit_lifetime():
    signal.alarm(_LIFETIME)


def message(kind, t=None, frame="imu_link", **fields):
    """Make a message such as "sensor_msgs/Imu", stamped `t` after START. `a__b=(x, y, z)` sets its a.b."""
    from quat_filters.ros.demo.playback import assign, stamp_after
    from quat_filters.ros.runtime.topics import message_class

    made = message_class(kind.replace("/", "/msg/"))()
    made.header.frame_id = frame
    if t is not None:
        made.header.stamp = stamp_after(START * 10**9, t)
    for path, value in fields.items():
        *parents, name = path.split("__")
        target = made
        for parent in parents:
            target = getattr(target, parent)
        if hasattr(getattr(target, name), "x"):
            assign(getattr(target, name), value)
        else:
            setattr(target, name, np.ravel(value).astype(float) if "covariance" in name else value)
    return made


def imu(t, gyro=STILL, accel=LEVEL, **fields):
    return message("sensor_msgs/Imu", t, angular_velocity=gyro, linear_acceleration=accel, **fields)


def field(t, vector=FACING_EAST, **fields):
    return message("sensor_msgs/MagneticField", t, magnetic_field=vector, **fields)


def nine_axes(seconds, vector=FACING_NORTH, start=0.0, lead=0.0):
    for t in start + np.arange(0, seconds, 0.01):
        yield "imu/mag", field(t + lead, vector)
        yield imu(t)


def seattle(t):
    """A fix where the declination is 15 deg east."""
    place = {"latitude": 47.6, "longitude": -122.3, "position_covariance": np.eye(3)}
    return "gnss/fix", message("sensor_msgs/NavSatFix", t, "gps", status__status=0, **place)


def config(name):
    """Return the arguments that load one of the package's parameter files."""
    return ["--params-file", str(Path(__file__).parents[2] / "config" / f"{name}.yaml")]


def include(name="eskf", **arguments):
    given = "".join(f'<arg name="{key}" value="{value}"/>' for key, value in arguments.items())
    return f'<include file="$(find-pkg-share quat_filters)/launch/{name}.launch.py">{given}</include>'


def numbers(value):
    return np.array([getattr(value, axis) for axis in "xyzw" if hasattr(value, axis)])


def about_z(degrees):
    return 0.0, 0.0, math.sin(math.radians(degrees) / 2), math.cos(math.radians(degrees) / 2)


def angles(quat):
    """Return roll, pitch and yaw in degrees, by the textbook formulas."""
    x, y, z, w = numbers(quat)
    roll = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    yaw = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    return np.degrees([roll, math.asin(2 * (w * y - z * x)), yaw])


def yaw(output):
    return angles(output.orientation)[2]


def claims(output):
    return output.orientation_covariance[0] != -1


class Rig:
    """A node under test, and a probe in its namespace. Make the probe's topics first, then start and connect."""

    def __init__(self, context, folder, arguments=None):
        import rclpy
        from diagnostic_msgs.msg import DiagnosticArray
        from rclpy.executors import SingleThreadedExecutor
        from sensor_msgs.msg import Imu

        self.arguments = private_arguments() if arguments is None else arguments
        self.node = rclpy.create_node("probe", context=context, cli_args=self.arguments)
        self.process = None
        self.publishers = {}
        self.environment = {"QUAT_FILTERS_NUMBA": "0"}  # Or else it would matter what earlier tests have compiled.
        self.outputs = self.listen("imu/data", Imu)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._stack = contextlib.ExitStack()
        self._log = folder / "log"
        self._log.write_text("")
        self.diagnostics_type = DiagnosticArray
        self._statuses = None
        self._sent = 0

    def close(self):
        self._stack.close()
        self._executor.shutdown()
        self.node.destroy_node()

    def listen(self, topic, kind):
        heard = []
        self.node.create_subscription(kind, topic, lambda received: heard.append(received), 2000)
        return heard

    def offer(self, topic, example, *, best_effort=False):
        from rclpy.qos import QoSProfile, ReliabilityPolicy

        reliability = ReliabilityPolicy.BEST_EFFORT if best_effort else ReliabilityPolicy.RELIABLE
        quality = QoSProfile(depth=2000, reliability=reliability)
        self.publishers[topic] = self.node.create_publisher(type(example), topic, quality)

    def spawn(self, executable="attitude_filter_node", words=(), **parameters):
        """Start one of the package's nodes, or a module that is named in full."""
        package = "" if "." in executable else f"quat_filters.ros.{'demo.' * (executable == 'sensor_sim_node')}"
        return self.run(package + executable, [*self.arguments, *words, *parameter_arguments(parameters)])

    def run(self, module, arguments):
        log = self._stack.enter_context(self._log.open("a"))
        options = {"stdout": log, "stderr": subprocess.STDOUT, "preexec_fn": limit_lifetime}
        options["env"] = {"ROS_LOG_DIR": str(self._log.parent), "RCUTILS_COLORIZED_OUTPUT": "0", **self.environment}
        self.process = self._stack.enter_context(child_node(module, arguments, cwd=Path(__file__).parent, **options))
        return self.process

    def start(self, *topics, executable="attitude_filter_node", words=(), **parameters):
        """Start attitude_filter_node, with imu/data_raw and the other `topics`, which are (name, example) pairs."""
        for topic, example in (("imu/data_raw", imu(0)), *topics):
            if topic not in self.publishers:
                self.offer(topic, example)
        self.spawn(executable, words, **parameters)
        self.connect()

    def stop(self):
        """End the node as Ctrl-C does, so that another can be started in its place."""
        self.process.send_signal(signal.SIGINT)
        assert self.process.wait(PATIENCE) == 0, self.log
        self.wait(lambda: not any(each.get_subscription_count() for each in self.publishers.values()))
        self._take_all()
        self._statuses.clear()

    def connect(self):
        """Wait until both ends know of each publisher. The node says so in its diagnostics."""
        if self._statuses is None:  # The last subscription: once it hears, the node has found the others too.
            self._statuses = {}
            self.node.create_subscription(self.diagnostics_type, "/diagnostics", self._on_diagnostics, 10)

        def is_connected():
            known = {each.get("topic") for each in self._statuses.values() if each.get("publishers", "0") != "0"}
            ready = [each.topic_name in known and each.get_subscription_count() for each in self.publishers.values()]
            return self._statuses and all(ready)

        self.wait(is_connected)

    def send(self, topic, sent):
        self.publishers[topic].publish(sent)

    def feed(self, messages, *, answered=True):
        """Publish Imu messages and (topic, message) pairs. Return the outputs, once each Imu has had its own."""
        first = len(self.outputs)
        for entry in messages:
            topic, sent = entry if isinstance(entry, tuple) else ("imu/data_raw", entry)
            self.send(topic, sent)
            if topic == "imu/data_raw" and answered:
                self._sent += 1
                self.wait(lambda: len(self.outputs) > self._sent - _IN_FLIGHT)
        self.wait(lambda: len(self.outputs) >= self._sent)
        return self.outputs[first:]

    def status(self, name, where=lambda _: True):
        """Wait for a status on /diagnostics that meets a condition. It has its values, `level` and `message`."""
        self.wait(lambda: name in self._statuses and where(self._statuses[name]))
        return self._statuses[name]

    def call(self, kind, service, request, node="attitude_filter"):
        client = self.node.create_client(kind, f"{node}/{service}")
        self.wait(client.service_is_ready)
        future = client.call_async(request)
        self.wait(future.done)
        return future.result()

    def parameter(self, node, name):
        from rcl_interfaces.srv import GetParameters
        from rclpy.parameter import parameter_value_to_python

        (value,) = self.call(GetParameters, "get_parameters", GetParameters.Request(names=[name]), node).values
        return parameter_value_to_python(value)

    def change(self, name, value):
        """Set a parameter, and return the node's verdict."""
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(SetParameters, "set_parameters", request).results[0]

    @property
    def log(self):
        return self._log.read_text()

    def says(self, *words):
        """Wait for a line of the log that has all these words."""
        self.wait(lambda: any(all(word in line for word in words) for line in self.log.splitlines()))

    def resolved(self, topic):
        return self.node.resolve_topic_name(topic)

    def wait(self, is_done):
        end = time.monotonic() + PATIENCE
        while not is_done():
            has_failed = self.process is not None and self.process.poll()
            assert not has_failed or is_done(), f"The node ended with {self.process.returncode}:\n{self.log}"
            assert time.monotonic() < end, f"The wait timed out. The node's log:\n{self.log}\n{self._statuses}"
            self._executor.spin_once(timeout_sec=0.05)
            self._take_all()

    def _take_all(self):
        for each in self.node.subscriptions:  # The executor would need a whole round for each message.
            while taken := each.handle.take_message(each.msg_type, False):
                each.callback(taken[0])

    def _on_diagnostics(self, array):
        for status in array.status:
            values = {pair.key: pair.value for pair in status.values}
            values |= {"level": ord(status.level), "message": status.message}
            self._statuses[status.name.partition(": ")[2]] = values
