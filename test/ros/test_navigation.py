"""navigation.launch.py: its parameters, and a simulated rover driven through the real robot_localization."""

import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from ros_harness import FACING_NORTH, START, angles, field, imu, include, numbers, yaw
from scipy.spatial.transform import Rotation
from tf_probe import link

import quat_filters as qf
from quat_filters import simulation
from quat_filters.estimation.inputs.sources import Source
from quat_filters.robot.messages import TOPICS, time_of
from quat_filters.ros.navigation import merged_file

CONFIG = Path(__file__).parents[2] / "config"
EKFS = "ekf_odom", "ekf_map"


def merged(*files, name="attitude_filter"):
    text = merged_file(CONFIG / "navigation.yaml", files, name, "/rover")
    assert "&" not in text  # ROS refuses a file with an alias.
    sections = yaml.safe_load(text)
    return {key.removeprefix("/**/"): section["ros__parameters"] for key, section in sections.items()}


@pytest.fixture
def file(tmp_path):
    def write(line, key="/**"):
        (path := tmp_path / f"{len(list(tmp_path.iterdir()))}.yaml").write_text(
            f"{key}: {{ros__parameters: {{{line}}}}}"
        )
        return path

    return write


def test_an_example_changes_the_filter_and_leaves_the_ekfs_their_transforms():
    shipped, nodes = merged(), merged(CONFIG / "vehicles" / "rover.yaml", CONFIG / "gnss" / "nmea.yaml")
    assert nodes["attitude_filter"]["use_mag"] is False
    assert nodes["attitude_filter"]["heading_convention"] == "compass"
    for ekf in EKFS:
        assert "imu0" in shipped[ekf]
        assert nodes[ekf] == shipped[ekf] | {"base_link_frame": "base_link"}


def test_one_line_reaches_the_nodes_that_know_it(file):
    nodes = merged(file("two_d_mode: true, use_mgs: false, use_sim_time: true, datum: [47.0, 8.0, 0.0]"))
    assert all(nodes[ekf]["two_d_mode"] and nodes[ekf]["use_sim_time"] for ekf in EKFS)
    assert nodes["attitude_filter"].keys() - merged()["attitude_filter"].keys() == {"use_mgs", "use_sim_time"}
    assert nodes["navsat_transform"]["wait_for_datum"]


@pytest.mark.parametrize(
    ("key", "name"), [("/**", "base_frame"), ("/**", "base_link_frame"), ("ekf_map", "base_link_frame")]
)
def test_the_frames_follow_one_line(file, key, name):
    nodes = merged(file(f"{name}: base_footprint", key), file("odom_frame: rover/odom"), name="heading")
    assert [nodes["heading"]["base_frame"], *(nodes[ekf]["base_link_frame"] for ekf in EKFS)] == ["base_footprint"] * 3
    assert [nodes[ekf]["world_frame"] for ekf in EKFS] == ["rover/odom", "map"]


def test_a_section_is_for_its_own_node_and_robot(file):
    with pytest.warns(qf.InputWarning, match="/other/ekf_map are ignored"):
        nodes = merged(file("frequency: 5.0", "/rover/ekf_odom"), file("frequency: 7.0", "/other/ekf_map"))
    assert [nodes[ekf]["frequency"] for ekf in EKFS] == [5.0, 30.0]


def test_the_keys_of_robot_localizations_own_examples_are_warned_of_and_other_nodes_are_not(tmp_path):
    keys = "ekf_filter_node_odom", "navsat_transform", "controller_server"
    (path := tmp_path / "robot.yaml").write_text(
        "".join(f"{key}: {{ros__parameters: {{delay: 3.0}}}}\n" for key in keys)
    )
    with pytest.warns(qf.InputWarning, match="under /ekf_filter_node_odom are ignored.*ekf_odom"):
        assert merged(path)["navsat_transform"]["delay"] == 3.0


@pytest.mark.parametrize("line", ["use_odometry_yaw: false", "require_true_north: true"])
def test_a_copy_of_the_earlier_example_is_warned_of(file, line):
    with pytest.warns(qf.InputWarning, match=line.partition(":")[0]):
        merged(file(line))


@pytest.mark.parametrize("text", ["use_mag: false", "a: [", ""])
def test_a_file_that_ros_would_not_read_is_named(tmp_path, text):
    (path := tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(qf.InputError, match="mine"):
        merged(path)


def require_robot_localization(built):
    if "robot_localization" not in built:
        pytest.skip("robot_localization is not installed")


def private_topics(rig):
    names = "/tf", "/tf_static", "/clock", "/diagnostics"
    return "".join(f'<set_remap from="{name}" to="{rig.resolved(name)}"/>' for name in names)


def test_the_real_nodes_get_an_example_and_a_users_line(built, launch, rig, file):
    require_robot_localization(built)
    launch(include("navigation", config_file="rover", gnss_config=file("base_frame: base_footprint")))
    assert rig.parameter("attitude_filter", "use_mag") is False
    for ekf, frame in zip(EKFS, ("odom", "map"), strict=True):
        found = [rig.parameter(ekf, name) for name in ("world_frame", "imu0", "publish_tf", "base_link_frame")]
        assert found == [frame, "imu/data", True, "base_footprint"]
    assert rig.parameter("navsat_transform", "use_odometry_yaw") is True


def test_a_topic_argument_moves_every_reader(built, launch, rig):
    require_robot_localization(built)
    launch(include("navigation", imu_topic="raw", fix_topic="gps/fix", wheel_topic="odom", output_topic="attitude"))
    expected = {"raw": 1, "gps/fix": 2, "odom": 2, "attitude": 2}  # The filter joins `odom` once that has a publisher.
    rig.wait(lambda: {topic: rig.node.count_subscribers(rig.resolved(topic)) for topic in expected} == expected)


def test_the_launch_log_names_a_file_that_reaches_no_node(built, launch, rig, file):
    require_robot_localization(built)
    launch(include("navigation", config_file=file("two_d_mode: true", "ekf_filter_node")))
    rig.says("[WARNING]", "/ekf_filter_node are ignored")


@pytest.mark.parametrize(
    ("first_field", "require_heading", "jump"),
    [(0.5, "false", 0), (1.5, "false", 90), (1.5, "true", 0)],
    ids=["a compass within a second", "a later one", "a later one with require_heading"],
)
def test_imu0_relative_takes_its_zero_from_the_compass(built, launch, rig, file, first_field, require_heading, jump):
    """The cases of docs/from-madgwick.md."""
    require_robot_localization(built)
    from nav_msgs.msg import Odometry
    from rosgraph_msgs.msg import Clock

    orientation_only = ", ".join(str(3 <= k < 6).lower() for k in range(15))
    ekf = file(f"imu0: imu/data, imu0_relative: true, imu0_queue_size: 1000, imu0_config: [{orientation_only}]")
    ours = file(f"publish_tf: false, require_heading: {require_heading}")
    launch(
        f'{private_topics(rig)}<set_parameter name="use_sim_time" value="true"/>{include(config_file=ours)}'
        f'<node pkg="robot_localization" exec="ekf_node"><param from="{ekf}"/></node>'
    )
    track, clock = rig.listen("odometry/filtered", Odometry), rig.node.create_publisher(Clock, "/clock", 10)
    rig.offer("imu/data_raw", imu(0))
    rig.offer("imu/mag", field(0))
    rig.connect()
    rig.wait(lambda: clock.get_subscription_count() >= 2 and rig.node.count_subscribers(rig.resolved("imu/data")) == 2)
    for t in np.arange(0, 5, 0.02):
        if t >= first_field:
            rig.send("imu/mag", field(t, FACING_NORTH, frame="base_link"))
        clock.publish(Clock(clock=imu(t).header.stamp))
        rig.send("imu/data_raw", imu(t, frame="base_link"))
        if t > 3 or require_heading == "false":
            rig.wait(lambda t=t: rig.outputs and time_of(rig.outputs[-1]) - START > t - 0.01)
        if t > 4:
            rig.wait(lambda t=t: track and time_of(track[-1]) - START > t - 0.15)
    assert yaw(rig.outputs[-1]) == pytest.approx(90, abs=1)
    assert track[-1].pose.covariance[35] < 0.05  # It does fuse the yaw.
    assert angles(track[-1].pose.pose.orientation)[2] == pytest.approx(jump, abs=1)


def rover(has_compass):
    """It stands for 3 s, facing 120 deg, and then winds along at 1.5 m/s."""
    road = simulation.rover(
        speed=lambda t: 1.5 * np.clip((t - 3) / 2, 0, 1),
        turn_rate=lambda t: 0.25 * np.sin((t - 8) / 4) * (t > 8),
        yaw=math.radians(120),
    )
    sensors = simulation.Sensors(
        simulation.Triad(2e-4, bias=(0.003, -0.004, 0.005)),
        simulation.Triad(2e-3),
        simulation.Magnetometer(simulation.Triad(4e-8)) if has_compass else None,
        simulation.Gnss(position_stddev=0.5, velocity_stddev=None, delay=0.0),
        wheels=simulation.Wheels(),
    )
    recording = simulation.simulate(road, sensors, duration=70, rate=50, seed=4)
    return recording, np.cumsum(road.velocity(recording.t), axis=0)[:, :2] / 50, sensors.gnss.origin


def drive(rig, recording, first_fix):
    """Play it on the simulated clock, as fast as the nodes go. Return each EKF's rows of time, x, y and yaw."""
    from nav_msgs.msg import Odometry
    from rosgraph_msgs.msg import Clock

    from quat_filters.ros.demo.playback import Player, stamp_after

    tracks = [rig.listen(f"odometry/{name}", Odometry) for name in ("local", "global")]
    player, clock = Player(rig.node, recording), rig.node.create_publisher(Clock, "/clock", 10)
    rig.publishers = {TOPICS[source]: publisher for source, publisher in player.publishers.items()}
    rig.connect()
    wheels, fixes = player.publishers[Source.WHEELS], player.publishers[Source.FIX]
    rig.wait(lambda: (wheels.get_subscription_count(), fixes.get_subscription_count()) == (3, 2))
    rig.wait(lambda: clock.get_subscription_count() >= 4 and rig.node.count_subscribers(rig.resolved("imu/data")) == 3)
    for t, source, row in player.schedule():
        sent = player.message(source, row, stamp_after(START * 10**9, t))
        if source == Source.WHEELS:
            sent.header.frame_id, sent.child_frame_id = "odom", "base_link"
            sent.twist.covariance[::7] = 1e-3
            sent.twist.twist.angular.z = np.interp(t, recording.t, recording.gyro[:, 2]) - 0.005
        if source == Source.IMU:
            clock.publish(Clock(clock=sent.header.stamp))
            rig.feed([sent])
            rig.wait(lambda t=t: t < 1 or all(x and time_of(x[-1]) - START > t - 0.15 for x in tracks))
        elif source != Source.FIX or t >= first_fix:
            player.publishers[source].publish(sent)
    return [np.array([row_of(each) for each in track]) for track in tracks]


def row_of(odometry):
    pose = odometry.pose.pose
    return time_of(odometry) - START, pose.position.x, pose.position.y, angles(pose.orientation)[2]


def wrapped(degrees):
    return (degrees + 180) % 360 - 180


@pytest.mark.parametrize(
    ("has_compass", "first_fix", "has_datum"),
    [(True, 0, False), (False, 0, False), (True, 30, False), (False, 30, False), (False, 30, True)],
    ids=["compass", "no compass", "late fix", "late fix and no compass", "late fix, no compass, and a datum"],
)
def test_the_map_follows_the_rover_and_odom_never_steps(built, launch, rig, file, has_compass, first_fix, has_datum):
    require_robot_localization(built)
    from robot_localization.srv import FromLL
    from tf2_ros import StaticTransformBroadcaster

    recording, truth, origin = rover(has_compass)
    line = f"declination: {recording.defaults.get('declination', 0.0)}"  # The simulated field is not the model's.
    if has_datum:
        line = f"use_mag: false, two_d_mode: true, datum: [{origin[0]}, {origin[1]}, 0.0]"
    tree = StaticTransformBroadcaster(rig.node)
    tree.sendTransform([link("base_link", "imu_link")])
    launch(private_topics(rig) + include("navigation", config_file=file(line), use_sim_time="true"))
    odom, world = drive(rig, recording, first_fix)

    # The map's origin rests on one fix, and has its error. So ask where the true start is, as one would for a goal.
    start = FromLL.Request()
    start.ll_point.latitude, start.ll_point.longitude, start.ll_point.altitude = origin
    truth += numbers(rig.call(FromLL, "fromLL", start, node=rig.node.get_namespace()).map_point)[:2]
    world = world[world[:, 0] > first_fix + 3 * has_datum]  # A datum makes the map jump at the first fix.
    error = world[:, 1:3] - np.column_stack([np.interp(world[:, 0], recording.t, each) for each in truth.T])
    rms = math.sqrt(np.mean(np.sum(error**2, axis=1)))
    aligned = world[world[:, 0] > first_fix + 10]
    true_yaw = np.unwrap(Rotation.from_quat(recording.reference.quat).as_euler("xyz")[:, 2])
    yaw_rms = math.sqrt(
        np.mean(wrapped(aligned[:, 3] - np.degrees(np.interp(aligned[:, 0], recording.t, true_yaw))) ** 2)
    )
    dt, dx, dy, turn = np.diff(odom, axis=0).T
    step, yaw_step = max(np.hypot(dx, dy) - 1.5 * dt), max(abs(wrapped(turn)) - math.degrees(0.25) * dt)
    print(f"map: {rms:.2f} m and {yaw_rms:.2f} deg RMS. odom steps by {step:.3f} m and {yaw_step:.2f} deg at most.")
    assert rms < 1.0
    assert yaw_rms < 3.0
    assert step < 0.05
    assert yaw_step < 1.0
    assert math.dist(odom[-1, 1:3], odom[0, 1:3]) == pytest.approx(math.dist(truth[-1], truth[0]), rel=0.05)
