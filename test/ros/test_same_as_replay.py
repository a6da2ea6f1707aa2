"""The running node gives one output for each Imu, with the numbers of the offline replay."""

# ruff: noqa: E402

import dataclasses
import itertools

import numpy as np
import pytest
from log_files import Bag, rocking
from ros_harness import START, claims, numbers, require

require("rclpy")

from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Imu

import quat_filters as qf
from quat_filters import simulation
from quat_filters.robot.messages import TOPICS
from quat_filters.ros.demo.playback import Player, stamp_after
from quat_filters.ros.runtime.topics import message_class


@pytest.fixture(autouse=True)
def no_compiling(monkeypatch):
    monkeypatch.setenv("QUAT_FILTERS_NUMBA", "0")


def assert_same(outputs, result):
    assert len(outputs) == len(result.t)
    quat = [numbers(output.orientation) if claims(output) else [np.nan] * 4 for output in outputs]
    covariance = [output.orientation_covariance if claims(output) else [np.nan] * 9 for output in outputs]
    assert np.isfinite(result.quat[-1]).all()
    np.testing.assert_allclose(quat, result.quat, rtol=0, atol=1e-9)
    np.testing.assert_allclose(covariance, result.covariance.reshape(-1, 9), rtol=1e-9, atol=1e-15)


def test_a_real_bag(shared, rig):
    highlevel = pytest.importorskip("rosbags.highlevel")
    typesys = pytest.importorskip("rosbags.typesys")
    path = shared / "logs" / "bags" / "husky_gnss.bag"
    recording = qf.load(path)
    topics = {name: TOPICS[source] for source, name in recording.origin.names.items()}
    store, messages = typesys.get_typestore(typesys.Stores.LATEST), []
    with highlevel.AnyReader([path]) as reader:
        for connection, _, data in reader.messages([each for each in reader.connections if each.topic in topics]):
            cdr = bytes(store.ros1_to_cdr(data, connection.msgtype))
            messages.append((topics[connection.topic], deserialize_message(cdr, message_class(connection.msgtype))))
    # With the mounting and the vehicle, the fixes steer the heading, so their order matters too.
    parameters = {"use_mag": False, "vehicle": "ground", "mounting": [np.pi / 2, 0.0, -np.pi / 2]}
    rig.start(*dict(messages).items(), **parameters)
    assert "gnss/fix" in rig.publishers
    assert_same(rig.feed(messages), qf.estimate(recording, **parameters))


def test_every_input_behind_a_backlog(rig):
    sensors = simulation.Sensors(
        simulation.Triad(2e-4),
        simulation.Triad(2e-3),
        simulation.Magnetometer(simulation.Triad(4e-8), rate=32.0),
        simulation.Gnss(rate=8.0, heading_stddev=0.01),
        simulation.Airspeed(rate=16.0),
    )
    # At these rates every time is exact both as a float and as a stamp.
    recording = simulation.simulate(simulation.ground_vehicle(), sensors, duration=16, rate=64)
    player = Player(rig.node, recording)
    rig.publishers = {TOPICS[source]: publisher for source, publisher in player.publishers.items()}
    rig.start(**recording.defaults)

    def burst(entries):  # Ready-made bytes go out many times faster than the node can take them.
        made = [(source, player.message(source, row, stamp_after(START * 10**9, t))) for t, source, row in entries]
        return [(TOPICS[source], serialize_message(sent)) for source, sent in made]

    for _, entries in itertools.groupby(player.schedule(), key=lambda entry: int(entry[0])):
        rig.feed(burst(entries))

    streams = {source: dataclasses.replace(each, t=each.t + START) for source, each in recording.streams.items()}
    assert_same(rig.outputs, qf.estimate(dataclasses.replace(recording, t=recording.t + START, streams=streams)))


@pytest.mark.parametrize(
    "parameters",
    [
        {"mounting": [0.0, 0.0, 1.0], "output_rate": 20, "remove_gyro_bias": True, "remove_gravity_vector": True},
        {"base_frame": "base_link"},
    ],
    ids=["corrected", "missing transform"],
)
def test_a_written_bag_has_the_nodes_messages(rig, tmp_path, parameters):
    highlevel = pytest.importorskip("rosbags.highlevel")
    from quat_filters.cli.main import main

    def read(path, topic):
        with highlevel.AnyReader([path]) as reader:
            entries = reader.messages([each for each in reader.connections if each.topic.endswith(topic)])
            return [deserialize_message(bytes(data), Imu) for _, _, data in entries]

    def flat(each):
        parts = map(numbers, (each.orientation, each.angular_velocity, each.linear_acceleration))
        spreads = each.orientation_covariance, each.angular_velocity_covariance, each.linear_acceleration_covariance
        return np.concatenate([*parts, *spreads])

    given, written = Bag().add_motion(rocking(201)).write(tmp_path / "given"), tmp_path / "written"
    flags = [f"--param={name}={value}" for name, value in (parameters | {"use_mag": False}).items()]
    assert main(["run", str(given), "-o", str(written), *flags]) == 0
    expected = read(written, "imu/data")
    assert len(expected) == (41 if "output_rate" in parameters else 201)
    assert claims(expected[-1]) == ("mounting" in parameters)

    rig.start(use_mag=False, **parameters)
    rig.feed(read(given, "imu/data_raw"), answered=False)
    rig.wait(lambda: len(rig.outputs) >= len(expected))
    assert [each.header for each in rig.outputs] == [each.header for each in expected]
    np.testing.assert_allclose([*map(flat, rig.outputs)], [*map(flat, expected)], rtol=1e-9, atol=1e-12)
