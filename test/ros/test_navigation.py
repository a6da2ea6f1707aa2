"""navigation.launch.py: its parameters, and a simulated rover driven through the real robot_localization."""

import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from ros_harness import START, include, numbers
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
    nodes = merged(file("frequency: 5.0", "/rover/ekf_odom"), file("frequency: 7.0", "/other/ekf_map"))
    assert [nodes[ekf]["frequency"] for ekf in EKFS] == [5.0, 30.0]


@pytest.mark.parametrize("line", ["use_odometry_yaw: false", "require_true_north: true"])
def test_a_copy_of_the_earlier_example_is_warned_of(file, line):
    with pytest.warns(qf.InputWarning, match=line.partition(":")[0]):
        merged(file(line))


@pytest.mark.parametrize("text", ["use_mag: false", "a: [", ""])
def test_a_file_that_ros_would_not_read_is_named(tmp_path, text):
    (path := tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(qf.InputError, match="mine"):
        merged(path)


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
    """Play it on the simulated clock, as fast as the nodes go. Return the times and places of each EKF."""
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
    return [np.array([(time_of(x) - START, *numbers(x.pose.pose.position)[:2]) for x in track]) for track in tracks]


@pytest.mark.parametrize(
    ("has_compass", "first_fix", "has_datum"),
    [(True, 0, False), (False, 0, False), (True, 30, False), (False, 30, True)],
    ids=["compass", "no compass", "late fix", "late fix, no compass, and a datum"],
)
def test_the_map_follows_the_rover_and_odom_never_steps(built, launch, rig, file, has_compass, first_fix, has_datum):
    if "robot_localization" not in built:
        pytest.skip("robot_localization is not installed")
    from robot_localization.srv import FromLL
    from tf2_ros import StaticTransformBroadcaster

    recording, truth, origin = rover(has_compass)
    line = f"declination: {recording.defaults.get('declination', 0.0)}"  # The simulated field is not the model's.
    if has_datum:
        line = f"use_mag: false, two_d_mode: true, datum: [{origin[0]}, {origin[1]}, 0.0]"
    tree = StaticTransformBroadcaster(rig.node)
    tree.sendTransform([link("base_link", "imu_link")])
    remaps = "".join(
        f'<set_remap from="/{x}" to="{rig.resolved("/" + x)}"/>' for x in ("tf", "tf_static", "clock", "diagnostics")
    )
    launch(remaps + include("navigation", config_file=file(line), use_sim_time="true"))
    odom, world = drive(rig, recording, first_fix)

    # The map's origin rests on one fix, and has its error. So ask where the true start is, as one would for a goal.
    start = FromLL.Request()
    start.ll_point.latitude, start.ll_point.longitude, start.ll_point.altitude = origin
    truth += numbers(rig.call(FromLL, "fromLL", start, node=rig.node.get_namespace()).map_point)[:2]
    world = world[world[:, 0] > first_fix + 3 * has_datum]  # A datum makes the map jump at the first fix.
    error = world[:, 1:] - np.column_stack([np.interp(world[:, 0], recording.t, each) for each in truth.T])
    steps = np.diff(odom, axis=0)
    rms, step = math.sqrt(np.mean(np.sum(error**2, axis=1))), max(np.hypot(*steps[:, 1:].T) - 1.5 * steps[:, 0])
    print(f"The map is {rms:.2f} m RMS out, and odom steps by {step:.3f} m at most.")
    assert rms < 1.0
    assert step < 0.05
    assert math.dist(odom[-1, 1:], odom[0, 1:]) == pytest.approx(math.dist(truth[-1], truth[0]), rel=0.05)
