"""The paper's discounted Kalman filter, with a dense covariance. It never inverts A."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from dkf_seek_ros.common.arrays import Floats, Matrix
from dkf_seek_ros.estimation.checks import checked_step, checked_vector, frozen
from dkf_seek_ros.estimation.exact_forms import InformationForm, SquareRootForm
from dkf_seek_ros.estimation.weights import External, Internal, Undisturbed, Weighting, checked_weighting

# The caller's Σ_0, then Σ_0⁻¹, the evidence, P and the Cholesky factor; one more covers all that is smaller.
DENSE_ARRAYS = 6


def exact_memory(cells: int) -> int:
    """Return the peak bytes that an exact filter of this many cells needs, with its prior covariance."""
    return DENSE_ARRAYS * 8 * int(cells) ** 2


class ExactFilter:
    """Estimates φ_k from the fleet's sums y and Y, where φ_{k+1} = A φ_k.

    `prior_mean` is a vector or one number for all cells; `prior_covariance` is symmetric and positive
    definite. Memory grows as the square of the number of cells: see `exact_memory`.
    """

    def __init__(
        self,
        prior_mean: ArrayLike,
        prior_covariance: Matrix,
        weighting: Weighting = Undisturbed(),  # noqa: B008 (frozen)
    ) -> None:
        self.weighting = checked_weighting(weighting)
        root = _cholesky(prior_covariance)
        self.cells = len(root)
        if np.ndim(prior_mean) == 0:
            prior_mean = np.full(self.cells, prior_mean)
        mean = checked_vector("prior_mean", prior_mean, self.cells).copy()
        self._form: InformationForm | SquareRootForm
        if isinstance(weighting, Internal):
            self._form = InformationForm(mean, root, weighting)
        else:
            bound = weighting.bound if isinstance(weighting, External) else None
            self._form = SquareRootForm(mean, root, bound)
        self._mean: Floats | None = None
        self._variance: Floats | None = None

    def step(self, y: ArrayLike, Y: ArrayLike, A: Matrix = None, rounds: float = 1) -> None:
        """Update with the sums y and Y (the diagonal), then predict by A; `None` is the identity.

        Where the sums hold several `rounds` of evidence, the external bound is that many times as wide.
        """
        y, Y = checked_step(y, Y, A, rounds, self.cells)
        if A is not None and not np.isfinite(A @ np.ones(self.cells)).all():
            raise ValueError("A must be finite")
        self._form.step(y, Y, A, rounds)
        self._mean = self._variance = None

    @property
    def mean(self) -> Floats:
        """The estimate φ̂_k, read-only."""
        if self._mean is None:
            self._mean = frozen(self._form.mean())
        return self._mean

    @property
    def variance(self) -> Floats:
        """The diagonal of Σ_k, or of Σ̃_k for `Internal`; read-only."""
        if self._variance is None:
            # Where the wind has replaced all of the initial air, the true value is too small for a float.
            self._variance = frozen(np.maximum(self._form.variance(), np.finfo(float).tiny))
        return self._variance

    def __deepcopy__(self, memo: dict[int, Any]) -> ExactFilter:
        clone = copy.copy(self)
        clone._form = self._form.copy()
        return clone


def _cholesky(covariance: Matrix) -> Floats:
    """Check the covariance, and return its lower Cholesky factor in a new array of Fortran order."""
    dense = covariance.toarray() if hasattr(covariance, "toarray") else covariance
    dense = np.asarray(dense, dtype=np.float64)
    if dense.ndim != 2 or dense.shape[0] != dense.shape[1] or dense.size == 0:
        raise ValueError(f"prior_covariance must be a square matrix, not of shape {dense.shape}")
    if not np.isfinite(dense).all():
        raise ValueError("prior_covariance must be finite")
    if not linalg.issymmetric(dense, atol=1e-8 * np.abs(dense.diagonal()).max(), rtol=0):
        raise ValueError("prior_covariance must be symmetric")
    try:
        return linalg.cholesky(dense, lower=True, check_finite=False)
    except linalg.LinAlgError:
        raise ValueError(
            "prior_covariance must be positive definite; if only rounding spoils it, add to its diagonal"
        ) from None
