"""Finds plateaus: readings that hold one level wherever the robot goes, as real gas never does."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field

from dkf_seek_ros.health.round_summary import BoundingBox, RoundSummary

LEVEL_SIGMAS = 3.0  # within which a round's median is at a level
MAX_SCATTER = 1.4  # standard deviations of the sensor, by which a plateau's rounds scatter at the most
MIN_ROUNDS, SUSPECT_ROUNDS, LONG_ROUNDS = 3, 12, 30
MAX_AWAY_ROUNDS = 2  # off the level, beyond which a run at the level is broken
CONTRADICTING_CELLS = 4
STEP_SIGMAS = 25.0  # the least step; a lower level is as even as that along a real plume
STEP_TOLERANCE = 0.3  # of a step: the most change just before and after it, and the level's distance from it


@dataclass
class Run:
    """The rounds that were read at one `level` of enhancement, and how far apart."""

    level: float = math.inf
    rounds: int = 0
    away: int = 0  # rounds since the last at the level
    streak: int = 0
    squares: float = 0.0  # of the rounds' distances from the level
    extent: BoundingBox = field(default_factory=BoundingBox)

    def add(self, summary: RoundSummary) -> bool:
        """Count a round, and return whether it is at the level."""
        error = summary.median - self.level
        if not (summary.is_flat and abs(error) <= LEVEL_SIGMAS * summary.noise):
            self.streak, self.away = 0, self.away + 1
            return False
        self.rounds, self.streak, self.away = self.rounds + 1, self.streak + 1, 0
        self.level += error / self.rounds
        self.squares += error * (summary.median - self.level)
        self.extent.add(summary.position)
        return True

    def covers(self, metres: float, rounds: float = SUSPECT_ROUNDS) -> bool:
        return self.rounds >= rounds and self.extent.diagonal >= metres


class PlateauDetector:
    """Tracks the `latest` unbroken run at one level, and the `lowest` level since the last clean air.

    `span` is the metres over which real gas is never constant.
    """

    def __init__(self, span: float) -> None:
        self._span = span
        self.latest, self.lowest = Run(), Run()
        self._recent: deque[RoundSummary] = deque(maxlen=3)
        self._medians: deque[tuple[int, float]] = deque(maxlen=600)  # with their rounds
        self._contradicted: set[int] = set()  # the cells of the lowest level in which others read clean air
        self._step: tuple[int, float] | None = None  # the round and the size of a rise that has lasted
        self._round, self._clean_round, self._noise, self._gas = 0, -math.inf, 0.0, math.inf
        self._settling = 0.0

    def update(self, summary: RoundSummary, is_clean_for_others: bool, settling: float) -> None:
        """Take in a round's readings. The sensor smooths gas over `settling` rounds."""
        self._settling = settling
        self._round, self._noise, self._gas = summary.round, summary.noise, summary.gas_threshold
        self._medians.append((summary.round, summary.median))
        self._watch_for_step(summary)
        if not self.latest.add(summary) and (self.latest.away > MAX_AWAY_ROUNDS or self.latest.rounds < 2):
            self.latest = Run(summary.median)
            self.latest.add(summary)
        if summary.has_clean_air or self._clean_round == -math.inf:
            self._clean_round = summary.round
        if summary.has_clean_air or summary.median < self.lowest.level - LEVEL_SIGMAS * summary.noise:
            self.lowest, self._contradicted = (
                Run(math.inf if summary.has_clean_air else summary.median),
                set(),
            )
        if self.lowest.add(summary) and is_clean_for_others and len(self._contradicted) < CONTRADICTING_CELLS:
            self._contradicted.add(int(summary.cells[len(summary.cells) // 2]))

    def proven(self, is_unlike_others: bool, needs_witness: bool) -> Run | None:
        """Return the run whose level is no gas, if there is one.

        It has held over the span. If it `needs_witness`, it must also be clearly gas, and either have come
        in one step, or be contradicted by other robots. Otherwise nothing lower must have been read lately.
        """
        latest, lowest, span = self.latest, self.lowest, self._span
        rounds = SUSPECT_ROUNDS + self._settling
        if is_unlike_others and lowest.covers(span, rounds) and abs(lowest.level) > self._gas:
            return lowest
        if not latest.covers(span):
            return None
        is_lowest = abs(latest.level - lowest.level) <= LEVEL_SIGMAS * self._noise
        is_step = self._step is not None and abs(latest.level / self._step[1] - 1) <= STEP_TOLERANCE
        is_contradicted = (
            is_lowest and latest.rounds >= rounds and len(self._contradicted) >= CONTRADICTING_CELLS
        )
        if abs(latest.level) > self._gas and (is_step or is_contradicted):
            return latest
        is_even = latest.squares <= latest.rounds * (MAX_SCATTER * self._noise) ** 2
        # Faint gas keeps a slow sensor nearly level for a while.
        least_sigmas = 5 if latest.rounds >= LONG_ROUNDS + self._settling else STEP_SIGMAS
        if needs_witness or not is_even or latest.level < least_sigmas * self._noise:
            return None
        since = self.since(latest)
        # An offset is there from the start, or comes at once. Gas from a wide area comes gradually,
        # but it is never even to a few per cent.
        before = [median for round, median in self._medians if round < since]
        is_abrupt = not before or before[-1] < latest.level / 2
        is_offset = is_abrupt or latest.level > 2 * STEP_SIGMAS * self._noise
        return latest if is_offset and self._round - since >= LONG_ROUNDS else None

    def since(self, run: Run) -> int:
        """Return the first round of an offset of this run's level, since gas only adds to it."""
        if self._step is not None and abs(run.level / self._step[1] - 1) <= STEP_TOLERANCE:
            return self._step[0]
        margin, first = max(4 * self._noise, abs(run.level) / 2 * (run.level < 0)), self._round
        for round, median in reversed(self._medians):
            if median < run.level - margin or (run.level < 0 and abs(median) < -run.level / 2):
                break
            first = round
        return first

    def is_suspect(self, in_gusts: bool) -> bool:
        """Return whether a drive would prove an offset: after a step, or at a level that holds in gusts."""
        has_stepped = self._step is not None and self._round - self._step[0] >= SUSPECT_ROUNDS
        is_level = self.latest.covers(self._span / 4, SUSPECT_ROUNDS + self._settling)
        return has_stepped or (in_gusts and is_level and self.latest.level > 2 * LEVEL_SIGMAS * self._noise)

    @property
    def needs_witness(self) -> bool:
        """Whether the lowest level is high and lasting, so that it should be compared with other robots'.

        It is if the readings stay at it, or if they held it over a quarter of the span and then climbed.
        """
        has_climbed = self.lowest.covers(self._span / 4, MIN_ROUNDS)
        has_climbed &= self._round - self._clean_round > LONG_ROUNDS
        return math.inf > abs(self.lowest.level) > 2 * self._gas and (
            self.lowest.streak >= SUSPECT_ROUNDS or has_climbed
        )

    def _watch_for_step(self, summary: RoundSummary) -> None:
        """Look for a large rise within one round, with little change around it. A fall dismisses it."""
        self._recent.append(summary)
        if len(self._recent) < 3:
            return
        first, second, third = (past.lowest for past in self._recent)
        if self._step is None:
            least = max(STEP_SIGMAS * summary.noise, 2 * self._gas, abs(second - first) / STEP_TOLERANCE)
            self._step = (summary.round, third - second) if third - second >= least else None
            return
        round, size = self._step
        is_unsteady = round == self._recent[1].round and abs(third - second) > STEP_TOLERANCE * size
        if is_unsteady or third < (1 - STEP_TOLERANCE) * size:
            self._step = None
