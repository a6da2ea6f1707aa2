import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from quat_filters.estimation.inputs.sources import Source
from quat_filters.robot.messages import TYPES, read

VECTOR, QUAT = Fields(x=1.0, y=2.0, z=3.0), Fields(x=0.0, y=0.0, z=0.6, w=0.8)
TWIST = Fields(linear=VECTOR, angular=QUAT)


def diagonal(*variances):
    return np.diag(np.array(variances, float)).ravel()


def fix(status):
    place = {"latitude": 50.0, "longitude": 8.0, "altitude": 99.0}
    return {"status": Fields(status=status), "position_covariance": diagonal(2, 4, 9), **place}


@pytest.mark.parametrize(
    ("source", "fields", "expected"),
    [
        (Source.IMU, {"angular_velocity": VECTOR, "linear_acceleration": QUAT}, (1, 2, 3, 0, 0, 0.6)),
        (Source.MAGNETOMETER, {"magnetic_field": VECTOR, "magnetic_field_covariance": diagonal(-1, 0, 0)}, (1, 2, 3)),
        (Source.FIX, fix(0), (50, 8, 99, 3)),
        (Source.FIX, fix(-1), (math.nan, math.nan, math.nan, 3)),
        (Source.VELOCITY, {"twist": TWIST}, (1, 2, 3, 0, 0, 0)),
        (Source.VELOCITY, {"twist": Fields(twist=TWIST, covariance=diagonal(4, 5, -1, -1, 0, 0))}, (1, 2, 3, 4, 5, -1)),
        (
            Source.VELOCITY,
            {"twist": Fields(twist=TWIST, covariance=diagonal(-1, 0, 0, 0, 0, 0))},
            (1, 2, 3, -1, -1, -1),
        ),
        (
            Source.AIRSPEED,
            {"twist": Fields(twist=TWIST, covariance=diagonal(4, 5, 6, 0, 0, 0))},
            (1, 2, 3, 4, 5, 6, 0, 0, 0.6),
        ),
        (Source.TEMPERATURE, {"temperature": 31.0}, (31,)),
    ],
)
def test_values_are_as_the_driver_meant_them(source, fields, expected):
    message = Fields(header=Fields(frame_id=""), **fields)
    np.testing.assert_equal(read(source, TYPES[source][0], message).values, expected)


@pytest.mark.parametrize(
    ("fields", "variances"),
    [
        ({"quaternion": QUAT}, (0, 0, 0)),
        ({"orientation": QUAT, "orientation_covariance": diagonal(1000, 1000, 0.1)}, (1000, 1000, 0.1)),
        ({"orientation": QUAT, "orientation_covariance": diagonal(-1, 0.2, 0.1)}, (-1, 0.2, 0.1)),
        ({"orientation": QUAT, "orientation_covariance": diagonal(-1, 0, 0)}, (-1, -1, -1)),
        ({"pose": Fields(pose=Fields(orientation=QUAT), covariance=diagonal(7, 7, 7, -1, 2, 3))}, (-1, 2, 3)),
    ],
)
def test_attitudes_keep_each_axis_variance(fields, variances):
    message = Fields(header=Fields(frame_id=""), **fields)
    assert read(Source.ATTITUDE, "", message).values == (0, 0, 0.6, 0.8, *variances)
