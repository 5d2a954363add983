"""Each robot judges its own sensor, so the fleet needs no vote on whom to believe."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools, Floats
from dkf_seek_ros.health.cross_check import AGREEING, CrossCheck, Diagnosis
from dkf_seek_ros.health.faults import Fault, FaultCause
from dkf_seek_ros.health.offset import OffsetDetector, StepDetector
from dkf_seek_ros.health.round_summary import RoundSummary
from dkf_seek_ros.health.spikes import SpikeFilter
from dkf_seek_ros.health.stuck import StuckDetector
from dkf_seek_ros.health.warmup import WarmupDetector
from dkf_seek_ros.sensing.readings import Readings

GAS_NOISES, GAS_PRIOR_STDS = 5.0, 0.25  # a height above both is clearly gas
SPAN_CELLS = 8  # gas is never the same over this far,
SPAN_SHARE, WIDEST_SHARE = 0.35, 0.7  # or over this share of a small area's diagonal
CLEAN_ROUNDS = 5  # in a row, after which an offset is over
SHOWN_ROUNDS = 60  # for which a passing trouble counts as present
UNLIKE_ROUNDS = 100  # in which the robot that is at fault may still find that out
STILL = 0.02  # cells a round
GUSTY = 0.5  # m/s, from which gas comes in bursts
LONGEST_DRIVE = 100  # rounds
FIRST_REST, LONGEST_REST = 50, 800  # rounds between two drives that test the same doubt


class SensorMonitor:
    """The checks on one sensor. A round lasts `period` s. `background` is None where it is learned."""

    def __init__(
        self, name: str, grid: Grid, period: float, prior_std: float, background: float | None
    ) -> None:
        self._grid, self._prior_std, self._is_still = grid, prior_std, True
        self._period = period
        diagonal = math.hypot(*grid.shape) * grid.resolution
        self.span = min(SPAN_CELLS * grid.resolution, SPAN_SHARE * diagonal)
        self._spikes = SpikeFilter(prior_std, background)
        self._repeats = StuckDetector(self.span, WIDEST_SHARE * diagonal)
        self._warming, self._floor = WarmupDetector(self.span), OffsetDetector(self.span)
        self._step = StepDetector(self.span)
        self.comparison = CrossCheck(name, grid)
        self._troubles: dict[FaultCause, tuple[int, Fault]] = {}  # with the last round of each
        self._round = self._good_since = self._found_in = self._unlike = 0
        self._first: int | None = None
        self._rest, self._rests_until, self._doubted = FIRST_REST, 0, math.nan
        self.fault: Diagnosis | None = None
        self.wants_a_drive = False  # elsewhere, to see whether the reading follows

    def screen(self, round: int, readings: Readings, noise: float, wind: float) -> Readings:
        """Begin a round, with a `wind` in m/s. The readings that come back hold no spike."""
        self._round, spikes, counted = round, self._spikes, self._spikes.count
        self._first = round if self._first is None and len(readings.values) else self._first
        self._is_still &= wind * self._period < STILL * self._grid.resolution
        readings = spikes.screen(readings, noise, wind >= GUSTY)
        if spikes.count > counted:
            self._note(FaultCause.SPIKES, spikes.last, spikes.count - counted)
        return readings

    def judge(self, readings: Readings, heights: Floats, noise: float) -> int | None:
        """Of the screened readings. On a new `fault`, it returns the round from which they were bad."""
        sample = self._sample(readings, heights, noise)
        if sample is not None:
            self._repeats.take(sample)
            self._warming.take(sample)
            self._floor.take(sample, self.comparison.is_clean_for_others(sample))
            self._step.take(sample)
            self.comparison.take(sample)
            self._weigh_doubts(sample)
        if self.fault is not None and sample is not None and self._has_recovered(self.fault):
            self._pardon(self.fault, sample)
            self.fault, self._good_since = None, self._round
            self.comparison.forget_others()
        if self.fault is not None:
            self._note(self.fault.cause, self.fault.value)
            return None
        if sample is not None and self._repeats.is_saturated:
            self._note(FaultCause.SATURATED, self._repeats.top)
        found = self._find()
        is_unlike = found is not None and found.cause == FaultCause.UNLIKE
        self._unlike = (self._unlike + 1) * is_unlike
        if found is not None and self._unlike > UNLIKE_ROUNDS:
            self._note(found.cause, found.value)
        if found is None or is_unlike:
            return None
        since = max(found.since, self._good_since, self._first or 0)
        self.fault, self._found_in = found, self._round
        self._note(found.cause, found.value, self._round - since + 1)
        return since

    @property
    def needs_gas(self) -> bool:
        """Whether gas, and not clean air, would show if the sensor works."""
        if self.fault is None:
            return len(self.comparison.misses(self._round)) > 1
        return self.fault.cause in (FaultCause.NUMB, FaultCause.OUTVOTED)

    def telling_cells(self) -> Bools:
        return self.comparison.untried(self._round, self.needs_gas)

    def troubles(self) -> list[Fault]:
        def is_present(cause: FaultCause, last: int) -> bool:
            passing = cause in (FaultCause.SPIKES, FaultCause.SATURATED)
            return self._round - last <= SHOWN_ROUNDS * passing

        return [one._replace(is_present=is_present(one.cause, last)) for last, one in self._troubles.values()]

    def _sample(self, readings: Readings, heights: Floats, noise: float) -> RoundSummary | None:
        cells = self._grid.cells_at(readings.points)
        if not (inside := cells >= 0).any():
            return None
        ordered, middle = np.sort(heights[inside]), int(inside.sum()) // 2
        lowest, median, highest = ordered[[0, middle, -1]].tolist()
        x, y = readings.points[inside][middle].tolist()
        margin = max(GAS_NOISES * noise, GAS_PRIOR_STDS * self._prior_std)
        read = cells[inside], readings.values[inside], heights[inside]
        return RoundSummary(self._round, (x, y), *read, lowest, median, highest, noise, margin)

    def _find(self) -> Diagnosis | None:
        repeats, warming, floor = self._repeats, self._warming, self._floor
        if self._spikes.is_pinned:
            return Diagnosis(FaultCause.STUCK, self._round, self._spikes.last)
        # A level that a sensor has always read, and others do too, is a background that the scenario lacks.
        if repeats.is_stuck and (
            repeats.has_varied or not self.comparison.others_read(repeats.height, self._round)
        ):
            return Diagnosis(FaultCause.STUCK, repeats.since, repeats.value)
        if warming.is_warming:
            return Diagnosis(FaultCause.WARMING, warming.since, warming.offset)
        if (
            self._step.is_offset
            and (step := self._step.floor)
            and step.since is not None
            and repeats.rounds == 1
        ):
            return Diagnosis(FaultCause.OFFSET, step.since, step.level)
        found = self.comparison.finding(self._round, self._is_still)
        is_offset = floor.is_offset or (
            floor.is_wide and found is not None and found.cause == FaultCause.UNLIKE
        )
        if is_offset and floor.since is not None and repeats.rounds == 1:
            return Diagnosis(FaultCause.OFFSET, floor.since, floor.level)
        return found

    def _has_recovered(self, fault: Diagnosis) -> bool:
        if fault.cause == FaultCause.STUCK:
            return self._repeats.value != fault.value
        if fault.cause == FaultCause.WARMING:
            return not self._warming.is_warming
        if fault.cause == FaultCause.OFFSET:
            return self._floor.clean_rounds >= CLEAN_ROUNDS
        if fault.cause == FaultCause.NUMB:
            return self.comparison.read_gas > self._found_in
        return self.comparison.agreed >= AGREEING

    def _pardon(self, fault: Diagnosis, sample: RoundSummary) -> None:
        """A first value from which the readings rise gently was a coarse sensor's clean air."""
        rise = self._repeats.value - fault.value
        if (
            fault.cause == FaultCause.STUCK
            and fault.since == self._first
            and 0 < rise < max(abs(sample.median) / 4, sample.margin)
        ):
            self._note(fault.cause, fault.value, -self._troubles[fault.cause][1].times)

    def _weigh_doubts(self, sample: RoundSummary) -> None:
        """A doubt that a drive has laid to rest waits longer each time, unless the reading is a new one."""
        needs_others = self._floor.is_odd or (self.fault is None and self.needs_gas)
        is_odd = self._repeats.is_odd or self._warming.is_odd or self._step.is_odd
        is_odd = is_odd or (needs_others and bool(self.telling_cells().any()))
        is_new = not abs(sample.median - self._doubted) <= sample.margin
        if self.wants_a_drive and (not is_odd or sample.round >= self._rests_until):
            self.wants_a_drive, self._rests_until = False, sample.round + self._rest
            self._rest = min(2 * self._rest, LONGEST_REST)
        elif not self.wants_a_drive and is_odd and (is_new or sample.round >= self._rests_until):
            self._rest = FIRST_REST if is_new else self._rest
            self.wants_a_drive, self._doubted = True, sample.median
            self._rests_until = sample.round + LONGEST_DRIVE

    def _note(self, cause: FaultCause, value: float, more: int = 1) -> None:
        count = self._troubles[cause][1].times if cause in self._troubles else 0
        self._troubles[cause] = self._round, Fault(cause, True, count + more, float(value))
