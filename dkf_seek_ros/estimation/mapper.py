"""Maps a static field, from sums that are neither discounted nor advected."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.estimation.local import LocalSolver
from dkf_seek_ros.estimation.prior import SmoothPrior
from dkf_seek_ros.estimation.sparse import SparseFilter


@dataclass(frozen=True)
class StaticMapper:
    """Turns sums into maps under a prior. It solves exactly, unless it has a `local` solver."""

    prior: SmoothPrior
    local: LocalSolver | None = None

    def maps(self, y: Floats, information: Floats) -> tuple[Floats, Floats]:
        """Return the posterior mean and standard deviation, in the field's unit."""
        if self.local is None:
            filter = SparseFilter(self.prior)
            filter.step(y, information)
            return filter.mean, np.sqrt(filter.variance)
        std = self.prior.std
        y, information = y * std, information * std**2
        return std * self.local.mean(y, information), std * np.sqrt(self.local.variance(information))
