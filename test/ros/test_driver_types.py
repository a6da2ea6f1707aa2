"""The drivers' real message types, over DDS and in a bag. Each skips where its package is not sourced."""

# ruff: noqa: E402

import os
from pathlib import Path

import numpy as np
import pytest
from driver_messages import HEADINGS, VELOCITIES, YAW, filled
from log_files import Bag
from ros_harness import START, about_z, config, has, imu, message, require, yaw

require("rclpy")

from rclpy.serialization import serialize_message
from scipy.spatial.transform import Rotation

import quat_filters as qf
from quat_filters.ros.runtime.topics import message_class

CASES = {
    f"{topic}, {name}": (topic, each)
    for topic, table in (("attitude", HEADINGS), ("velocity", VELOCITIES))
    for name, each in table.items()
}
ON_WHEELS = {"use_mag": False, "vehicle": "ground", "mounting": [0.0, 0.0, 0.0]}
each_driver = pytest.mark.parametrize(("topic", "driver"), CASES.values(), ids=CASES)


def made(driver, t, **changes):
    if not has(package := driver.kind.partition("/")[0]):
        pytest.skip(f"the driver's package {package} is not installed")
    result = filled(message_class(driver.kind)(), driver.good | changes)
    if hasattr(result, "header"):
        result.header = imu(t, frame="gps").header
    return result


def drive(topic, messages_at, seconds, start=0.0):
    for k in range(50 * seconds):
        yield imu(t := start + k / 50)
        if k % 10 == 0:
            yield from ((f"gnss/{topic}", each) for each in messages_at(t))


@each_driver
def test_in_the_node(rig, topic, driver):
    rig.start((f"gnss/{topic}", made(driver, 0)), words=config(f"gnss/{driver.config}"), **ON_WHEELS)
    outputs = rig.feed(drive(topic, lambda t: [made(driver, t, **fault) for fault in driver.faults], 1))
    assert yaw(outputs[-1]) == pytest.approx(0, abs=0.1)
    assert yaw(rig.feed(drive(topic, lambda t: [made(driver, t)], 5, start=1))[-1]) == pytest.approx(YAW, abs=2)
    assert rig.status(topic, lambda status: status["accepted"] == "25")["rejected"] == str(5 * len(driver.faults))
    assert "stamp" not in rig.log


@each_driver
def test_in_a_bag(tmp_path, topic, driver):
    typesys, bag = pytest.importorskip("rosbags.typesys"), Bag()
    made(driver, 0)
    package = driver.kind.partition("/")[0]
    for prefix in os.environ["AMENT_PREFIX_PATH"].split(os.pathsep):
        for file in Path(prefix, "share", package, "msg").glob("*.msg"):
            bag.store.register(typesys.get_types_from_msg(file.read_text(), f"{package}/msg/{file.stem}"))
    for stamp in range(0, 5 * 10**9, 2 * 10**7):
        bag.add("/imu", START * 10**9 + stamp, bag.imu(START * 10**9 + stamp, gyro=(0, 0, 1e-5)))
        if stamp % (2 * 10**8) == 0:
            sent = bag.store.deserialize_cdr(serialize_message(made(driver, stamp * 1e-9)), driver.kind)
            bag.add("/receiver", START * 10**9 + stamp + 1, sent)
    recording = qf.load(bag.write(tmp_path))
    assert topic in [source.name.lower() for source in recording.streams]
    quat = qf.estimate(recording, **ON_WHEELS).quat[-1]
    assert Rotation.from_quat(quat).as_euler("xyz", degrees=True)[2] == pytest.approx(YAW, abs=2)


def odometry(t, compass, variance=0.1):
    fields = {"pose__pose__orientation": about_z(compass), "pose__covariance": np.eye(6) * variance}
    return message(
        "nav_msgs/Odometry", t, "earth", child_frame_id="base_link", twist__covariance=np.eye(6) / 100, **fields
    )


def test_one_um982_topic_serves_both_inputs(rig):
    rules = ["-r", "gnss/attitude:=gnss/utmpos", "-r", "gnss/velocity:=gnss/utmpos"]
    rig.start(("gnss/utmpos", odometry(0, 0)), words=[*config("gnss/um982"), *rules], use_mag=False)
    rig.wait(lambda: rig.publishers["gnss/utmpos"].get_subscription_count() == 2)
    rig.feed(drive("utmpos", lambda t: [odometry(t, 0)], 1))  # Without a solution, it sends zeros.
    assert yaw(rig.feed(drive("utmpos", lambda t: [odometry(t, 30)], 3, start=1))[-1]) == pytest.approx(YAW, abs=0.5)
    assert rig.status("attitude", lambda status: status["accepted"] == "15")["rejected"] == "5"
    rig.status("velocity", lambda status: status["accepted"] == "20")

    rig.feed(drive("utmpos", lambda t: [odometry(t, YAW, 1e-4)], 1, start=4))
    rig.says("WARN", "twist is in its child frame")


def test_a_um982s_imu_is_a_compass_heading(rig):
    def heading(t):
        return imu(t, frame="gps", orientation=about_z(30), orientation_covariance=np.diag([-1, -1, 0.05]))

    rig.start(("gnss/attitude", heading(0)), words=config("gnss/um982"), use_mag=False)
    assert yaw(rig.feed(drive("attitude", lambda t: [heading(t)], 3))[-1]) == pytest.approx(YAW, abs=0.5)


def test_a_package_that_is_missing_is_named(rig):
    driver = HEADINGS["HDT"]
    rig.node.create_publisher(type(made(driver, 0)), "gnss/attitude", 1)
    rig.start(executable="node_programs.without_nmea_msgs", use_mag=False)
    rig.says("WARN", "Install the package nmea_msgs")
    assert len(rig.feed([imu(0)])) == 1
