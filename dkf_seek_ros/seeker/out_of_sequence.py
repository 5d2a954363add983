"""Out-of-sequence measurements, for the filters in which the order of the evidence matters.

Late evidence goes into its own round, and the filter runs again from a saved state before that.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any

from dkf_seek_ros.consensus.messages import Evidence

# Two states are kept for each stride, so a rerun is not much longer than the evidence was late.
STRIDES = (4, 16, 128)
WINDOW = STRIDES[-1]  # evidence up to this late gets its own round; older evidence enters at the oldest state
SAVED_STATES = 2 * len(STRIDES)
SHORT_STRIDES = (4,)  # for a filter that recovers of itself from evidence that is later still


FilterStep = Callable[[Any, int, Sequence[Evidence]], None]


class OutOfSequenceBuffer:
    """Keeps past states of a filter, and the evidence of each round since the oldest.

    Two states are kept for each of the `strides`, which are in rounds and rise.
    """

    def __init__(self, initial_filter: Any, strides: tuple[int, ...] = STRIDES) -> None:
        self._strides, self._longest = strides, 2 * strides[-1]
        self._initial: Any = copy.deepcopy(
            initial_filter
        )  # a newcomer may yet hear of rounds before its first
        self._first: int | None = None
        self._states: dict[int, Any] = {}  # before each round; never changed, so copies share them
        self._evidence: dict[int, tuple[Evidence, ...]] = {}

    def __deepcopy__(self, memo: dict[int, Any]) -> OutOfSequenceBuffer:
        twin = copy.copy(self)
        twin._states, twin._evidence = dict(self._states), dict(self._evidence)
        return twin

    def insert(self, filter: Any, round: int, pieces: Sequence[Evidence], step: FilterStep) -> Any:
        """Buffer a round's pieces. If any is late, return the filter rerun up to this round; else None."""
        earliest = min((piece.round for piece in pieces), default=round)
        if self._initial is not None:
            self._first = max(
                min(earliest, round if self._first is None else self._first), round - self._longest
            )
            self._states[self._first] = self._initial
        oldest = min(self._states, default=round)
        for piece in pieces:
            own = max(piece.round, oldest)
            self._evidence[own] = (*self._evidence.get(own, ()), piece)
        rerun = None
        if earliest < round and self._states:
            start = max(saved for saved in self._states if saved <= max(earliest, oldest))
            rerun = copy.deepcopy(self._states[start])
            self._states = {saved: state for saved, state in self._states.items() if saved <= start}
            for again in range(start, round + 1):
                self._save(rerun, again, round)
                step(rerun, again, self._evidence.get(again, ()))
        else:
            self._save(filter, round, round)
        self._forget(round)
        return rerun

    def _save(self, filter: Any, before: int, now: int) -> None:
        if before not in self._states and self._is_kept(before, now):
            self._states[before] = copy.deepcopy(filter)

    def _forget(self, round: int) -> None:
        if self._first is not None and round - self._first >= self._longest - 1:
            self._initial = self._first = None
        self._states = {
            saved: state
            for saved, state in self._states.items()
            if saved == self._first or self._is_kept(saved, round)
        }
        oldest = min(self._states, default=round)
        self._evidence = {own: pieces for own, pieces in self._evidence.items() if own >= oldest}

    def _is_kept(self, saved: int, round: int) -> bool:
        return any(saved % stride == 0 and round - saved < 2 * stride for stride in self._strides)
