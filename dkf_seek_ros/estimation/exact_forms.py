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

BATCH_READINGS = 256
# Entries this far below their array's initial scale are dropped, every few steps.
NEGLIGIBLE = 1e-30
STEPS_BETWEEN_DROPS = 8


class SquareRootForm:
    """The square-root covariance form, for a filter with no ridge: φ̂, and S with Σ = S Sᵀ.

    Reading m cells changes S by a matrix of rank m. Unlike Σ itself, S cannot be made indefinite by rounding,
    and it needs one product with A and not two.
    """

    def __init__(self, mean: Floats, root: Floats, bound: float | None) -> None:
        self._mean, self._root, self._bound = mean, np.ascontiguousarray(root), bound
        self._negligible = NEGLIGIBLE**2 * root.diagonal().min()
        self._steps = 0

    def step(self, y: Floats, Y: Floats, A: Matrix, rounds: float) -> None:
        """Update with y and Y, down-weighted if they exceed the bound, then predict by A."""
        observed = np.flatnonzero(Y)
        weight = 1.0
        if self._bound is not None and len(observed):
            weight = bounded_weight(rounds * self._bound, self._norm(observed, Y[observed]))
        for part in dense.panels(0, len(observed), BATCH_READINGS):
            cells = observed[part]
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
        clone = copy.copy(self)
        clone._root = self._root.copy()
        return clone

    def _norm(self, cells: np.ndarray, information: Floats) -> float:
        """Return ‖Y‖_Σ, from the non-zero block of Y Σ Y."""
        rows = self._root[cells]
        rows *= (information / information.max())[:, None]
        # Asking for only the largest eigenvalue can fail where several are equal.
        values = linalg.eigvalsh(blas.dsyrk(1.0, rows.T, trans=1, lower=1), overwrite_a=True, driver="ev")
        return information.max() * math.sqrt(max(values[-1], 0))

    def _update(self, cells: np.ndarray, readings: Floats, information: Floats) -> None:
        """Apply Andrews' update: with W = √Y S and L Lᵀ = I + W Wᵀ, S loses S Wᵀ L⁻ᵀ (L + I)⁻¹ W."""
        scale = np.sqrt(information)
        rows = self._root[cells]
        rows *= scale[:, None]
        lower = np.empty((len(cells), len(cells)), order="F")
        dense.cholesky_of_sum(blas.dsyrk(1.0, rows.T, trans=1, lower=1), 1.0, out=lower)
        whitened = blas.dtrsm(1.0, lower, rows.T, side=1, lower=1, trans_a=1)
        gain = blas.dgemm(1.0, whitened, self._root.T, trans_a=1)  # transposed: [reading, cell]
        innovation = blas.dtrsv(lower, scale * (readings - self._mean[cells]), lower=1)
        self._mean = self._mean + innovation @ gain
        lower[np.diag_indices(len(cells))] += 1
        change = blas.dtrsm(1.0, lower, rows.T, side=1, lower=1, trans_a=1, overwrite_b=1)
        blas.dgemm(-1.0, change, gain, beta=1.0, c=self._root.T, overwrite_c=1)


class InformationForm:
    """The information form, for a filter with a ridge: Σ̃ = P Υ̃⁻¹ Pᵀ, with P the product of all A so far."""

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
        """Discount the information, add y and Y as evidence about the initial state, and multiply P by A."""
        observed = np.flatnonzero(Y)
        if not len(observed):
            self._matrix *= self._gamma
        for part in dense.panels(0, len(observed), BATCH_READINGS):
            rows = self._product[observed[part]]
            rows *= np.sqrt(Y[observed[part]])[:, None]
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
        clone = copy.copy(self)
        clone._matrix, clone._product = self._matrix.copy(order="F"), self._product.copy()
        clone._lower, clone._factored = None, False
        return clone

    def _factor(self) -> Floats:
        """Return the lower Cholesky factor of Υ̃, which is cached until the next step."""
        if self._lower is None:
            self._lower = np.zeros_like(self._matrix)
        if not self._factored:
            dense.cholesky_of_sum(self._matrix, self._ridge if self._steps else 0.0, out=self._lower)
            self._factored = True
        return self._lower
