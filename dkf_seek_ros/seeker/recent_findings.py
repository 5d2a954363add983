"""The findings for those who ask in every round, without a fit in every round."""

from __future__ import annotations

import math
import time

from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.seeker.seeker import Seeker

REFIT_ROUNDS = 10
MAX_FIT_SHARE = 0.2  # of the time


class RecentFindings:
    """Keeps the last fit of the leaks for at least `min_rounds`, or until the orders change."""

    def __init__(self, min_rounds: int = REFIT_ROUNDS) -> None:
        self._findings, self._min_rounds = Findings(), min_rounds
        self._fitted_in, self._refit_after, self._orders = -math.inf, 0.0, 0

    def of(self, seeker: Seeker) -> Findings:
        round, orders, started = seeker.consensus.round, seeker.mission.book.digest, time.monotonic()
        is_due = abs(round - self._fitted_in) >= self._min_rounds or orders != self._orders
        if is_due and started >= self._refit_after:
            self._findings, self._fitted_in, self._orders = seeker.findings(), round, orders
            self._refit_after = started + (time.monotonic() - started) / MAX_FIT_SHARE
        return self._findings
