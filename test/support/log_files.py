"""A known motion, and the files that loggers would write of it."""

import numpy as np

from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.recordings.recording import Recording, Reference

G = 9.80665
EPOCH = 1_700_000_000


def rocking(count=400, rate=100.0):
    """A sensor that rolls to and fro about its x axis, which points east."""
    t = np.arange(count) / rate
    roll, zero = 0.6 * np.sin(2 * t), np.zeros(count)
    sine, cosine = np.sin(roll), np.cos(roll)
    gyro = np.column_stack([1.2 * np.cos(2 * t), zero, zero]) + np.array([0.001, 0.002, -0.003])
    accel = G * np.column_stack([zero + 1e-4, sine, cosine])
    field = 1e-6 * np.column_stack([zero + 0.01, 20 * cosine - 40 * sine, -20 * sine - 40 * cosine])
    quat = np.column_stack([np.sin(roll / 2), zero, zero, np.cos(roll / 2)])
    streams = {Source.MAGNETOMETER: Stream(t, field, np.arange(count))}
    return Recording(t, gyro, accel, streams, Reference(quat, np.ones(count, bool), False, "geometry"))


def waved(count=400, rate=50.0):
    """A sensor that is turned by hand about all its axes."""
    from scipy.spatial.transform import Rotation

    def attitude(t):
        return Rotation.from_euler("xyz", np.sin(np.outer(t, [1.3, 0.9, 0.6])) * [0.9, 0.6, 1.2] + [0.1, 0.2, 0.5])

    t = np.arange(count) / rate
    now, gyro = attitude(t), (attitude(t - 1 / rate).inv() * attitude(t)).as_rotvec() * rate
    streams = {Source.MAGNETOMETER: Stream(t, now.inv().apply([0, 20e-6, -40e-6]))}
    return Recording(t, gyro, now.inv().apply([0, 0, G]), streams, Reference(now.as_quat(), np.ones(count, bool)))


def table(header, *columns, delimiter=","):
    """Return the text of a table. Each of `columns` is one column or an array of several."""
    flat = [column for block in columns for column in (block.T if np.ndim(block) == 2 else [block])]
    rows = [
        [f"{cell:.9f}" if isinstance(cell, float) else str(cell) for cell in row] for row in zip(*flat, strict=True)
    ]
    return "".join(f"{line}\n" for line in [header, *map(delimiter.join, rows)] if line)


def tilt_error(quat, truth):
    """Return the angles between the two attitudes' up directions, in degrees."""

    def up(rows):
        x, y, z, w = rows.T
        return np.column_stack([2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)])

    return np.degrees(np.arccos(np.sum(up(quat) * up(truth), axis=1).clip(-1, 1)))


class Bag:
    """Writes bags with rosbags alone, so that the package's reader is checked against another's writer."""

    def __init__(self, form="mcap"):
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        self.form, self.entries = form, []
        self.store = get_typestore(Stores.ROS1_NOETIC if form == "ros1" else Stores.ROS2_HUMBLE)
        if "tf2_msgs/msg/TFMessage" not in self.store.types:
            definition = "geometry_msgs/TransformStamped[] transforms"
            self.store.register(get_types_from_msg(definition, "tf2_msgs/msg/TFMessage"))

    def new(self, name, *fields):
        return next(kind for full, kind in self.store.types.items() if full.endswith(f"/msg/{name}"))(*fields)

    def define(self, kind, definition):
        from rosbags.typesys import get_types_from_msg

        self.store.register(get_types_from_msg(definition.replace("; ", "\n"), kind))
        return self.store.types[kind]

    def header(self, stamp, frame="imu_link"):
        return self.new("Header", *[7][: self.form == "ros1"], self.new("Time", *divmod(stamp, 10**9)), frame)

    def imu(self, stamp, gyro=(0, 0, 0), accel=(0, 0, G), quat=(0, 0, 0, 1), frame="imu_link"):
        parts = self.new("Quaternion", *quat), self.new("Vector3", *gyro), self.new("Vector3", *accel)
        covariances = np.zeros(9), np.diag([1.0, 2, 3]).ravel(), np.diag([4.0, 5, 6]).ravel()
        fields = [field for pair in zip(parts, covariances, strict=True) for field in pair]
        return self.new("Imu", self.header(stamp, frame), *fields)

    def field(self, stamp, field=(0, 2e-5, -4e-5), frame="mag_link"):
        return self.new("MagneticField", self.header(stamp, frame), self.new("Vector3", *field), np.zeros(9))

    def twist(self, stamp):
        vectors = self.new("Vector3", 1, 2, 3), self.new("Vector3", 0, 0, 0)
        return self.new("TwistStamped", self.header(stamp), self.new("Twist", *vectors))

    def odometry(self, stamp, child, quat=(0, 0, 0, 1), linear=(0, 0, 0), angular=(0, 0, 0), variance=1e-4):
        pose = self.new("Pose", self.new("Point", 0, 0, 0), self.new("Quaternion", *quat))
        twist = self.new("Twist", self.new("Vector3", *linear), self.new("Vector3", *angular))
        spread = variance * np.eye(6).ravel()
        parts = self.new("PoseWithCovariance", pose, spread), self.new("TwistWithCovariance", twist, spread)
        return self.new("Odometry", self.header(stamp, "map"), child, *parts)

    def links(self, *links):
        def link(parent, child, quat, place=(0, 0, 0)):
            transform = self.new("Transform", self.new("Vector3", *place), self.new("Quaternion", *quat))
            return self.new("TransformStamped", self.header(0, parent), child, transform)

        return self.new("TFMessage", [link(*each) for each in links])

    def add(self, topic, arrival, message):
        self.entries.append((topic, arrival, message))
        return self

    def add_motion(self, motion):
        """Add the Imu, and just after every other sample the field."""
        for index, t in enumerate(motion.t):
            stamp = EPOCH * 10**9 + round(t * 1e9) + 1
            self.add("/imu/data_raw", stamp + 50, self.imu(stamp, motion.gyro[index], motion.accel[index]))
            if index % 2:
                self.add("/imu/mag", stamp + 90, self.field(stamp, motion.streams[Source.MAGNETOMETER].values[index]))
        return self

    def write(self, folder, compression=None):
        from rosbags import rosbag1, rosbag2

        if self.form == "ros1":
            path, serialise = folder / "log.bag", self.store.serialize_ros1
            writer = rosbag1.Writer(path)
            writer.chunk_threshold = 20_000
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            path, serialise = folder / "log", self.store.serialize_cdr
            writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[self.form.upper()])
            if compression:
                writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
        with writer:
            links = {}
            for topic, arrival, message in self.entries:
                kind = "sensor_msgs/msg/Imu" if isinstance(message, bytes) else message.__msgtype__
                if topic not in links:
                    links[topic] = writer.add_connection(topic, kind, typestore=self.store)
                writer.write(links[topic], arrival, message if isinstance(message, bytes) else serialise(message, kind))
        return path
