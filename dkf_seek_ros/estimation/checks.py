"""Checks of the filters' arguments. A step that fails them leaves the filter as it was."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from dkf_seek_ros.common.arrays import Floats, Matrix


def is_positive(value: object) -> bool:
    """Return whether the value is a finite number above zero."""
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf


def checked_vector(name: str, values: ArrayLike, cells: int) -> Floats:
    """Return the values as an array of one finite float per cell, or raise ValueError."""
    vector = np.asarray(values, dtype=np.float64)
    if vector.shape != (cells,):
        raise ValueError(f"{name} must hold one value per cell, shape ({cells},), not {vector.shape}")
    if not np.isfinite(vector).all():
        raise ValueError(f"{name} must be finite, but is not at cell {np.argmin(np.isfinite(vector))}")
    return vector


def checked_step(y: ArrayLike, Y: ArrayLike, A: Matrix, rounds: float, cells: int) -> tuple[Floats, Floats]:
    """Check the arguments of `step`, and return y and Y as arrays."""
    y, Y = checked_vector("y", y, cells), checked_vector("Y, the diagonal,", Y, cells)
    if Y.min() < 0:
        raise ValueError(f"Y must not be negative, but is {Y.min():g} at cell {Y.argmin()}")
    if A is not None and getattr(A, "shape", None) != (cells, cells):
        found = getattr(A, "shape", f"a {type(A).__name__}")
        raise ValueError(f"A must be an array or a sparse matrix of shape ({cells}, {cells}), not {found}")
    if not is_positive(rounds):
        raise ValueError(f"rounds must be a positive number, not {rounds!r}")
    return y, Y


def frozen(values: Floats) -> Floats:
    """Make a result read-only, since it is cached and copies of a filter share it."""
    values.flags.writeable = False
    return values
