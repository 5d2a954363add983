"""The sparse information filter: discounted evidence per cell, under a GMRF prior."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dkf_seek_ros.common.arrays import Floats, Matrix
from dkf_seek_ros.estimation.checks import checked_step, frozen
from dkf_seek_ros.estimation.lanczos import largest_eigenvalue
from dkf_seek_ros.estimation.prior import SmoothPrior
from dkf_seek_ros.estimation.solver import DiagonalFactor, Factor
from dkf_seek_ros.estimation.weights import (
    External,
    Internal,
    Undisturbed,
    Weighting,
    bounded_weight,
    checked_weighting,
)

NEGLIGIBLE = 1e-60  # in the prior's units
BYTES_PER_CELL = 6000


def sparse_memory(cells: int) -> int:
    """Return roughly the peak bytes that a sparse filter of this many cells needs."""
    return BYTES_PER_CELL * int(cells)


class SparseFilter:
    """Keeps ȳ ← A (γ ȳ + λ y) and Ȳ ← A (γ Ȳ + λ Y), and solves φ̂ = (Q + Ȳ)⁻¹ ȳ and Σ̃ = (Q + Ȳ)⁻¹.

    The prior mean is zero. With `Internal(gamma, ridge=r)`, γ^(k−1) Q + r I stands in Q's place.
    """

    def __init__(self, prior: SmoothPrior, weighting: Weighting = Undisturbed()) -> None:  # noqa: B008 (frozen)
        if not isinstance(prior, SmoothPrior):
            raise ValueError(f"prior must be a SmoothPrior, not a {type(prior).__name__}")
        self.prior, self.weighting = prior, checked_weighting(weighting)
        self.cells = prior.free.size
        self._solver = prior.solver
        self._steps = 0
        # ȳ and Ȳ in units of the prior's std. No array is changed in place, so copies can share them all.
        self._sums: Floats = np.zeros(self.cells)
        self._information: Floats = np.zeros(self.cells)
        self._factor: Factor | DiagonalFactor | None = None
        self._mean: Floats | None = None
        self._variance: Floats | None = None

    def step(self, y: ArrayLike, Y: ArrayLike, A: Matrix = None, rounds: float = 1) -> None:
        """Update with the sums y and Y (the diagonal), then predict by A; `None` is the identity.

        Where the sums hold several `rounds` of evidence, the external bound is that many times as wide.
        """
        y, Y = checked_step(y, Y, A, rounds, self.cells)
        std = self.prior.std
        y, Y = y * std, Y * std**2
        gamma = self.weighting.gamma if isinstance(self.weighting, Internal) else 1.0
        weight = 1.0
        if isinstance(self.weighting, External) and Y.any():
            weight = self._external_weight(Y, rounds * self.weighting.bound * std)
        sums, information = gamma * self._sums + weight * y, gamma * self._information + weight * Y
        if A is not None:
            sums, information = np.ravel(A @ sums), np.ravel(A @ information)
        if not (np.isfinite(sums).all() and np.isfinite(information).all()):
            raise ValueError("the evidence is no longer finite: A must be finite, and must not make it grow")
        # Faded evidence would become denormal numbers, which are slow. Negative information has no meaning.
        sums = np.where(np.abs(sums) > NEGLIGIBLE, sums, 0.0)
        information = np.where(information > NEGLIGIBLE, information, 0.0)
        self._sums, self._information = sums, information
        self._steps += 1
        self._factor = self._mean = self._variance = None

    @property
    def mean(self) -> Floats:
        """The estimate φ̂_k, read-only."""
        if self._mean is None:
            self._mean = frozen(self._factored().solve(self._sums) * (self.prior.std / self._prior_weight()))
        return self._mean

    @property
    def variance(self) -> Floats:
        """The diagonal of Σ̃_k, read-only."""
        if self._variance is None:
            unit = self.prior.std**2 / self._prior_weight()
            self._variance = frozen(self._factored().inverse_diagonal() * unit)
        return self._variance

    def __deepcopy__(self, memo: dict[int, Any]) -> SparseFilter:
        return copy.copy(self)

    def _ridge(self) -> float:
        """Return the r of R = r I in the prior's units, or 0 where there is none."""
        if isinstance(self.weighting, Internal) and self.weighting.ridge is not None and self._steps:
            return self.weighting.ridge * self.prior.std**2
        return 0.0

    def _prior_weight(self) -> float:
        """Return Q's coefficient. Beside r I it decays, until it is lost in rounding."""
        if isinstance(self.weighting, Internal) and self._ridge():
            return max(self.weighting.gamma ** (self._steps - 1), min(1.0, 1e-24 * self._ridge()))
        return 1.0

    def _factored(self) -> Factor | DiagonalFactor:
        if self._factor is None:
            self._factor = self._solver.factor((self._information + self._ridge()) / self._prior_weight())
        return self._factor

    def _external_weight(self, Y: Floats, bound: float) -> float:
        # The trace of Y Σ Y bounds its eigenvalues. The margin keeps this short cut from changing any result.
        if self._variance is not None and math.sqrt(Y**2 @ self._variance) < 0.99 * bound * self.prior.std:
            return 1.0
        return bounded_weight(bound, self._norm(Y))

    def _norm(self, Y: Floats) -> float:
        """Return ‖Y‖_Σ, the square root of the largest eigenvalue of Y Σ Y."""
        factor, observed, largest = self._factored(), np.flatnonzero(Y), Y.max()
        share, scattered = Y[observed] / largest, np.zeros(self.cells)

        def multiply(vector: Floats) -> Floats:
            scattered[observed] = share * vector
            return share * factor.solve(scattered)[observed]

        return largest * math.sqrt(largest_eigenvalue(multiply, len(observed)))
