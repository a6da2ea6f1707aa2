"""An estimate as CSV. It holds numbers only, so no name from the input can reach a spreadsheet as a formula."""

from __future__ import annotations

from typing import TYPE_CHECKING, TextIO

import numpy as np

from quat_filters.geometry import batch
from quat_filters.numerics import Array
from quat_filters.recordings.recording import Progress

if TYPE_CHECKING:
    from quat_filters.recordings.result import Result

COLUMNS = (
    *("t", "qx", "qy", "qz", "qw"),
    *("roll", "pitch", "yaw"),
    *("sigma_x", "sigma_y", "sigma_z"),
    *("gyro_bias_x", "gyro_bias_y", "gyro_bias_z"),
)
_ROW = ",%.12f" * 4 + ",%.6f" * 3 + ",%.4g" * 3 + ",%.7f" * 3 + "\n"
_BLOCK = 4096


def write_csv(file: TextIO, result: Result, stamps: Array | None, progress: Progress) -> None:
    """Write a row for each sample. Integer stamps, where the input had them, are written to the nanosecond."""
    file.write(",".join(COLUMNS) + "\n")
    exact = stamps is not None and bool((stamps >= 0).all())
    for start in range(0, len(result.t), _BLOCK):
        rows = slice(start, start + _BLOCK)
        times = np.divmod(stamps[rows], 10**9) if stamps is not None and exact else [result.t[rows]]
        sigma = np.sqrt(abs(np.diagonal(result.covariance[rows], axis1=1, axis2=2)))
        table = np.column_stack(
            [*times, result.quat[rows], batch.to_euler(result.quat[rows]), sigma, result.gyro_bias[rows]]
        )
        file.write((("%d.%09d" if exact else "%r") + _ROW) * len(table) % tuple(table.ravel().tolist()))
        progress(start + len(table))
