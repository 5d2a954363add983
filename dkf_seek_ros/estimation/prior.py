"""The prior: a Gaussian Markov random field (GMRF), with correlated neighbours and a sparse precision."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from dkf_seek_ros.common.arrays import Bools, Floats, Matrix
from dkf_seek_ros.estimation.checks import is_positive
from dkf_seek_ros.estimation.solver import GridSolver

# Q's condition number is 16 ℓ⁴, so beyond this length rounding would swamp it.
MAX_LENGTH = 500.0
# Below this length, neighbours' correlation is less than rounding.
NEGLIGIBLE_LENGTH = 1e-8


class SmoothPrior:
    """A GMRF with the precision Q ∝ (2/ℓ² I + L)², scaled so that each cell has the variance std².

    L is the graph Laplacian of the free cells. `free` is a boolean [row, column] array. `length` is the
    correlation length ℓ in cells; 0 makes the cells independent. An obstacle cell is linked to no other, so
    no evidence passes through a wall.
    """

    def __init__(self, free: ArrayLike, std: float, length: float) -> None:
        self.free: Bools = np.array(free)
        if self.free.dtype != bool or self.free.ndim != 2 or self.free.size == 0:
            raise ValueError(
                f"free must be a boolean [row, column] array, not {self.free.dtype} {self.free.shape}"
            )
        if not is_positive(std) or not 1e-100 <= std <= 1e100:
            raise ValueError(f"std must be a positive number (1e-100 to 1e100), not {std!r}")
        if length != 0 and not (is_positive(length) and length <= MAX_LENGTH):
            raise ValueError(f"length must be a number of cells from 0 to {MAX_LENGTH:g}, not {length!r}")
        self.std, self.length = float(std), float(length)

    @property
    def precision(self) -> Matrix:
        """The sparse precision matrix Q."""
        root = self._root @ sparse.diags(self._raw_std / self.std)
        return sparse.csr_matrix(root.T @ root)

    def covariance(self) -> Floats:
        """Return the dense covariance matrix Q⁻¹."""
        root = splu(self._root.tocsc()).solve(np.eye(self.free.size))
        root *= (self.std / np.sqrt(np.einsum("ij,ij->i", root, root)))[:, None]
        return root @ root.T

    @cached_property
    def solver(self) -> GridSolver:
        """The solver for Q plus a diagonal, in units of `std`. All filters with this prior share it."""
        root = self._root @ sparse.diags(self._raw_std)
        return GridSolver(self.free.shape, root.T @ root)

    @cached_property
    def _root(self) -> Matrix:
        return prior_root(self.free, self.length)

    @cached_property
    def _raw_std(self) -> Floats:
        """Each cell's standard deviation before scaling; it is larger at edges and in corners."""
        solver = GridSolver(self.free.shape, self._root @ self._root)
        return np.sqrt(solver.factor(np.zeros(self.free.size)).inverse_diagonal())

    def __deepcopy__(self, memo: dict[int, Any]) -> SmoothPrior:
        return self


def prior_root(free: Bools, length: float) -> Matrix:
    """Return K = I + ℓ²/2 L, the square root of the GMRF's precision before scaling."""
    identity = sparse.identity(free.size, format="csr")
    return identity if length < NEGLIGIBLE_LENGTH else identity + length**2 / 2 * _laplacian(free)


def _laplacian(free: Bools) -> Matrix:
    cells = np.arange(free.size).reshape(free.shape)
    across, up = free[:, :-1] & free[:, 1:], free[:-1] & free[1:]
    first = np.concatenate([cells[:, :-1][across], cells[:-1][up]])
    second = np.concatenate([cells[:, 1:][across], cells[1:][up]])
    links = sparse.csr_matrix((np.ones(len(first)), (first, second)), shape=(free.size, free.size))
    links = links + links.T
    return sparse.diags(np.asarray(links.sum(axis=1)).ravel(), format="csr") - links
