"""The default filter: an error-state Kalman filter over every input. docs/eskf.md gives its model."""

from quat_filters.filters.eskf.filter import Eskf

__all__ = ["Eskf"]
