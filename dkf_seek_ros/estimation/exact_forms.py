"""The two forms in which the exact filter carries its state.

Their N × N arrays are allocated once and changed in place. BLAS wants Fortran order, which the transpose of
an ordinary array has.
"""

from __future__ import annotations

import copy
import math

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from dkf_seek_ros.common.arrays import Floats, Matrix
from dkf_seek_ros.estimation import dense
from dkf_seek_ros.estimation.weights import Internal, bounded_weight

READINGS_AT_ONCE = 256
# Entries this far below their array's first scale are dropped, every few steps.
NEGLIGIBLE = 1e-30
STEPS_BETWEEN_DROPS = 8


class SquareRootForm:
    """Without a ridge: φ̂, and S with Σ = S Sᵀ. Reading m cells changes S by a matrix of rank m.

    Unlike Σ itself, S cannot be made indefinite by rounding, and it needs one product with A and not two.
    """

    def __init__(self, mean: Floats, root: Floats, bound: float | None) -> None:
        self._mean, self._root, self._bound = mean, np.ascontiguousarray(root), bound
        self._negligible = NEGLIGIBLE**2 * root.diagonal().min()
        self._steps = 0

    def step(self, y: Floats, Y: Floats, A: Matrix, rounds: float) -> None:
        seen = np.flatnonzero(Y)
        weight = 1.0
        if self._bound is not None and len(seen):
            weight = bounded_weight(rounds * self._bound, self._norm(seen, Y[seen]))
        for part in dense.panels(0, len(seen), READINGS_AT_ONCE):
            cells = seen[part]
            self._update(cells, y[cells] / Y[cells], weight * Y[cells])
        # No sensor gives y without Y, but the equations allow it.
        if (stray := np.where(Y == 0, y, 0)).any():
            self._mean = self._mean + self._root @ (weight * stray @ self._root)
        if A is not None:
            self._mean = np.ravel(A @ self._mean)
            dense.multiply_in_place(A, self._root)
        self._steps += 1
        if self._steps % STEPS_BETWEEN_DROPS == 0:
            dense.drop_below(self._negligible, self._root)

    def mean(self) -> Floats:
        return self._mean.copy()

    def variance(self) -> Floats:
        return np.einsum("ij,ij->i", self._root, self._root)

    def copy(self) -> SquareRootForm:
        twin = copy.copy(self)
        twin._root = self._root.copy()
        return twin

    def _norm(self, cells: np.ndarray, information: Floats) -> float:
        """‖Y‖_Σ, from the block of Y Σ Y that is not zero."""
        rows = self._root[cells]
        rows *= (information / information.max())[:, None]
        # Asking for only the largest eigenvalue can fail where several are equal.
        values = linalg.eigvalsh(blas.dsyrk(1.0, rows.T, trans=1, lower=1), overwrite_a=True, driver="ev")
        return information.max() * math.sqrt(max(values[-1], 0))

    def _update(self, cells: np.ndarray, readings: Floats, information: Floats) -> None:
        """Andrews' update: with W = √Y S and L Lᵀ = I + W Wᵀ, S loses S Wᵀ L⁻ᵀ (L + I)⁻¹ W."""
        scale = np.sqrt(information)
        rows = self._root[cells]
        rows *= scale[:, None]
        lower = np.empty((len(cells), len(cells)), order="F")
        dense.cholesky_of_sum(blas.dsyrk(1.0, rows.T, trans=1, lower=1), 1.0, out=lower)
        whitened = blas.dtrsm(1.0, lower, rows.T, side=1, lower=1, trans_a=1)
        gain = blas.dgemm(1.0, whitened, self._root.T, trans_a=1)  # transposed: [reading, cell]
        surprise = blas.dtrsv(lower, scale * (readings - self._mean[cells]), lower=1)
        self._mean = self._mean + surprise @ gain
        lower[np.diag_indices(len(cells))] += 1
        change = blas.dtrsm(1.0, lower, rows.T, side=1, lower=1, trans_a=1, overwrite_b=1)
        blas.dgemm(-1.0, change, gain, beta=1.0, c=self._root.T, overwrite_c=1)


class InformationForm:
    """With a ridge: the closed form Σ̃ = P Υ̃⁻¹ Pᵀ, where P is the product of all A so far."""

    def __init__(self, mean: Floats, root: Floats, weighting: Internal) -> None:
        self._gamma = weighting.gamma
        self._vector = linalg.cho_solve((root, True), mean, check_finite=False) / self._gamma
        precision = lapack.dpotri(root, lower=1, overwrite_c=1)[0]  # its lower triangle
        self._negligible = NEGLIGIBLE**3 * precision.diagonal().min()
        self._ridge = precision if weighting.ridge is None else weighting.ridge
        self._matrix = precision / self._gamma  # Υ̃ less the ridge
        self._product = np.eye(len(mean))
        self._steps = 0
        self._lower: Floats | None = None
        self._factored = False

    def step(self, y: Floats, Y: Floats, A: Matrix, rounds: float) -> None:
        seen = np.flatnonzero(Y)
        if not len(seen):
            self._matrix *= self._gamma
        for part in dense.panels(0, len(seen), READINGS_AT_ONCE):
            rows = self._product[seen[part]]
            rows *= np.sqrt(Y[seen[part]])[:, None]
            discount = self._gamma if part.start == 0 else 1.0
            blas.dsyrk(1.0, rows.T, beta=discount, c=self._matrix, lower=1, overwrite_c=1)
        self._vector = self._gamma * self._vector + y @ self._product
        if A is not None:
            dense.multiply_in_place(A, self._product)
        self._steps += 1
        self._factored = False
        if self._steps % STEPS_BETWEEN_DROPS == 0:
            dense.drop_below(NEGLIGIBLE, self._product)
        if self._steps % STEPS_BETWEEN_DROPS**2 == 0:
            dense.drop_below(self._negligible, self._matrix.T)

    def mean(self) -> Floats:
        return self._product @ lapack.dpotrs(self._factor(), self._vector, lower=1)[0]

    def variance(self) -> Floats:
        return dense.whitened_norms(self._factor(), self._product)

    def copy(self) -> InformationForm:
        twin = copy.copy(self)
        twin._matrix, twin._product = self._matrix.copy(order="F"), self._product.copy()
        twin._lower, twin._factored = None, False
        return twin

    def _factor(self) -> Floats:
        if self._lower is None:
            self._lower = np.zeros_like(self._matrix)
        if not self._factored:
            dense.cholesky_of_sum(self._matrix, self._ridge if self._steps else 0.0, out=self._lower)
            self._factored = True
        return self._lower
