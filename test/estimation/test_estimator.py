"""The sample-by-sample interface, and what no input may do to it."""

from dataclasses import replace

import numpy as np
import pytest
from table_top import FIELD, Rotation, fields, record, with_headings, yaw

import quat_filters as qf
from quat_filters import simulation
from quat_filters.estimation.engine import Engine
from quat_filters.estimation.inputs.sources import WIDTHS, Source
from quat_filters.estimation.settings import Settings
from quat_filters.filters import FILTERS

hypothesis = pytest.importorskip("hypothesis")
strategies = hypothesis.strategies


def test_sample_by_sample_gives_the_numbers_of_replay():
    recording = record(5, (0.1, -0.2, 0.3), field=FIELD)
    headings = yaw(recording.reference.quat)
    expected = qf.estimate(with_headings(recording, recording.t[::20], headings[::20]))
    estimator, found = qf.Estimator(), []
    for index, t in enumerate(recording.t):
        estimator.add_magnetometer(t, fields(recording)[index])
        if index % 20 == 0:
            estimator.add_heading(t, np.radians(headings[index]), 1e-4)
        found.append(estimator.add_imu(t, recording.gyro[index], tuple(recording.accel[index])))
    for name in ("quat", "covariance", "gyro_bias"):
        np.testing.assert_allclose(
            [getattr(state, name) for state in found], getattr(expected, name), atol=1e-9, rtol=0
        )
    assert estimator.events == expected.events
    estimator.reset()
    assert not estimator.add_imu(9, [0, 0, 0], [0, 0, 9.8]).status.heading_aligned


def test_every_input_can_be_given_one_message_at_a_time():
    sensors = replace(
        simulation.SCENARIOS["dual_antenna"].sensors,
        airspeed=simulation.Airspeed(),
        thermometer=simulation.Thermometer(),
    )
    recording = simulation.simulate(simulation.ground_vehicle(), sensors, duration=25)
    parameters = {**recording.defaults, "gyro_temperature_slope": [1e-3, 0, 0]}
    estimator = qf.Estimator(**parameters)
    calls = {
        Source.FIX: lambda t, row: estimator.add_fix(t, row[:3], row[3]),
        Source.VELOCITY: lambda t, row: estimator.add_velocity(t, row[:3], row[3:]),
        Source.ATTITUDE: lambda t, row: estimator.add_attitude(t, row[:4], row[4:]),
        Source.AIRSPEED: lambda t, row: estimator.add_airspeed(t, *row),
        Source.TEMPERATURE: lambda t, row: estimator.add_temperature(t, *row),
    }
    for before, t, gyro, accel in zip([-1, *recording.t], recording.t, recording.gyro, recording.accel, strict=False):
        for source, stream in recording.streams.items():
            for index in np.flatnonzero((stream.t > before) & (stream.t <= t)):
                calls[source](stream.t[index], stream.values[index])
        state = estimator.add_imu(t, gyro, accel)
    np.testing.assert_allclose(state.quat, qf.estimate(recording, **parameters).quat[-1], atol=1e-9, rtol=0)


@pytest.mark.parametrize("gyro", [[1, 2], "abc", None, np.zeros((3, 3))])
def test_a_wrong_shape_is_named(gyro):
    with pytest.raises(qf.InputError, match="`gyro` must be 3 numbers"):
        qf.Estimator().add_imu(0, gyro, [0, 0, 9.8])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"_use_mag": False}, "Did you mean 'use_mag'"),
        ({"gyro_noise": 1e-3}, "Did you mean 'eskf.gyro_noise'"),
        ({"filter": "ekf"}, "Choose from eskf, "),
        ({"vehicle": "boat"}, "one of generic, ground, fixed_wing"),
        ({"gnss_delay": 110}, r"from 0 to 2 \(s\)"),
        ({"mounting": [1, 2]}, "a list of 3 numbers"),
        ({"use_mag": "maybe"}, "true or false"),
    ],
)
def test_a_wrong_parameter_is_named(parameters, message):
    with pytest.raises(qf.InputError, match=message):
        qf.Estimator(**parameters)


def test_only_tunable_parameters_change_while_running():
    engine = Engine(Settings.of({}))
    engine.retune({"orientation_stddev": 0.5})
    assert engine.add_imu(0.0, [0.0, 0.0, 0.0], [0.0, 0.0, 9.8]).covariance[0, 0] == 0.25
    with pytest.raises(qf.InputError, match="cannot change"):
        engine.retune({"world_frame": "ned"})


def test_events_do_not_pile_up():
    engine = Engine(Settings.of({}), event_limit=50)
    for index in range(300):
        engine.add(Source.FIX, 10.0 * index, [np.nan] * 4)
        engine.add_imu(100.0 * (index % 3), [0.0, 0.0, 0.0], [0.0, 0.0, 9.8])
    assert 0 < len(engine.take_events()) <= 50


hostile_numbers = strategies.one_of(
    strategies.floats(), strategies.floats(-20, 20), strategies.sampled_from([0.0, 1.0, -1.0, 9.81, 1e30, 1e-30])
)
hostile_messages = strategies.tuples(
    strategies.sampled_from([Source.IMU] * 4 + list(WIDTHS)),
    strategies.one_of(strategies.floats(-0.05, 0.3), strategies.just(0.01), strategies.floats()),
    strategies.lists(hostile_numbers, min_size=7, max_size=7),
    strategies.integers(1, 8),
)


@pytest.mark.parametrize("name", FILTERS)
@hypothesis.settings(
    max_examples=12, phases=[hypothesis.Phase.generate], suppress_health_check=list(hypothesis.HealthCheck)
)
@hypothesis.given(strategies.lists(hostile_messages, min_size=15, max_size=40), strategies.booleans())
def test_hostile_messages_do_no_lasting_harm(name, messages, is_ground):
    engine = Engine(Settings.of({"filter": name, "vehicle": "ground" if is_ground else "generic"}))
    t = 100.0
    engine.add_imu(t, [0.0, 0.0, 0.0], [0.0, 0.0, 9.81])
    for source, step, values, repeats in messages:
        for _ in range(repeats):
            stamp = t + step
            t = stamp if abs(stamp) < 1e9 and source == Source.IMU else t
            if source != Source.IMU:
                engine.add(source, stamp, values[: WIDTHS[source]])
                continue
            state = engine.add_imu(stamp, values[:3], values[3:6])
            if state.status.aligned:
                assert np.linalg.norm(state.quat) == pytest.approx(1)
                assert np.isfinite([*state.covariance.ravel(), *state.gyro_bias]).all()

    truth = Rotation.from_euler("xyz", [0.4, -0.3, 2.0])
    accel, field = truth.inv().apply([0, 0, 9.81]).tolist(), truth.inv().apply(FIELD).tolist()
    for index in range(1, 400):
        engine.add(Source.MAGNETOMETER, t + index / 10, field)
        state = engine.add_imu(t + index / 10, [0.0, 0.0, 0.0], accel)
    # A hostile fix may be a valid one, and then rightly brings its place's declination.
    truth = Rotation.from_euler("z", -engine.pipeline.declination) * truth
    if any(event.kind == "heading_set" and "pose" in event.source for event in engine.journal.events):
        turn = (Rotation.from_quat(state.quat) * truth.inv()).as_rotvec()[
            2
        ]  # A valid pose rightly brings its map's yaw.
        truth = Rotation.from_euler("z", turn) * truth
    assert np.degrees((Rotation.from_quat(state.quat) * truth.inv()).magnitude()) < 3, engine.take_events()[-9:]
