"""The findings for those who ask in every round, fitted while the rounds go on."""

from __future__ import annotations

import math
import time
from concurrent.futures import Future

from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.seeker.seeker import Seeker

REFIT_ROUNDS = 10
UNASKED_ROUNDS, UNASKED_SECONDS = 10, 5.0  # after both of which the last fit is too old to give out
MAX_FIT_SHARE = 0.2  # of the time


class RecentFindings:
    """Keeps the last fit of the leaks for at least `min_rounds`, or until the orders change."""

    def __init__(self, min_rounds: int = REFIT_ROUNDS) -> None:
        self._min_rounds = min_rounds
        self._findings: Findings | None = None
        self._fit: Future[tuple[Findings, float]] | None = None  # with the time from which the next may start
        self._fitted_in = self._asked_in = self._asked_at = -math.inf
        self._refit_after, self._orders = 0.0, 0

    def of(self, seeker: Seeker) -> Findings | None:
        """Return the findings, or None while the first fit is under way."""
        round, orders = seeker.consensus.round, seeker.mission.book.digest
        if (
            abs(round - self._asked_in) > UNASKED_ROUNDS
            and time.monotonic() - self._asked_at > UNASKED_SECONDS
        ):
            self._findings, self._fit, self._fitted_in, self._refit_after = None, None, -math.inf, 0.0
        self._asked_in, self._asked_at = round, time.monotonic()
        is_due = abs(round - self._fitted_in) >= self._min_rounds or orders != self._orders
        if is_due and self._fit is None and time.monotonic() >= self._refit_after:
            self._fitted_in, self._orders = round, orders
            self._start(seeker)
        if self._fit is not None and self._fit.done():
            found, self._refit_after = self._fit.result()
            self._findings, self._fit = seeker.annotated(found), None
        return self._findings

    def _start(self, seeker: Seeker) -> None:
        asked, job = time.monotonic(), seeker.fit_job()

        def timed() -> tuple[Findings, float]:
            started = time.monotonic()
            return job(), asked + (time.monotonic() - started) / MAX_FIT_SHARE

        self._fit = seeker.worker.submit(timed)
        seeker.worker.between_rounds()
