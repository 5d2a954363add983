"""The β of the paper's proofs, with which the score bounds the field with probability 1 − δ."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class ConfidenceBounds:
    """What the proofs assume to be known."""

    cells: int
    delta: float
    prior_variances: tuple[float, float]  # the least and the greatest eigenvalue of Σ_0
    noise_variances: tuple[float, float]
    alphas: tuple[float, float]  # bounds on PᵀP, for every product P of consecutive A's
    initial_error: float  # ‖φ̂_0 − φ_0‖
    field_bound: float  # ‖φ̃_k‖

    def external_beta(self, step: int, weighted_budget: float) -> float:
        """`weighted_budget` is λ̄ B; 0 where there is no disturbance."""
        (least, most), quietest = self.prior_variances, self.noise_variances[0]
        growth = most / least + self.alphas[1] * most * step / quietest / quietest
        return math.sqrt(self.cells) * (weighted_budget + self._start() + self._noise(growth))

    def internal_beta(self, step: int, gamma: float) -> float:
        """Scaled by γ^((k−1)/2), to multiply the rescaled filter's standard deviation."""
        quietest = self.noise_variances[0]
        series = step if gamma == 1 else (1 - gamma ** (2 * step)) / (1 - gamma**2)
        noise = self._noise(1 + self.alphas[1] * series / quietest / quietest)
        drift = self.field_bound / math.sqrt(self.alphas[0])
        return math.sqrt(self.cells) * (gamma ** ((step - 1) / 2) * self._start() + drift + noise)

    def _start(self) -> float:
        return self.initial_error / math.sqrt(self.prior_variances[0])

    def _noise(self, growth: float) -> float:
        quietest, loudest = self.noise_variances
        scale = loudest * loudest * math.sqrt(max(2, 2 / quietest))
        return scale * math.sqrt(self.cells * math.log(growth) - 2 * math.log(self.delta))
