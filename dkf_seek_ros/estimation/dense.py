"""Operations on N × N arrays that work in place, a panel at a time."""

import numpy as np
from scipy.linalg import lapack

from dkf_seek_ros.common.arrays import Floats, Matrix

PANEL = 128
SUBSTITUTION_BLOCK = 64
CACHED_ROWS = 16


def panels(start: int, stop: int, size: int = PANEL) -> list[slice]:
    """Split the range from `start` to `stop` into slices of at most `size`."""
    return [slice(first, min(first + size, stop)) for first in range(start, stop, size)]


def multiply_in_place(A: Matrix, matrix: Floats) -> None:
    """Replace `matrix` by A @ `matrix`."""
    for columns in panels(0, matrix.shape[1]):
        matrix[:, columns] = A @ matrix[:, columns]


def drop_below(threshold: float, matrix: Floats) -> None:
    """Zero the tiny entries. Left alone they would decay to denormal numbers, which are slow."""
    for rows in panels(0, len(matrix), CACHED_ROWS):
        matrix[rows] *= np.abs(matrix[rows]) >= threshold


def cholesky_of_sum(matrix: Floats, ridge: Floats | float, out: Floats) -> None:
    """Write the lower Cholesky factor of `matrix` + `ridge` into `out`, which has Fortran order.

    `ridge` is a matrix, or a number times I. The sum is positive definite, but where `matrix` is 1e16 times
    `ridge`, rounding can hide that, so the factorisation is retried with growing jitter on the diagonal.
    """
    diagonal = out.T.ravel()[:: len(out) + 1]
    for jitter in (0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-10):
        if isinstance(ridge, np.ndarray):
            for columns in panels(0, len(out)):
                below = np.s_[columns.start :, columns]
                np.add(matrix[below], ridge[below], out=out[below])
        else:
            out[...] = matrix
            diagonal += ridge
        diagonal *= 1 + jitter
        if lapack.dpotrf(out, lower=1, clean=0, overwrite_a=1)[1] == 0:
            return
    raise np.linalg.LinAlgError("the filter's matrix is not positive definite; does A grow without bound?")


def whitened_norms(lower: Floats, matrix: Floats) -> Floats:
    """Return ‖L⁻¹ p‖² for each row p of `matrix`.

    It uses block forward substitution, which skips the leading zeros in the rows of a banded matrix.
    """
    blocks = panels(0, len(lower), SUBSTITUTION_BLOCK)
    inverses = [np.tril(lapack.dtrtri(lower[block, block], lower=1)[0]).T for block in blocks]
    norms, scales = np.empty(len(matrix)), 1 / lower.diagonal()
    for rows in panels(0, len(matrix), 3 * SUBSTITUTION_BLOCK):
        first = _first_column(matrix[rows], scales) // SUBSTITUTION_BLOCK
        start = blocks[first].start
        solved = matrix[rows].copy()
        for block, inverse in zip(blocks[first:], inverses[first:], strict=True):
            done = slice(start, block.start)
            solved[:, block] = (solved[:, block] - solved[:, done] @ lower[block, done].T) @ inverse
        norms[rows] = np.einsum("ij,ij->i", solved[:, start:], solved[:, start:])
    return norms


def _first_column(matrix: Floats, scales: Floats) -> int:
    """Return the first column in which any row exceeds the rounding error of its own largest entry."""
    first = len(scales)
    for rows in panels(0, len(matrix), CACHED_ROWS):
        sizes = np.abs(matrix[rows]) * scales
        counts = sizes > np.finfo(float).eps / 16 * sizes.max(axis=1, keepdims=True)
        first = min(first, int(counts.any(axis=0).argmax()))
    return first
