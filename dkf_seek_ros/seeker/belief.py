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
from dkf_seek_ros.seeker.concentration import ConcentrationChannel, Sums
from dkf_seek_ros.seeker.leak_evidence import CONCENTRATION
from dkf_seek_ros.seeker.out_of_sequence import OutOfSequenceBuffer

MAX_ROUNDS_SKIPPED = 1000


class Belief:
    """Feeds a filter round by round, and holds its flat maps, in the field's unit.

    With `rewinding`, late evidence goes into its own round, and the filter runs again from there.
    """

    _CHANNELS: tuple[int, ...] = (CONCENTRATION,)  # those that the filter takes

    def __init__(
        self, filter: Any, channel: ConcentrationChannel, rewinding: OutOfSequenceBuffer | None = None
    ) -> None:
        self._filter, self.channel = filter, channel
        self._rewinding = rewinding
        self.round: int | None = None
        self.steps = 0
        self.evidence = 0.0  # the information that it holds, discounted
        self.enhancement = np.zeros(channel.size)  # the mean, above the background
        self.filter_std = np.full(channel.size, channel.prior_std)  # the filter's own, which the planner uses

    @property
    def mean(self) -> Floats:
        return self.enhancement + self.channel.background

    @property
    def std(self) -> Floats:
        """What users see."""
        return self.filter_std

    def sources(self, apart: float, wind: Point | None = None) -> list[Source]:
        """No two are nearer than `apart` metres. Only a belief that tells plumes from clouds heeds `wind`."""
        return find_sources(self.channel.grid, self.mean, self.std, self.channel.background, apart)

    def update(self, round: int, evidence: Sequence[Evidence]) -> None:
        """Take a round's evidence, and predict the next. Robots that share a belief may each call this."""
        if round == self.round:
            return
        self.absorb(round, evidence)
        self.enhancement = np.array(self._filter.mean, dtype=float).ravel()
        self.filter_std = np.sqrt(np.asarray(self._filter.variance, dtype=float)).ravel()
        if not all(
            len(map) == self.channel.size and np.isfinite(map).all()
            for map in (self.enhancement, self.filter_std)
        ):
            name = type(self._filter).__name__
            raise RunError(f"the filter '{name}' did not give a finite mean and variance for each cell")

    def absorb(self, round: int, evidence: Sequence[Evidence]) -> None:
        """Take a round's evidence without solving for the maps."""
        first = round if self.round is None else max(self.round + 1, round - MAX_ROUNDS_SKIPPED)
        for one in range(first, round + 1):
            taken = evidence if one == round else ()
            sums = self.channel.sums(of_channel(CONCENTRATION, taken), one)
            self._take(one, taken, sums)
            self.steps += 1
            self.evidence = self.channel.gamma * self.evidence + float(sums.unmoved[:, 1].sum())
        self.round = round

    def fork(self) -> Belief:
        forked = copy.copy(self)
        forked._filter, forked._rewinding = copy.deepcopy((self._filter, self._rewinding))
        return forked

    def _take(self, round: int, evidence: Sequence[Evidence], sums: Sums) -> None:
        replayed = None
        if self._rewinding is not None:
            pieces = [piece for piece in evidence if piece.channel in self._CHANNELS]
            replayed = self._rewinding.take(self._filter, round, pieces, self._step_again)
        if replayed is None:
            self._step(self._filter, round, evidence, sums)
        else:
            self._filter = replayed

    def _step_again(self, filter: Any, round: int, evidence: Sequence[Evidence]) -> None:
        self._step(filter, round, evidence, self.channel.sums(of_channel(CONCENTRATION, evidence), round))

    def _step(self, filter: Any, round: int, evidence: Sequence[Evidence], sums: Sums) -> None:
        late = {"rounds": sums.rounds} if isinstance(filter, ExactFilter | SparseFilter) else {}
        filter.step(sums.y, sums.information, self.channel.matrix(round), **late)
