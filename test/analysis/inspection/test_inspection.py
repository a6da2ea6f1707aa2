import math
import re
from dataclasses import replace

import numpy as np
import pytest

from quat_filters import estimate, load
from quat_filters import simulation as sim
from quat_filters.analysis.inspection import inspect
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.geometry import batch
from quat_filters.recordings.recording import Origin
from quat_filters.simulation import faults as sim_faults

WAVED = sim.scenario("hand_held", duration=20, rate=50)
FIELD = WAVED.streams[Source.MAGNETOMETER]


def said(recording, **parameters):
    return "\n".join(finding.text for finding in inspect(recording, recording.settings(parameters)))


def faults(recording, **parameters):
    findings = inspect(recording, recording.settings(parameters))
    return [f"{finding.text}. {finding.remedy}" for finding in findings if finding.remedy]


def only_fault(recording, **parameters):
    (fault,) = faults(recording, **parameters)
    return fault


def advised(fault, name):
    return {name: re.search(rf"{name}=([-\d.,e]*\d)", fault)[1]}


def with_field(values=FIELD.values, t=FIELD.t):
    return replace(WAVED, streams={Source.MAGNETOMETER: Stream(t, values)})


def six_axes(t=WAVED.t, rows=slice(None)):
    return replace(WAVED, t=t[rows], gyro=WAVED.gyro[rows], accel=WAVED.accel[rows], streams={}, reference=None)


@pytest.mark.parametrize("name", ["static", "sinusoid", "coordinated_turn", "take_off", "hover", "ground_vehicle"])
def test_a_sound_log_needs_no_change(name):
    assert faults(sim.scenario(name, rate=25)) == []


def test_a_sound_log_is_described():
    text = said(WAVED)
    assert "IMU: 1,000 messages at 50 Hz over 20.0 s" in text
    assert "the gyro agrees with the accelerometer\nthe magnetometer agrees with the gyro\n" in text
    assert f"strength {math.hypot(20, 44):.1f} uT" in text
    assert float(re.search(r"(\S+) rad/s/sqrt", text)[1]) == pytest.approx(2e-4, rel=0.15)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"gyro": np.degrees(WAVED.gyro)}, "unit is deg/s"),
        ({"gyro": np.radians(WAVED.gyro)}, "57 times too little"),
        ({"gyro": 2 * WAVED.gyro}, "about 2 times"),
        ({"gyro": WAVED.gyro * [1, 1, -1]}, "gyro's x, y, -z as"),
        ({"gyro": WAVED.gyro[:, [1, 2, 0]]}, "gyro's z, x, y as"),
        ({"accel": WAVED.accel / 9.81}, "its unit is g"),
        ({"accel": -WAVED.accel, "reference": None}, "accelerometer's sign"),
        ({"accel": WAVED.accel * 1.06}, "Calibrate the accelerometer"),
        ({"accel": WAVED.accel - batch.rotate_back(WAVED.reference.quat, [0, 0, 9.81])}, "gravity is missing"),
    ],
)
def test_one_fault_of_units_or_axes_gives_one_piece_of_advice(change, expected):
    assert expected in only_fault(replace(WAVED, **change))


def test_degrees_are_noticed_at_rest():
    recording = sim.scenario("static", duration=10)
    assert "unit is deg/s" in only_fault(replace(recording, gyro=np.degrees(recording.gyro)))


@pytest.mark.parametrize(("order", "signs"), [([1, 0, 2], [1, 1, -1]), ([0, 1, 2], [1, -1, 1]), ([2, 0, 1], [1, 1, 1])])
def test_the_advised_matrix_mends_the_magnetometers_axes(order, signs):
    recording = with_field(FIELD.values[:, order] * signs)
    advice = advised(only_fault(recording), "mag_matrix")
    matrix = np.reshape(recording.settings(advice).calibration.mag_matrix, (3, 3))
    assert (FIELD.values[:, order] * signs) @ matrix.T == pytest.approx(FIELD.values)
    assert faults(recording, **advice) == []


def test_hard_iron_is_told_from_a_passing_magnet():
    assert re.search(r"hard iron (29|30)\.\d .*calibrate", only_fault(with_field(np.add(FIELD.values, [3e-5, 0, 0]))))
    passing = with_field(FIELD.values * np.where((FIELD.t >= 10) & (FIELD.t < 13), 1.4, 1.0)[:, None])
    findings = inspect(passing, passing.settings({}), estimate(passing))
    assert faults(passing) == []
    assert re.search(r"at 1[01]\.\d s, magnetometer", "\n".join(finding.text for finding in findings))


@pytest.mark.parametrize(
    ("recording", "expected"),
    [
        (six_axes(rows=(WAVED.t < 2) | (WAVED.t > 2.99)), "1 gap; the longest is 1.02 s, at 2.0 s"),
        (six_axes(WAVED.t + 2e8 * (WAVED.t >= 8)), "jumps 1 time, first by +2e+08 s at 8.0 s"),
        (six_axes(WAVED.t % 10), "first by -9.98 s"),
        (six_axes(WAVED.t // 0.0999 * 0.0999 + WAVED.t % 0.0999 / 100), "burst"),
        (with_field(t=FIELD.t + 100), "magnetometer's stamps are +100.0 s"),
        (with_field(FIELD.values[:500], FIELD.t[:500]), "magnetometer has 1 outage; the longest is 10.0 s"),
        (with_field(FIELD.values * np.nan), "gives nothing usable"),
        (with_field(FIELD.values * 0 + 1e-5), "stuck"),
        (sim_faults.frozen(WAVED, Source.MAGNETOMETER, (1, 4)), "magnetometer: frozen for 3.0 s, at 1.0 s"),
    ],
)
def test_clock_and_driver_faults(recording, expected):
    assert expected in only_fault(recording)


def test_constant_dt_mends_stamps_that_never_advance():
    recording = six_axes(0 * WAVED.t)
    assert "constant_dt" in only_fault(recording)
    assert faults(recording, constant_dt=0.02) == []


@pytest.mark.parametrize(
    "mounting", [(math.pi, 0, 0), (0, 0, math.pi / 2), (0, -math.pi / 2, 0), (math.pi / 2, 0, -math.pi / 2)]
)
def test_the_advised_mounting_is_the_true_one(mounting):
    drive, true = sim.scenario("ground_vehicle", rate=20), batch.from_euler(mounting)
    drive = replace(drive, gyro=batch.rotate_back(true, drive.gyro), accel=batch.rotate_back(true, drive.accel))
    drive = replace(drive, reference=None)  # It is the vehicle's, and would contradict the sensor's gravity.
    advice = advised(only_fault(drive), "mounting")
    found = batch.from_euler(drive.settings(advice).calibration.mounting)
    assert np.linalg.norm(batch.between(found, true)) < 1e-3
    assert faults(drive, **advice) == []


@pytest.mark.parametrize("has_wheels", [False, True])
def test_a_robot_that_reverses_is_not_turned_round(has_wheels):
    sensors = replace(sim.SCENARIOS["ground_vehicle"].sensors, wheels=sim.Wheels() if has_wheels else None)
    backing = sim.simulate(sim.rover(-1.5, lambda t: 0.4 * np.sin(t / 3)), sensors, duration=60, rate=50)
    assert [fault.split(". ")[1][:32] for fault in faults(backing)] == ["Unless the robot mostly reversed"] * (
        not has_wheels
    )


@pytest.mark.filterwarnings("ignore::quat_filters.InputWarning")
def test_a_base_frame_needs_its_transform():
    bag = replace(six_axes(), origin=Origin(frames={Source.IMU: "imu_link"}))
    assert "no transform from base_link" in only_fault(bag, base_frame="base_link")
    assert faults(bag, base_frame="base_link", mounting=(0, 0, 0)) == []


def test_an_imu_that_stays_upside_down_is_told_its_mounting():
    recording = sim.simulate(sim.static((3.1, 0.0, 1.0)), sim.SCENARIOS["static"].sensors, duration=5)
    assert "mounting=3.1416,0,0" in only_fault(recording)
    assert faults(recording, mounting=(math.pi, 0, 0)) == []


def test_a_steady_turn_is_not_taken_for_a_gyro_bias():
    sensors = replace(sim.SCENARIOS["static"].sensors, magnetometer=None)
    turning = sim.simulate(sim.rover(0.0, 0.1, roughness=0), sensors, duration=20)
    assert faults(turning) == [] and "unless it was turning" in said(turning)
    still = sim.scenario("static", duration=20)  # Its compass shows no turn.
    assert "gyro_bias=" in only_fault(replace(still, gyro=still.gyro + np.array([0, 0, 0.1])))


@pytest.mark.parametrize("longest", [0.02, 0.1, 0.25])
def test_constant_dt_is_the_true_period_and_is_offered_only_if_no_sample_is_lost(longest):
    ragged = sim_faults.stamped_on_arrival(sim.scenario("static", duration=30, rate=500), longest)
    assert float(advised(only_fault(ragged), "constant_dt")["constant_dt"]) == pytest.approx(1 / 500, rel=2e-4)
    kept = abs(ragged.t - 10) > 0.5
    lossy = replace(ragged, t=ragged.t[kept], gyro=ragged.gyro[kept], accel=ragged.accel[kept], reference=None)
    gap, bursts = faults(replace(lossy, streams={}))
    assert "1 gap" in gap and "burst" in bursts and "constant_dt" not in bursts


def test_a_compass_heading_is_noticed():
    drive = sim.scenario("dual_antenna", duration=85, rate=20)
    headings = drive.streams[Source.ATTITUDE].values
    headings[:, :4] = batch.from_yaw(math.pi / 2 - batch.to_euler(headings[:, :4])[:, 2])
    assert "heading_convention=compass" in only_fault(drive)
    assert faults(drive, heading_convention="compass") == []


def test_damaged_values_and_tiny_logs_are_reported_without_an_error():
    hypothesis = pytest.importorskip("hypothesis")
    some = hypothesis.strategies
    drive = sim.scenario("dual_antenna", duration=30, rate=10)
    drive = replace(drive, streams={**drive.streams, Source.MAGNETOMETER: FIELD}, reference=None)

    @hypothesis.settings(max_examples=25)
    @hypothesis.given(some.sampled_from([1, 2, 3, 12, 300]), some.sampled_from([0.02, 0.5, 1.0]), some.integers(0, 999))
    def check(length, share, seed):
        random = np.random.default_rng(seed)

        def damaged(array):
            bad = random.choice([np.nan, np.inf, 0.0, 1e30, -7.0])
            return np.where(random.random(array.shape) < share * (random.random() < 0.4), bad, array)[:length]

        streams = {source: Stream(damaged(each.t), damaged(each.values)) for source, each in drive.streams.items()}
        broken = replace(drive, t=damaged(drive.t), gyro=damaged(drive.gyro), accel=damaged(drive.accel))
        assert f"IMU: {length} message" in said(replace(broken, streams=streams))

    check()


@pytest.mark.filterwarnings("ignore::quat_filters.InputWarning")
@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("logs/bags/husky_gnss.bag", ["y stays up, and it travels along its -z", "vehicle=ground"]),
        ("logs/bags/novatel_no_gravity.bag", ["gravity is missing", "not to be sampling times"]),
        ("logs/bags/ardrone.bag", ["the longest is 1.00 s", "does not follow the gyro"]),
        ("logs/tables/euroc_imu0.csv", ["gyro_bias="]),
        ("recordings/broad/07_undisturbed_fast_rotation_B.npz", []),
        ("recordings/fixedwing/x8_aerobatic.npz", []),
    ],
)
def test_real_logs_get_the_right_advice(shared, path, expected):
    pytest.importorskip("rosbags")
    found = faults(load(shared / path))
    assert len(found) == len(expected), found
    assert all(words in fault for words, fault in zip(expected, found, strict=True)), found
