"""One robot's readings beside the others', in the same cells and at nearly the same time."""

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

NEAR_ROUNDS, FRESH_ROUNDS = 60, 30
KEPT_ROUNDS = 600
PAUSE_ROUNDS = 5  # before the same cell is compared again
MEETINGS, EACH_WAY, PLACES = 12, 3, 3
FACTOR = 2.0  # from which two readings disagree
AGREEING = 5  # meetings in a row, after which an outvoted sensor is used again
RESPONSE, PLENTY = 4.0, 20.0  # standard deviations, from which a sensor has read gas, and much of it
QUIET_ROUNDS = 20  # with no response, before a miss counts
MISSES, MISSES_IN_A_WIND, MAX_MISSES = 6, 12, 100  # cells
NEVER = -(2**62)


class ReadingPair(NamedTuple):
    round: int
    cell: int
    order: int  # 1 if this robot read later, −1 if sooner, 0 if at once
    mine: float
    theirs: float

    @property
    def sign(self) -> int:
        return int(self.mine > FACTOR * self.theirs) - int(self.theirs > FACTOR * self.mine)


class Diagnosis(NamedTuple):
    """What a comparison holds against this robot's sensor, and since which round."""

    cause: FaultCause
    since: int
    value: float


class CrossCheck:
    """Gas comes and goes, so a difference counts only if it holds whichever robot was there first."""

    def __init__(self, name: str, grid: Grid) -> None:
        self._name, self._grid, cells = name, grid, grid.size
        self._heights = np.zeros((2, cells))  # the last that this robot read, and that any other did
        self._rounds = np.full((2, cells), NEVER)
        self._readers = np.zeros(cells, dtype=np.int32)
        self._numbers: dict[str, int] = {}
        self._meetings: dict[int, deque[ReadingPair]] = {}
        self._misses: dict[int, dict[int, ReadingPair]] = {}  # by robot and cell
        self._read_clean: dict[int, int] = {}  # by robot, the last round
        self._margin = np.inf
        self.read_gas = NEVER
        self.agreed = 0  # meetings in a row

    def forget_others(self) -> None:
        self._rounds[1] = NEVER
        self._meetings.clear()
        self._misses.clear()

    def untried(self, round: int, has_gas: bool) -> Bools:
        """The cells in which another robot has lately read gas, or clean air, and this one not since."""
        heights = self._heights[1]
        fits = heights > self._margin if has_gas else np.abs(heights) <= self._margin / 2
        return fits & (
            self._rounds[1]
            >= np.maximum(round - (NEAR_ROUNDS if has_gas else FRESH_ROUNDS // 2), self._rounds[0] + 1)
        )

    def others_read(self, height: float, round: int) -> bool:
        """Whether that is the lowest that the others have lately read."""
        heights = self._heights[1, self._rounds[1] >= round - KEPT_ROUNDS]
        return len(heights) > 0 and bool(abs(heights.min() - height) <= self._margin)

    def is_clean_for_others(self, sample: RoundSummary) -> bool:
        if sample.has_clean_air or not sample.is_flat:
            return False
        cells = np.union1d(sample.cells, self._grid.disk(sample.cells[0], 1.5 * self._grid.resolution))
        cells = cells[self._rounds[1, cells] >= sample.round - FRESH_ROUNDS]
        return len(cells) > 0 and bool(np.abs(self._heights[1, cells]).mean() <= sample.margin / 2)

    def take(self, sample: RoundSummary) -> None:
        self._margin = min(sample.margin, PLENTY * sample.noise)
        if sample.highest > RESPONSE * sample.noise:
            self.read_gas = sample.round
            self._misses.clear()
        self._heights[0, sample.cells], self._rounds[0, sample.cells] = sample.heights, sample.round
        self._meet(sample.round, sample.cells[self._rounds[1, sample.cells] >= sample.round - NEAR_ROUNDS])

    def hear(self, pieces: Iterable[Evidence]) -> None:
        """Of the channel of y and Y."""
        for piece in pieces:
            if piece.origin == self._name or piece.kind != Kind.READINGS or not len(piece.keys):
                continue
            number = self._numbers.setdefault(piece.origin, len(self._numbers))
            is_news = (self._rounds[1, piece.keys] <= piece.round) & (piece.weights > 0)
            cells = piece.keys[is_news]
            heights = (piece.values / np.where(piece.weights > 0, piece.weights, 1))[is_news]
            self._heights[1, cells], self._rounds[1, cells], self._readers[cells] = (
                heights,
                piece.round,
                number,
            )
            if heights.min(initial=np.inf) <= self._margin / 2:
                self._read_clean[number] = piece.round
            self._meet(piece.round, cells[np.abs(self._rounds[0, cells] - piece.round) <= NEAR_ROUNDS])

    def misses(self, round: int) -> list[ReadingPair]:
        """One for each cell where a sensor that works read plenty, since this one last read any gas."""
        misses: list[ReadingPair] = []
        for number, by_cell in self._misses.items():
            heights = [one.theirs for one in by_cell.values()]
            # A sensor that is stuck or offset reads one level, and no clean air.
            varies = max(heights) - min(heights) > self._margin
            if varies and self._read_clean.get(number, NEVER) > round - KEPT_ROUNDS:
                misses += by_cell.values()
        return misses

    def finding(self, round: int, is_still: bool) -> Diagnosis | None:
        """Unless the air `is_still`, the gas may just have moved on, so it takes more."""
        misses = self.misses(round)
        rounds = [one.round for one in misses]
        if len(misses) >= MISSES and (
            is_still or (len(misses) >= MISSES_IN_A_WIND and max(rounds) - min(rounds) >= NEAR_ROUNDS)
        ):
            return Diagnosis(FaultCause.NUMB, self.read_gas + 1, max(one.theirs for one in misses))
        against = [
            meetings
            for meetings in self._meetings.values()
            if len(meetings) == MEETINGS and meetings[0].round >= round - KEPT_ROUNDS and _disagree(meetings)
        ]
        for meetings in against:
            low, high = sorted(np.median([one[3:] for one in meetings], axis=0).tolist())
            allies = [one for one in against if one[-1].sign == meetings[-1].sign]
            factor = high / max(low, self._margin / 10)
            if len(allies) > 1:
                return Diagnosis(
                    FaultCause.OUTVOTED, min(one[0].round for one in allies) - NEAR_ROUNDS, factor
                )
        return Diagnosis(FaultCause.UNLIKE, round, factor) if against else None

    def _meet(self, round: int, cells: np.ndarray) -> None:
        if not len(cells):
            return
        highest: Floats = self._heights[:, cells].max(axis=0)
        cell = int(cells[highest.argmax()])
        if highest.max() <= self._margin:
            return
        number, order = int(self._readers[cell]), int(np.sign(self._rounds[0, cell] - self._rounds[1, cell]))
        meetings = self._meetings.setdefault(number, deque(maxlen=MEETINGS))
        if any(one[1:3] == (cell, order) and round - one.round < PAUSE_ROUNDS for one in meetings):
            return
        mine, theirs = self._heights[:, cells[self._readers[cells] == number]].mean(axis=1).tolist()
        meeting = ReadingPair(round, cell, order, mine, theirs)
        is_missed = theirs > FACTOR * max(mine, 0) and self._rounds[0, cell] > self.read_gas + QUIET_ROUNDS
        if is_missed and len(self._misses.get(number, ())) < MAX_MISSES:
            self._misses.setdefault(number, {})[cell] = meeting
        # A long stay would otherwise push out the meetings in which the other robot came last.
        alike = [one for one in meetings if (one.order, one.sign) == (order, meeting.sign)]
        if order and len(alike) >= MEETINGS - EACH_WAY:
            meetings.remove(alike[0])
        meetings.append(meeting)
        self.agreed = (self.agreed + 1) * (meeting.sign == 0)


def _disagree(meetings: deque[ReadingPair]) -> bool:
    signs = {one.sign for one in meetings}
    each_way = min(sum(one.order != order for one in meetings) for order in (1, -1))
    return signs in ({1}, {-1}) and each_way >= EACH_WAY and len({one.cell for one in meetings}) >= PLACES
