"""Type aliases for the arrays in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Point = tuple[float, float]
# Anything that multiplies with `@`: an array, a scipy.sparse matrix or a LinearOperator.
Matrix = Any
Region = tuple[slice, slice]  # of a [row, column] array
