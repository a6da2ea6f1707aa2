"""What the default filter has found of its aids and its installation, as one row of numbers that is cheap to keep."""

from __future__ import annotations

from quat_filters.filters.eskf import Eskf, aids
from quat_filters.filters.eskf.state import (
    ANTENNA,
    FIX_DELAY,
    HEADING_DELAY,
    HEADING_OFFSET,
    PIVOT,
    POSE_DELAY,
    ROLLING_MOUNT,
    VELOCITY_DELAY,
    WHEEL_SCALE,
)
from quat_filters.numerics import Array, kernel

# The states that describe the installation.
STATES = (
    *(VELOCITY_DELAY, FIX_DELAY, HEADING_DELAY, POSE_DELAY, WHEEL_SCALE, HEADING_OFFSET, ROLLING_MOUNT),
    *(ROLLING_MOUNT + 1, PIVOT, PIVOT + 1, PIVOT + 2, ANTENNA, ANTENNA + 1, ANTENNA + 2),
)

# Where each part starts.
HEARD = 0  # the set of aids that have had a say
USED = 1  # the set of those in use
TEST_RATIOS = 2
VALUES = TEST_RATIOS + aids.COUNT
VARIANCES = VALUES + len(STATES)
PRIORS = VARIANCES + len(STATES)  # their variances at the start
SIZE = PRIORS + len(STATES)


@kernel
def summarise(eskf: Eskf, summary: Array) -> None:
    leader, standstill = eskf.bank.leader(), eskf.epoch.standstill
    used = (
        leader.usable & ~eskf.epoch.stale | leader.records.fused & 1 << aids.CRUISE | standstill.is_resting << aids.REST
    )
    used &= ~((eskf.findings.is_disturbed or eskf.epoch.field_follows_motors) << aids.FIELD)
    summary[HEARD], summary[USED] = int(summary[HEARD]) | eskf.epoch.available | used, used
    for aid in range(aids.COUNT):
        summary[TEST_RATIOS + aid] = leader.records.test_ratio[aid]
    if eskf.epoch.is_aided or leader.model != aids.CRUISE:
        for slot, index in enumerate(STATES):
            summary[VALUES + slot], summary[VARIANCES + slot] = leader.state.value(index), leader.state.variance(index)
            summary[PRIORS + slot] = eskf.priors.variances[index]
