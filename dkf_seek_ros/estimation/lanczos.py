"""The Lanczos method, for the largest eigenvalue of a matrix that is known only by its products.

ARPACK would do, but it takes 20 products at the least, and each is a solve with the filter's factor.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from dkf_seek_ros.common.arrays import Floats

TOLERANCE = 1e-10
MAX_STEPS = 64
GOLDEN_RATIO = (5**0.5 - 1) / 2


def largest_eigenvalue(multiply: Callable[[Floats], Floats], size: int) -> float:
    """Return the largest eigenvalue of a positive semidefinite matrix, deterministically."""
    steps = min(size, MAX_STEPS)
    basis, diagonal, subdiagonal = np.empty((steps, size)), np.empty(steps), np.zeros(steps)
    # Nearly uniform, as the eigenvector mostly is, but with no symmetry that could hide it.
    vector = 1 + np.arange(size) ** 2 * GOLDEN_RATIO % 1
    norm = np.linalg.norm(vector)
    for step in range(steps):
        basis[step] = vector / norm
        vector = multiply(basis[step])
        diagonal[step] = vector @ basis[step]
        for _ in range(2):  # reorthogonalising only once leaves rounding errors that grow
            vector = vector - (basis[: step + 1] @ vector) @ basis[: step + 1]
        values, vectors, _ = lapack.dstev(diagonal[: step + 1], subdiagonal[: max(step, 1)])
        subdiagonal[step] = norm = np.linalg.norm(vector)
        # The error is at most the residual, and about its square over the gap to the next eigenvalue.
        residual, gap = norm * abs(vectors[-1, -1]), values[-1] - values[-2] if step else 0.0
        if residual**2 <= TOLERANCE * values[-1] * max(gap, residual):
            break
    return float(values[-1])
