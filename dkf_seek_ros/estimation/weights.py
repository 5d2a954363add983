"""How evidence is weighted against each kind of disturbance."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dkf_seek_ros.estimation.checks import is_positive


@dataclass(frozen=True)
class Undisturbed:
    """The weighting of the standard Kalman filter: λ = 1 and ω = 0."""


@dataclass(frozen=True)
class Internal:
    """The weighting for internal disturbances, λ_k = ω_k = γ^−k: each step discounts evidence by `gamma`.

    The ridge ω R keeps the variance of unvisited cells bounded. `None` is R = Σ_0⁻¹, and a number r is
    R = r I (the paper has 1). Either pulls the estimate toward zero.
    """

    gamma: float
    ridge: float | None = None

    def __post_init__(self) -> None:
        if not is_positive(self.gamma) or self.gamma > 1:
            raise ValueError(f"gamma must be a number above 0 and at most 1, not {self.gamma!r}")
        if self.ridge is not None and not is_positive(self.ridge):
            raise ValueError(f"ridge must be a positive number, or None for Σ_0⁻¹, not {self.ridge!r}")


@dataclass(frozen=True)
class External:
    """The weighting for external disturbances: no single step can move the estimate far.

    λ_k = min(1, `bound` / ‖Y_k‖_Σ).
    """

    bound: float

    def __post_init__(self) -> None:
        if not is_positive(self.bound) and self.bound != math.inf:
            raise ValueError(f"bound must be a positive number, not {self.bound!r}")


Weighting = Undisturbed | Internal | External


def checked_weighting(weighting: object) -> Weighting:
    """Return the argument if it is a weighting, or raise ValueError."""
    if not isinstance(weighting, Weighting):
        raise ValueError(
            f"weighting must be Undisturbed(), Internal(gamma) or External(bound), not {weighting!r}"
        )
    return weighting


def bounded_weight(bound: float, norm: float) -> float:
    """Return the weight λ for evidence whose norm is ‖Y‖_Σ."""
    return 1.0 if norm <= bound else bound / norm
