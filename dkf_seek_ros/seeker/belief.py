"""One robot's estimate of the concentration."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.messages import Evidence
from dkf_seek_ros.estimation import ExactFilter, SparseFilter
from dkf_seek_ros.leaks.peaks import Source, find_sources
from dkf_seek_ros.seeker.concentration import CONCENTRATION, ConcentrationChannel, Sums
from dkf_seek_ros.seeker.out_of_sequence import OutOfSequenceBuffer

MAX_ROUNDS_SKIPPED = 1000


class Belief:
    """Feeds a filter round by round, and solves for its flat maps when asked. They are in the field's unit.

    With a `buffer`, late evidence goes into its own round, and the filter runs again from there.
    """

    _CHANNELS: tuple[int, ...] = (CONCENTRATION,)  # those that the filter takes

    def __init__(self, filter: Any, channel: ConcentrationChannel, buffer: OutOfSequenceBuffer | None = None):
        self._filter, self.channel, self._buffer = filter, channel, buffer
        self.round: int | None = None
        self.steps = 0
        self.information = 0.0  # the discounted sum of Y over all cells
        prior = np.zeros(channel.size), np.full(channel.size, channel.prior_std)
        self._maps: tuple[Floats, Floats] | None = prior

    @property
    def enhancement(self) -> Floats:
        """The mean, above the background."""
        return self.solve()[0]

    @property
    def filter_std(self) -> Floats:
        """The filter's own standard deviation, which the planner uses."""
        return self.solve()[1]

    @property
    def mean(self) -> Floats:
        return self.enhancement + self.channel.background

    @property
    def std(self) -> Floats:
        """The standard deviation that is reported to users."""
        return self.filter_std

    def sources(self, separation: float, wind: Point | None = None) -> list[Source]:
        """Return the peaks, at least `separation` metres apart. Subclasses use `wind` to find plumes."""
        return find_sources(self.channel.grid, self.mean, self.std, self.channel.background, separation)

    def update(self, round: int, evidence: Sequence[Evidence]) -> None:
        """Take in a round's evidence, and predict the next. A second call for that round is ignored."""
        if round != self.round:
            self._absorb(round, evidence)
            self.round, self._maps = round, None

    def solve(self) -> tuple[Floats, Floats]:
        """Return `enhancement` and `filter_std`, which are computed once after each update."""
        self._maps = self._maps or self._solve()
        return self._maps

    def fork(self) -> Belief:
        """Return a copy that can take other evidence."""
        forked = copy.copy(self)
        forked._filter, forked._buffer = copy.deepcopy((self._filter, self._buffer))
        return forked

    def _absorb(self, last: int, new: Sequence[Evidence]) -> None:
        """Step the filter through any skipped rounds, and then through `last` with the new evidence."""
        first = last if self.round is None else max(self.round + 1, last - MAX_ROUNDS_SKIPPED)
        for round in range(first, last + 1):
            evidence = [piece for piece in new if round == last and piece.channel in self._CHANNELS]
            rerun = self._buffer and self._buffer.insert(self._filter, round, evidence, self._step_again)
            if rerun is None:
                self._step(self._filter, round, evidence)
            else:
                self._filter = rerun
            self.steps += 1
            added = self.channel.information(of_channel(CONCENTRATION, evidence), round)
            self.information = self.channel.gamma * self.information + added

    def _solve(self) -> tuple[Floats, Floats]:
        mean = np.array(self._filter.mean, dtype=float).ravel()
        std = np.sqrt(np.asarray(self._filter.variance, dtype=float)).ravel()
        if not all(len(map) == self.channel.size and np.isfinite(map).all() for map in (mean, std)):
            name = type(self._filter).__name__
            raise RunError(f"the filter '{name}' did not give a finite mean and variance for each cell")
        return mean, std

    def _step_again(self, filter: Any, round: int, evidence: Sequence[Evidence]) -> None:
        self._step(filter, round, evidence)

    def _summed(self, evidence: Sequence[Evidence], round: int) -> Sums:
        return self.channel.sums(of_channel(CONCENTRATION, evidence), round)

    def _step(self, filter: Any, round: int, evidence: Sequence[Evidence]) -> None:
        sums = self._summed(evidence, round)
        late = {"rounds": sums.rounds} if isinstance(filter, ExactFilter | SparseFilter) else {}
        filter.step(sums.y, sums.information, self.channel.matrix(round), **late)
