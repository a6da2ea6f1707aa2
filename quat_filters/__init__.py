"""Attitude filters for robots: gyro, accelerometer, magnetometer and GNSS in; orientation and covariance out.

Conventions, which hold everywhere:

- SI units and radians; the magnetic field is in tesla. Latitude and longitude are in degrees, as in NavSatFix.
- Quaternions are Hamilton, stored x, y, z, w, and rotate sensor-frame vectors into the world frame.
- The world is ENU: yaw 0 is east and counter-clockwise is positive. `world_frame` turns only the output.
- A sensor at rest reads +g upward. Declination is east-positive.
- Covariance is 3x3, in rad^2, about the fixed world axes.
"""

from quat_filters.errors import InputError, InputWarning
from quat_filters.estimation.estimator import Estimator
from quat_filters.recordings.load import load
from quat_filters.recordings.recording import Recording
from quat_filters.replay.estimate import Result, estimate

__all__ = ["Estimator", "InputError", "InputWarning", "Recording", "Result", "estimate", "load"]
