"""Runs whose error is known, made without a filter."""

import numpy as np

from quat_filters import simulation
from quat_filters.analysis.comparison import Run
from quat_filters.estimation.events.kinds import Event
from quat_filters.geometry import batch
from quat_filters.replay.estimate import Result

RECORDING = simulation.scenario("hand_held", duration=12, rate=50)
HEADING_SET = Event(0.0, "magnetometer", "heading_set", "set the heading")


def run_with_error(name, degrees, recording=RECORDING, events=(HEADING_SET,)):
    """A run that is out by this world-frame rotation vector, and claims a sigma of 0.8 degrees."""
    count = len(recording.t)
    quat = batch.multiply(batch.from_rotation_vector(np.radians(degrees)), recording.reference.quat)
    covariance = np.broadcast_to(np.radians(0.8) ** 2 * np.eye(3), (count, 3, 3))
    return Run(name, recording.settings({}), Result(recording.t, quat, covariance, np.zeros((count, 3)), list(events)))
