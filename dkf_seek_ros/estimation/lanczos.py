"""The largest eigenvalue of a matrix that is known only by its products."""

from collections.abc import Callable

import numpy as np

from dkf_seek_ros.arrays import Floats


def largest_eigenvalue(multiply: Callable[[Floats], Floats], size: int) -> float:
    basis = [np.full(size, size**-0.5)]
    images = []
    for _ in range(min(size, 30)):
        images.append(multiply(basis[-1]))
        values, vectors = np.linalg.eigh(np.array(basis) @ np.array(images).T)
        rest = images[-1]
        for _ in range(2):
            rest = rest - (np.array(basis) @ rest) @ np.array(basis)
        norm = np.linalg.norm(rest)
        if norm * abs(vectors[-1, -1]) <= 1e-6 * values[-1]:
            break
        basis.append(rest / norm)
    return float(values[-1])
