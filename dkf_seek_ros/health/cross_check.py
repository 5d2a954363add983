"""Comparison of a robot's readings with other robots', in the same cells at nearly the same time."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.consensus.messages import Evidence, Kind
from dkf_seek_ros.health.faults import FaultCause
from dkf_seek_ros.health.round_summary import RoundSummary

PAIRING_ROUNDS, FRESH_ROUNDS = 60, 30  # for which a reading of gas, and one of clean air, can be compared
KEPT_ROUNDS = 600  # after which a reading or a pair no longer counts
PAUSE_ROUNDS = 5  # before the same cell is compared again
PAIRS, MIN_PER_ORDER, MIN_CELLS = 12, 3, 3  # needed for a disagreement with another robot
MAX_RATIO = 2.0  # beyond which two readings disagree
RECOVERY_PAIRS = 5  # that agree in a row, after which an outvoted sensor is used again
RESPONSE_SIGMAS, STRONG_SIGMAS = 4.0, 20.0  # from which a sensor has read gas, and much of it
QUIET_ROUNDS = 20  # with no response, before a miss counts
MIN_MISSES, MIN_MISSES_IN_WIND, MAX_MISSES = 6, 12, 100  # cells
OWN, OTHERS = 0, 1  # the rows of `_last` and `_rounds`
NEVER = -(2**62)


class ReadingPair(NamedTuple):
    round: int
    cell: int
    order: int  # 1 if this robot read later, −1 if sooner, 0 if at once
    mine: float
    theirs: float

    @property
    def sign(self) -> int:
        """1 if this robot read over MAX_RATIO times as much as the other, −1 for the reverse, or else 0."""
        return int(self.mine > MAX_RATIO * self.theirs) - int(self.theirs > MAX_RATIO * self.mine)


class Diagnosis(NamedTuple):
    """A sensor's fault, the round in which it began, and the value to show in its message."""

    cause: FaultCause
    since: int
    value: float


class CrossCheck:
    """Pairs readings of gas in the same cell within PAIRING_ROUNDS, to find a dead or miscalibrated sensor.

    - NUMB: the sensor missed gas that another robot read in MIN_MISSES cells, with no response since.
    - UNLIKE: the last PAIRS pairs with one robot all differ in the same direction by more than MAX_RATIO, in
      at least MIN_CELLS cells. Gas comes and goes, so the difference must hold whichever robot was there
      first: at least MIN_PER_ORDER pairs with this robot no later, and as many with it no sooner.
    - OUTVOTED: the same holds against two robots, in the same direction.
    """

    def __init__(self, name: str, grid: Grid) -> None:
        self._name, self._grid, cells = name, grid, grid.size
        self._last = np.zeros((2, cells))  # the last enhancement that each side read
        self._rounds = np.full((2, cells), NEVER)
        self._readers = np.zeros(cells, dtype=np.int32)  # which other robot that was
        self._robot_ids: dict[str, int] = {}
        self._pairs: dict[int, deque[ReadingPair]] = {}
        self._misses: dict[int, dict[int, ReadingPair]] = {}  # by robot and cell
        self._last_clean: dict[int, int] = {}  # by robot, the last round
        self._threshold = np.inf
        self.last_response = NEVER
        self.agreements = 0  # consecutive pairs

    def forget_others(self) -> None:
        """Discard the other robots' readings, and all pairs that were made with them."""
        self._rounds[OTHERS] = NEVER
        self._pairs.clear()
        self._misses.clear()

    def forget_own(self) -> None:
        """Discard this robot's readings and all pairs, since its baseline has jumped."""
        self._rounds[OWN] = NEVER
        self._pairs.clear()
        self._misses.clear()

    def cells_to_check(self, round: int, has_gas: bool) -> Bools:
        """Return the cells where another robot lately read gas, or clean air, and this robot not since."""
        theirs = self._last[OTHERS]
        matches = theirs > self._threshold if has_gas else np.abs(theirs) <= self._threshold / 2
        oldest = round - (PAIRING_ROUNDS if has_gas else FRESH_ROUNDS // 2)
        return matches & (self._rounds[OTHERS] >= np.maximum(oldest, self._rounds[OWN] + 1))

    def is_others_lowest(self, enhancement: float, round: int) -> bool:
        """Return whether this enhancement matches the lowest that the others have lately read."""
        theirs = self._last[OTHERS, self._rounds[OTHERS] >= round - KEPT_ROUNDS]
        return len(theirs) > 0 and bool(abs(theirs.min() - enhancement) <= self._threshold)

    def is_clean_for_others(self, summary: RoundSummary) -> bool:
        """Return whether this sensor reads a flat level where the others have just read clean air."""
        if summary.has_clean_air or not summary.is_flat:
            return False
        cells = np.union1d(summary.cells, self._grid.disk(summary.cells[0], 1.5 * self._grid.resolution))
        cells = cells[self._rounds[OTHERS, cells] >= summary.round - FRESH_ROUNDS]
        return len(cells) > 0 and bool(np.abs(self._last[OTHERS, cells]).mean() <= summary.gas_threshold / 2)

    def update(self, summary: RoundSummary) -> None:
        """Store this robot's readings of a round, and pair them with the others'."""
        self._threshold = min(summary.gas_threshold, STRONG_SIGMAS * summary.noise)
        if summary.highest > RESPONSE_SIGMAS * summary.noise:
            self.last_response = summary.round
            self._misses.clear()
        cells, round = summary.cells, summary.round
        self._last[OWN, cells], self._rounds[OWN, cells] = summary.enhancements, round
        self._pair_up(round, cells[self._rounds[OTHERS, cells] >= round - PAIRING_ROUNDS])

    def receive(self, pieces: Iterable[Evidence]) -> None:
        """Store the other robots' readings, from the channel of y and Y, and pair them with this robot's."""
        for piece in pieces:
            if piece.origin == self._name or piece.kind != Kind.READINGS or not len(piece.keys):
                continue
            robot = self._robot_ids.setdefault(piece.origin, len(self._robot_ids))
            is_latest = (self._rounds[OTHERS, piece.keys] <= piece.round) & (piece.weights > 0)
            cells = piece.keys[is_latest]
            enhancements = (piece.values / np.where(piece.weights > 0, piece.weights, 1))[is_latest]
            self._last[OTHERS, cells], self._rounds[OTHERS, cells] = enhancements, piece.round
            self._readers[cells] = robot
            if enhancements.min(initial=np.inf) <= self._threshold / 2:
                self._last_clean[robot] = piece.round
            is_paired = np.abs(self._rounds[OWN, cells] - piece.round) <= PAIRING_ROUNDS
            self._pair_up(piece.round, cells[is_paired])

    def misses(self, round: int) -> list[ReadingPair]:
        """Return a pair for each cell where a working sensor read much gas since this one last responded."""
        misses: list[ReadingPair] = []
        for robot, by_cell in self._misses.items():
            theirs = [miss.theirs for miss in by_cell.values()]
            # A sensor that is stuck or offset reads one level, and no clean air.
            varies = max(theirs) - min(theirs) > self._threshold
            if varies and self._last_clean.get(robot, NEVER) > round - KEPT_ROUNDS:
                misses += by_cell.values()
        return misses

    def diagnose(self, round: int, is_still: bool) -> Diagnosis | None:
        """Return the fault that the pairs show, if any.

        Unless the air `is_still`, the gas may just have moved on, so NUMB takes MIN_MISSES_IN_WIND cells,
        spread over PAIRING_ROUNDS.
        """
        misses = self.misses(round)
        rounds = [pair.round for pair in misses]
        is_lasting = len(misses) >= MIN_MISSES_IN_WIND and max(rounds) - min(rounds) >= PAIRING_ROUNDS
        if len(misses) >= MIN_MISSES and (is_still or is_lasting):
            return Diagnosis(FaultCause.NUMB, self.last_response + 1, max(pair.theirs for pair in misses))
        against = [
            pairs
            for pairs in self._pairs.values()
            if len(pairs) == PAIRS and pairs[0].round >= round - KEPT_ROUNDS and _disagree(pairs)
        ]
        for pairs in against:
            low, high = sorted(np.median([pair[3:] for pair in pairs], axis=0).tolist())
            allies = [other for other in against if other[-1].sign == pairs[-1].sign]
            factor = high / max(low, self._threshold / 10)
            if len(allies) > 1:
                since = min(other[0].round for other in allies) - PAIRING_ROUNDS
                return Diagnosis(FaultCause.OUTVOTED, since, factor)
        return Diagnosis(FaultCause.UNLIKE, round, factor) if against else None

    def _pair_up(self, round: int, cells: np.ndarray) -> None:
        """Record a pair at the strongest of these cells, which both sides have read, if either read gas."""
        if not len(cells):
            return
        highest: Floats = self._last[:, cells].max(axis=0)
        cell = int(cells[highest.argmax()])
        if highest.max() <= self._threshold:
            return
        own_round, their_round = self._rounds[:, cell]
        robot, order = int(self._readers[cell]), int(np.sign(own_round - their_round))
        pairs = self._pairs.setdefault(robot, deque(maxlen=PAIRS))
        if any(pair[1:3] == (cell, order) and round - pair.round < PAUSE_ROUNDS for pair in pairs):
            return
        mine, theirs = self._last[:, cells[self._readers[cells] == robot]].mean(axis=1).tolist()
        new = ReadingPair(round, cell, order, mine, theirs)
        is_missed = theirs > MAX_RATIO * max(mine, 0) and own_round > self.last_response + QUIET_ROUNDS
        if is_missed and len(self._misses.get(robot, ())) < MAX_MISSES:
            self._misses.setdefault(robot, {})[cell] = new
        # A long stay would otherwise push out the pairs in which the other robot came last.
        alike = [pair for pair in pairs if (pair.order, pair.sign) == (order, new.sign)]
        if order and len(alike) >= PAIRS - MIN_PER_ORDER:
            pairs.remove(alike[0])
        pairs.append(new)
        self.agreements = (self.agreements + 1) * (new.sign == 0)


def _disagree(pairs: deque[ReadingPair]) -> bool:
    """Return whether all pairs differ in the same direction, in both orders and in several cells."""
    signs, cells = {pair.sign for pair in pairs}, {pair.cell for pair in pairs}
    per_order = min(sum(pair.order != order for pair in pairs) for order in (1, -1))
    return signs in ({1}, {-1}) and per_order >= MIN_PER_ORDER and len(cells) >= MIN_CELLS
