"""`pose_delay` and `wheel_scale`."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import quat_filters as qf
from quat_filters.estimation.inputs.sources import Source, Stream

T = np.arange(500) / 50
RATE = 0.5  # rad/s


def circling(streams, speed=0.0):
    return qf.Recording(T, np.tile([0, 0, RATE], (len(T), 1)), np.tile([0, RATE * speed, 9.81], (len(T), 1)), streams)


@pytest.mark.parametrize(("name", "smooth"), [("eskf", False), ("eskf", True), ("madgwick", False)])
def test_a_late_pose_is_taken_at_the_time_when_it_held(name, smooth):
    held = T[::5]
    poses = np.pad(Rotation.from_rotvec(np.outer(RATE * held, [0, 0, 1])).as_quat(), ((0, 0), (0, 3)))
    result = qf.estimate(circling({Source.POSE: Stream(held + 0.3, poses)}), name, smooth=smooth, pose_delay=0.3)
    error = Rotation.from_quat(result.quat[250]) * Rotation.from_rotvec([0, 0, -RATE * T[250]])
    assert np.degrees(error.magnitude()) < 1  # The delay is worth 8.6 deg.


@pytest.mark.parametrize(
    ("source", "vehicle", "reading"),
    [(Source.WHEELS, "generic", 2.0), (Source.AIRSPEED, "ground", 2.0), (Source.AIRSPEED, "fixed_wing", 4.0)],
)
def test_the_scale_multiplies_the_wheels_and_not_a_pitot_tube(source, vehicle, reading):
    def attitudes(speed, **parameters):
        streams = {source: Stream(T, np.tile([speed, 0.0], (len(T), 1)))}
        return qf.estimate(circling(streams, 4.0), vehicle=vehicle, **parameters).quat

    np.testing.assert_array_equal(attitudes(reading, wheel_scale=2.0), attitudes(4.0))
