"""The quick readers, against rclpy's own serialiser."""

# ruff: noqa: E402

import itertools
import struct

import pytest
from ros_harness import require

require("rclpy")

from rclpy.serialization import serialize_message

from quat_filters.robot.messages import TYPES
from quat_filters.ros.runtime.readers import reader_for
from quat_filters.ros.runtime.topics import message_class

STANDARD = ("sensor_msgs", "geometry_msgs", "nav_msgs")
KINDS = sorted({kind for kinds in TYPES.values() for kind in kinds if kind.startswith(STANDARD)})


def fill(message, numbers, text):
    """Give every field a value of its own, and return those by their paths."""
    given = {}
    for name in message.get_fields_and_field_types():
        value = getattr(message, name)
        if hasattr(value, "get_fields_and_field_types"):
            given |= {(name, *path): each for path, each in fill(value, numbers, text).items()}
            continue
        if isinstance(value, str):
            value = text + name[0]
        else:
            value = [next(numbers) / 3 for _ in value] if hasattr(value, "__len__") else type(value)(next(numbers))
        setattr(message, name, value)
        given[name,] = value
    return given


def assert_read(message, given):
    read = reader_for(type(message))(serialize_message(message))
    for path, value in given.items():
        found = read
        for name in path:
            found = getattr(found, name)
        assert (list(found) if isinstance(value, list) else found) == value, path


@pytest.mark.parametrize("kind", [*KINDS, "sensor_msgs/msg/Range", "sensor_msgs/msg/RegionOfInterest"])
def test_every_field_is_read_whatever_the_length_of_the_frames(kind):
    for text in [*("x" * length for length in range(9)), "antenne_arrière"]:
        message = message_class(kind)()
        assert_read(message, fill(message, itertools.count(1), text))


def test_a_message_with_a_list_is_read_too():
    message = message_class("sensor_msgs/msg/JointState")(name=["left", "right"], velocity=[1.0, 2.0])
    assert_read(message, {("name",): ["left", "right"], ("velocity",): [1.0, 2.0]})


def test_a_big_endian_message_is_read_too():
    data = bytes(4) + struct.pack(">iII4sdd", 7, 8, 4, b"imu", 21.5, 0.25)
    message = reader_for(message_class("sensor_msgs/msg/Temperature"))(data)
    assert (message.header.stamp.sec, message.header.frame_id, message.temperature) == (7, "imu", 21.5)


def test_a_message_that_is_cut_short_raises():
    kind = message_class("sensor_msgs/msg/MagneticField")
    with pytest.raises(struct.error):
        reader_for(kind)(serialize_message(kind())[:40])
