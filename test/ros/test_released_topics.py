"""The nodes keep the topics, types, services and parameters of each release. test/release has the rest."""

# ruff: noqa: E402

from pathlib import Path

import pytest
from ros_harness import require

require("rclpy")

from geometry_msgs.msg import (
    PoseWithCovarianceStamped,
    QuaternionStamped,
    TwistStamped,
    TwistWithCovarianceStamped,
    Vector3Stamped,
)
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import ListParameters
from sensor_msgs.msg import Imu, MagneticField, NavSatFix, Temperature
from std_srvs.srv import Trigger

SURFACE = (Path(__file__).parents[1] / "release" / "surface.txt").read_text().splitlines()
PARAMETERS = {line.split()[1].rstrip(":") for line in SURFACE if line.startswith("parameter ")}


def parameters_of(rig, node):
    return set(rig.call(ListParameters, "list_parameters", ListParameters.Request(), node).result.names)


def publishes(rig, topics):
    subscriptions = [rig.node.create_subscription(kind, topic, lambda _: None, 1) for topic, kind in topics.items()]
    rig.wait(lambda: all(each.handle.get_publisher_count() for each in subscriptions))


def subscribes(rig, topics):
    for topic, kind in topics.items():
        rig.offer(topic, kind())
    rig.wait(lambda: all(rig.publishers[topic].get_subscription_count() for topic in topics))


@pytest.mark.parametrize(
    ("velocity", "attitude", "airspeed"),
    [
        (TwistStamped, Imu, Odometry),
        (TwistWithCovarianceStamped, QuaternionStamped, TwistStamped),
        (TwistStamped, PoseWithCovarianceStamped, TwistWithCovarianceStamped),
    ],
)
def test_attitude_filter_node(rig, velocity, attitude, airspeed):
    rig.spawn(publish_debug_topics=True, gyro_temperature_slope=[1e-4, 0.0, 0.0])
    subscribes(rig, {"imu/data_raw": Imu, "imu/mag": MagneticField, "imu/temperature": Temperature})
    subscribes(rig, {"gnss/fix": NavSatFix, "gnss/velocity": velocity, "gnss/attitude": attitude, "airspeed": airspeed})
    subscribes(rig, {"wheel/odometry": airspeed, "external/pose": PoseWithCovarianceStamped})
    vectors = dict.fromkeys(["imu/gyro_bias", "imu/rpy/filtered", "imu/rpy/raw"], Vector3Stamped)
    publishes(rig, {"imu/data": Imu, "/diagnostics": rig.diagnostics_type, **vectors})
    assert rig.call(Trigger, "reset", Trigger.Request()).success
    in_use = {name for name in PARAMETERS if "." not in name or name.startswith("eskf.")} - {"euler_step"}
    assert in_use - parameters_of(rig, "attitude_filter") == set()


def test_gnss_attitude_node(rig):
    rig.spawn("gnss_attitude_node", positions=[0.0, 0.0, 0.0, 1.0, 0.0, 0.0])
    subscribes(rig, {"gnss/fix": NavSatFix, "gnss/fix_2": NavSatFix})
    publishes(rig, {"gnss/attitude": Imu})
    released = {"antennas", "positions", "base_frame", "baseline_tolerance", "epoch_tolerance", "position_stddev"}
    assert parameters_of(rig, "gnss_attitude") >= released


def test_sensor_sim_node(rig):
    rig.spawn("sensor_sim_node")
    publishes(rig, {"imu/data_raw": Imu, "imu/mag": MagneticField, "ground_truth/attitude": QuaternionStamped})
    assert parameters_of(rig, "sensor_sim") >= {"scenario", "duration", "rate", "seed", "speed", "publish_clock"}
