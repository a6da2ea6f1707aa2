"""`--axes`: swap and reverse a sensor's axes, or bring a reference from another convention."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from quat_filters.errors import InputError
from quat_filters.geometry import batch
from quat_filters.geometry.frames import FROM_ENU, WorldFrame
from quat_filters.numerics import Array

# What each says of a reference, in the order in which they are undone.
FORMS = {
    "wxyz": "has w first",
    "xyzw": "has w last, though it is numbered from 0",
    "inverse": "turns the world into the sensor",
    "ned": "is NED",
    "frd": "has the body's y and z reversed",
}
_HALF_ROLL = (1.0, 0.0, 0.0, 0.0)


def axes_matrix(sensor: str, text: str) -> Array:
    """Return the matrix for "y,x,-z": the readings to put in place of x, y and z."""
    words = re.findall("(-?)([xyz])", text.lower())
    if sorted(axis for _, axis in words) != list("xyz") or re.search("[^-+xyz, ]", text.lower()):
        raise InputError(f"--axes {sensor} takes x, y and z in any order and sign, such as y,x,-z, not '{text}'.")
    return np.array([np.eye(3)["xyz".index(axis)] * (-1 if sign else 1) for sign, axis in words])


def axes_text(matrix: Array) -> str:
    return ",".join("-" * int(row.sum() < 0) + "xyz"[int(abs(row).argmax())] for row in matrix)


def reference_forms(text: str) -> list[str]:
    forms = [word.strip() for word in text.lower().split(",")]
    if not set(forms) <= set(FORMS):
        raise InputError(f"--axes reference takes some of {', '.join(FORMS)}, with commas between, not '{text}'.")
    return forms


def to_our_convention(quat: Array, forms: Collection[str]) -> Array:
    """Return quaternions that were read as x, y, z, w, from the sensor to ENU, but have these forms."""
    quat = np.roll(quat, ("xyzw" in forms) - ("wxyz" in forms), axis=-1)
    if "inverse" in forms:
        quat = batch.conjugate(quat)
    if "ned" in forms:
        quat = batch.multiply(batch.conjugate(FROM_ENU[WorldFrame.NED]), quat)
    return batch.multiply(quat, _HALF_ROLL) if "frd" in forms else quat
