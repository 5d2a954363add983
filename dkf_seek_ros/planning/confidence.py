"""The β of the paper's proofs, with which the score bounds the field with probability 1 − δ."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class ConfidenceBounds:
    """The constants that the proofs assume to be known, and the β that follows from them."""

    cells: int
    delta: float
    prior_variances: tuple[float, float]  # the least and the greatest eigenvalue of Σ_0
    noise_variances: tuple[float, float]
    alphas: tuple[float, float]  # bounds on PᵀP, for every product P of consecutive A's
    initial_error: float  # ‖φ̂_0 − φ_0‖
    field_bound: float  # ‖φ̃_k‖

    def external_beta(self, step: int, weighted_budget: float) -> float:
        """Return β for external disturbances. `weighted_budget` is λ̄ B, or 0 with no disturbance."""
        (least, most), min_noise = self.prior_variances, self.noise_variances[0]
        growth = most / least + self.alphas[1] * most * step / min_noise / min_noise
        return math.sqrt(self.cells) * (weighted_budget + self._initial_term() + self._noise_term(growth))

    def internal_beta(self, step: int, gamma: float) -> float:
        """Return β for internal disturbances, times γ^((k−1)/2) to suit the rescaled filter's deviation."""
        min_noise = self.noise_variances[0]
        series = step if gamma == 1 else (1 - gamma ** (2 * step)) / (1 - gamma**2)
        noise = self._noise_term(1 + self.alphas[1] * series / min_noise / min_noise)
        drift = self.field_bound / math.sqrt(self.alphas[0])
        return math.sqrt(self.cells) * (gamma ** ((step - 1) / 2) * self._initial_term() + drift + noise)

    def _initial_term(self) -> float:
        return self.initial_error / math.sqrt(self.prior_variances[0])

    def _noise_term(self, growth: float) -> float:
        min_noise, max_noise = self.noise_variances
        scale = max_noise * max_noise * math.sqrt(max(2, 2 / min_noise))
        return scale * math.sqrt(self.cells * math.log(growth) - 2 * math.log(self.delta))
