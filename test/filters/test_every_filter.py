"""What every filter must do at its defaults, as a user meets it: through `estimate`."""

import math
from dataclasses import replace

import numpy as np
import pytest

import quat_filters as qf
from quat_filters import simulation
from quat_filters.analysis import metrics
from quat_filters.estimation.inputs.sources import Source, Stream
from quat_filters.filters import FILTERS
from quat_filters.geometry import batch
from quat_filters.numerics import can_compile

pytestmark = [
    pytest.mark.parametrize("name", FILTERS),
    pytest.mark.filterwarnings("ignore::quat_filters.InputWarning"),
]
needs_compiler = pytest.mark.skipif(not can_compile(), reason="it needs Numba")

SIX_AXES = simulation.Sensors(simulation.Triad(noise=2e-4, bias=(1e-3, -1e-3, 5e-4)), simulation.Triad(noise=2e-3))
NINE_AXES = replace(SIX_AXES, magnetometer=simulation.Magnetometer(simulation.Triad(noise=2e-8)))
on_six_and_nine_axes = pytest.mark.parametrize("sensors", [SIX_AXES, NINE_AXES], ids=["six_axes", "nine_axes"])

POSES = {
    "level": (0.0, 0.0, 0.0),
    "facing_west": (0.0, 0.0, math.pi),
    "upside_down": (math.pi, 0.0, 0.0),
    "nose_up": (0.0, -math.pi / 2, 0.7),
    "nose_down": (0.0, math.pi / 2, -2.0),
    "on_its_side": (math.pi / 2, 0.0, 1.0),
    "askew": (-2.4, 0.9, 2.8),
}


def spinning(rate, start=(0.0, 0.0, 0.5)):
    """Two seconds of rest, then a steady rate about the sensor's own axes."""
    first = batch.from_euler(start)
    return simulation.Trajectory(
        lambda t: batch.multiply(first, batch.from_rotation_vector(np.outer(np.maximum(t - 2.0, 0.0), rate)))
    )


def waving():
    return simulation.hand_held(acceleration=0.0)


def with_stream(recording, source, stream):
    return replace(recording, streams={**recording.streams, source: stream})


def run(name, recording):
    """Return the estimate, having checked what must hold for any input."""
    result = qf.estimate(recording, filter=name)
    claimed = np.isfinite(result.quat).all(axis=1)
    first = claimed.argmax()
    assert claimed[first:].all() and recording.t[first] - recording.t[0] < 1.0
    np.testing.assert_allclose(np.linalg.norm(result.quat[first:], axis=1), 1.0, rtol=0, atol=1e-9)
    covariance = result.covariance[first:]
    assert np.isfinite(covariance).all() and np.isfinite(result.gyro_bias[first:]).all()
    np.testing.assert_allclose(covariance, covariance.swapaxes(1, 2), rtol=1e-9, atol=1e-15)
    assert np.linalg.eigvalsh(covariance[:: 1 + len(covariance) // 2000]).min() > 0.0
    return result


def worst_error(result, recording, after=1.0):
    """In degrees. One yaw offset is forgiven where nothing gives the heading."""
    late = recording.t >= after
    yaw_free = Source.MAGNETOMETER not in recording.streams
    error = metrics.world_error(result.quat[late], recording.reference.quat[late], yaw_free=yaw_free)
    return math.degrees(metrics.error_angles(error)[:, 0].max())


@on_six_and_nine_axes
def test_starts_at_any_attitude(name, sensors):
    for pose, angles in POSES.items():
        recording = simulation.simulate(simulation.static(angles), sensors, duration=4, rate=25)
        assert worst_error(run(name, recording), recording) < 2.0, pose


@on_six_and_nine_axes
def test_holds_still_on_perfect_readings(name, sensors):
    perfect = simulation.Sensors(magnetometer=sensors.magnetometer and simulation.Magnetometer())
    for pose in ("level", "upside_down", "nose_up"):
        recording = simulation.simulate(simulation.static(POSES[pose]), perfect, duration=3, rate=25)
        assert worst_error(run(name, recording), recording) < 0.1, pose


@on_six_and_nine_axes
@pytest.mark.parametrize("rate", [(0.0, 1.0, 0.0), (0.7, -0.5, 0.9)], ids=["pitch", "tumble"])
def test_follows_a_full_turn_through_the_vertical_and_upside_down(name, sensors, rate):
    recording = simulation.simulate(spinning(rate), sensors, duration=10, rate=100)
    assert worst_error(run(name, recording), recording) < 2.5


@pytest.mark.parametrize("rate", [20, 100, 1000])
def test_follows_motion_at_any_rate(name, rate):
    recording = simulation.simulate(waving(), NINE_AXES, duration=10, rate=rate)
    assert worst_error(run(name, recording), recording) < (4.0 if rate == 20 else 2.5)


def test_crosses_a_long_step(name):
    whole = simulation.simulate(spinning((0.1, 0.2, 0.3)), NINE_AXES, duration=8, rate=50)
    kept = (whole.t < 4.0) | (whole.t > 4.27)
    field = whole.streams[Source.MAGNETOMETER]
    recording = replace(
        with_stream(whole, Source.MAGNETOMETER, Stream(field.t[kept], field.values[kept])),
        t=whole.t[kept],
        gyro=whole.gyro[kept],
        accel=whole.accel[kept],
        reference=replace(whole.reference, quat=whole.reference.quat[kept], scored=whole.reference.scored[kept]),
    )
    assert worst_error(run(name, recording), recording) < 4.0


def test_a_measured_attitude_means_the_same_with_either_sign(name):
    gnss = simulation.Gnss(position_stddev=None, velocity_stddev=None, heading_stddev=0.01, tilt_stddev=0.01)
    recording = simulation.simulate(spinning((0.1, 0.0, 1.0)), replace(SIX_AXES, gnss=gnss), duration=10, rate=25)
    attitude = recording.streams[Source.ATTITUDE]
    flipped = attitude.values.copy()
    flipped[::2, :4] *= -1.0
    results = run(name, recording), run(name, with_stream(recording, Source.ATTITUDE, Stream(attitude.t, flipped)))
    late = recording.t >= 1.0
    assert np.abs(batch.between(results[0].quat[late], results[1].quat[late])).max() < 1e-9


def test_carries_on_when_the_magnetometer_stops(name):
    whole = simulation.simulate(spinning((0.2, -0.1, 0.3)), NINE_AXES, duration=30, rate=50)
    field = whole.streams[Source.MAGNETOMETER]
    recording = with_stream(whole, Source.MAGNETOMETER, Stream(field.t[:500], field.values[:500]))
    result = run(name, recording)
    assert worst_error(result, recording) < 3.0
    assert result.covariance[-1, 2, 2] > result.covariance[499, 2, 2]


def test_carries_on_when_the_airspeed_and_gnss_stop(name):
    gnss = simulation.Gnss(heading_stddev=0.01, tilt_stddev=0.01, outage=(8.0, math.inf))
    sensors = replace(NINE_AXES, gnss=gnss, airspeed=simulation.Airspeed())
    whole = simulation.simulate(spinning((0.2, -0.1, 0.3)), sensors, duration=16, rate=50)
    airspeed = whole.streams[Source.AIRSPEED]
    recording = with_stream(whole, Source.AIRSPEED, Stream(airspeed.t[:160], airspeed.values[:160]))
    assert worst_error(run(name, recording), recording) < 3.0


@on_six_and_nine_axes
def test_coasts_through_free_fall(name, sensors):
    recording = simulation.simulate(spinning((0.2, -0.1, 0.3)), sensors, duration=8, rate=50)
    recording.accel[200:275] = 0.0
    assert worst_error(run(name, recording), recording) < 2.5


def test_a_gyro_bias_does_not_tilt_it_for_good(name):
    biased = replace(SIX_AXES, gyro=simulation.Triad(noise=2e-4, bias=(0.01, -0.008, 0.0)))
    recording = simulation.simulate(simulation.static(POSES["level"]), biased, duration=60, rate=20)
    assert worst_error(run(name, recording), recording, after=40.0) < 2.5


def test_yaw_is_less_sure_than_tilt_without_a_heading(name):
    covariance = run(
        name, simulation.simulate(simulation.static(POSES["askew"]), SIX_AXES, duration=20, rate=20)
    ).covariance
    assert covariance[-1, 2, 2] > max(covariance[-1, 0, 0], covariance[-1, 1, 1])
    assert covariance[-1, 2, 2] > covariance[100, 2, 2]


@needs_compiler
@on_six_and_nine_axes
def test_plain_and_compiled_code_agree(name, sensors, monkeypatch):
    recording = simulation.simulate(
        simulation.hand_held(), replace(sensors, airspeed=simulation.Airspeed()), duration=12, rate=50
    )
    compiled = run(name, recording)
    monkeypatch.setenv("QUAT_FILTERS_NUMBA", "0")
    plain = run(name, recording)
    for field in ("quat", "covariance", "gyro_bias"):
        np.testing.assert_allclose(getattr(plain, field), getattr(compiled, field), rtol=0, atol=1e-9, err_msg=field)


@pytest.fixture(scope="module")
def recordings(shared):
    return {f"{path.parent.name}/{path.stem}": qf.load(path) for path in sorted(shared.glob("recordings/*/*.npz"))}


@needs_compiler
def test_is_within_six_degrees_on_slow_hand_held_recordings(name, recordings):
    slow = [recording for trial, recording in recordings.items() if "undisturbed_slow" in trial]
    errors = [metrics.score(qf.estimate(recording, filter=name).quat, recording.reference).total for recording in slow]
    assert len(errors) >= 3 and math.degrees(np.mean(errors)) < 6.0


@needs_compiler
def test_gives_an_attitude_throughout_every_recording(name, recordings):
    assert recordings
    for trial, recording in recordings.items():
        result = qf.estimate(recording, filter=name)
        first = np.isfinite(result.quat[:, 0]).argmax()
        assert first < len(recording.t) / 20, trial
        assert np.isfinite(result.quat[first:]).all() and np.isfinite(result.covariance[first:]).all(), trial
