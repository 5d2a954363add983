"""Fault detection for one gas sensor. Each robot checks its own, so the fleet needs no vote."""

from __future__ import annotations

import math

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools
from dkf_seek_ros.health.baseline import Baseline, Witness
from dkf_seek_ros.health.cross_check import RECOVERY_PAIRS, CrossCheck, Diagnosis
from dkf_seek_ros.health.faults import Fault, FaultCause
from dkf_seek_ros.health.round_summary import GAS_SIGMAS, RoundSummary, span_of
from dkf_seek_ros.health.spikes import SpikeFilter
from dkf_seek_ros.health.stuck import StuckDetector
from dkf_seek_ros.health.warmup import WarmupDetector
from dkf_seek_ros.sensing.readings import Readings

MAX_SPAN_SHARE = 0.7  # of the area's diagonal: the limit on multiples of the span
SHOWN_ROUNDS = 60  # for which a transient fault counts as present
UNLIKE_ROUNDS = 100  # before a disagreement is reported, so that the faulty robot can find its fault first
STILL_CELLS_PER_ROUND = 0.02  # air that has always been slower than this is still
GUSTY_WIND_SPEED = 0.5  # m/s, from which gas comes in bursts
MAX_DRIVE_ROUNDS = 100
MIN_BACKOFF_ROUNDS, MAX_BACKOFF_ROUNDS = 50, 800  # between two test drives for the same suspicion


class SensorMonitor:
    """Runs all fault detectors on one sensor, and holds the `fault` that excludes its readings, if any.

    Call `screen`, `update` and `compare` in each round of `period` seconds. The detectors share two scales:
    the gas threshold, above which an enhancement is clearly gas, and the `span`, the metres over which real
    gas is never constant.
    """

    def __init__(self, name: str, grid: Grid, period: float, prior_std: float, baseline: Baseline) -> None:
        self._grid, self._period, self._baseline, self._is_still = grid, period, baseline, True
        self.span = span_of(grid)
        self._spikes = SpikeFilter(prior_std, baseline)
        self._stuck = StuckDetector(self.span, MAX_SPAN_SHARE * math.hypot(*grid.shape) * grid.resolution)
        self._warmup = WarmupDetector(self.span)
        self.cross_check = CrossCheck(name, grid)
        self._faults: dict[FaultCause, tuple[int, Fault]] = {}  # with the last round of each
        self._round = self._good_since = self._found_in = self._unlike_rounds = 0
        self._first: int | None = None  # the round of the first reading
        self._backoff, self._deadline, self._suspect_level = MIN_BACKOFF_ROUNDS, 0, math.nan
        self._noise = math.inf
        self.fault: Diagnosis | None = None
        self.wants_test_drive = False  # elsewhere, to see whether the reading follows

    def screen(self, round: int, readings: Readings, noise: float, wind: float) -> Readings:
        """Start a round, and return the readings without spikes.

        `noise` is the sensor's standard deviation, and `wind` is a speed in m/s.
        """
        self._round, spikes, counted = round, self._spikes, self._spikes.count
        self._first = round if self._first is None and len(readings.values) else self._first
        self._is_still &= wind * self._period < STILL_CELLS_PER_ROUND * self._grid.resolution
        readings = spikes.screen(readings, noise, wind >= GUSTY_WIND_SPEED)
        if spikes.count > counted:
            self._record(FaultCause.SPIKES, spikes.last, spikes.count - counted)
        return readings

    def witness(self, summary: RoundSummary) -> Witness:
        """Return what the checks know that tells an offset from gas."""
        is_repeated = summary.lowest == summary.highest and summary.values[-1] == self._stuck.value
        is_doubtful = bool(is_repeated or self.fault or self._warmup.is_suspect)
        return Witness(self.cross_check.is_clean_for_others(summary), self._unlike_rounds > 0, is_doubtful)

    def update(self, summary: RoundSummary | None, in_gusts: bool) -> int | None:
        """Run the detectors on the screened raw readings. On a new `fault`, return its first bad round."""
        if summary is not None:
            self._stuck.update(summary)
            self._warmup.update(summary)
            self._schedule_drive(summary, in_gusts)
            self._noise = summary.noise
        if self.fault is not None and summary is not None and self._has_recovered(self.fault):
            self._undo_false_alarm(self.fault, summary)
            self.fault, self._good_since = None, self._round
            self.cross_check.forget_others()
        if self.fault is not None:
            self._record(self.fault.cause, self.fault.value)
            return None
        if summary is not None and self._stuck.is_saturated:
            self._record(FaultCause.SATURATED, self._stuck.maximum)
        stated, level = self._baseline.stated, self._baseline.level
        if stated is not None and abs(level - stated) > GAS_SIGMAS * self._noise:
            self._record(FaultCause.OFFSET, level - stated)
        found = self._diagnose()
        is_unlike = found is not None and found.cause == FaultCause.UNLIKE
        self._unlike_rounds = (self._unlike_rounds + 1) * is_unlike
        if found is not None and self._unlike_rounds > UNLIKE_ROUNDS:
            self._record(found.cause, found.value)
        if found is None or is_unlike:
            return None
        since = max(found.since, self._good_since, self._first or 0)
        self.fault, self._found_in = found, self._round
        self._record(found.cause, found.value, self._round - since + 1)
        return since

    def compare(self, summary: RoundSummary | None) -> None:
        """Pair the round's gas with the other robots'."""
        if summary is not None:
            self.cross_check.update(summary)

    @property
    def needs_gas(self) -> bool:
        """Whether gas, and not clean air, would show if the sensor works."""
        if self.fault is None:
            return len(self.cross_check.misses(self._round)) > 1
        return self.fault.cause in (FaultCause.NUMB, FaultCause.OUTVOTED)

    def cells_to_check(self) -> Bools:
        """Return the cells in which a reading could be checked against another robot's recent one."""
        return self.cross_check.cells_to_check(self._round, self.needs_gas)

    def faults(self) -> list[Fault]:
        """Return every fault so far, each marked as present or past."""
        transient = FaultCause.SPIKES, FaultCause.SATURATED
        return [
            fault._replace(is_present=self._round - last <= SHOWN_ROUNDS * (fault.cause in transient))
            for last, fault in self._faults.values()
        ]

    def _diagnose(self) -> Diagnosis | None:
        """Return the first fault found, in the order stuck, warming up, and the cross-check's."""
        stuck, warmup = self._stuck, self._warmup
        if self._spikes.is_pinned:
            return Diagnosis(FaultCause.STUCK, self._round, self._spikes.last)
        # A level that a sensor has always read, and others do too, is a background that the scenario lacks.
        if stuck.is_stuck and (
            stuck.has_varied or not self.cross_check.is_others_lowest(stuck.enhancement, self._round)
        ):
            return Diagnosis(FaultCause.STUCK, stuck.since, stuck.value)
        if warmup.is_warming:
            return Diagnosis(FaultCause.WARMING, warmup.since, warmup.offset)
        return self.cross_check.diagnose(self._round, self._is_still)

    def _has_recovered(self, fault: Diagnosis) -> bool:
        """Return whether the readings show that this fault is over."""
        if fault.cause == FaultCause.STUCK:
            return self._stuck.value != fault.value
        if fault.cause == FaultCause.WARMING:
            return not self._warmup.is_warming
        if fault.cause == FaultCause.NUMB:
            return self.cross_check.last_response > self._found_in
        return self.cross_check.agreements >= RECOVERY_PAIRS

    def _undo_false_alarm(self, fault: Diagnosis, summary: RoundSummary) -> None:
        """Undo the count of a stuck first value if the readings rise gently from it.

        Such a value was a coarse sensor's reading of clean air.
        """
        rise = self._stuck.value - fault.value
        is_gentle = 0 < rise < max(abs(summary.median) / 4, summary.gas_threshold)
        if fault.cause == FaultCause.STUCK and fault.since == self._first and is_gentle:
            self._record(fault.cause, fault.value, -self._faults[fault.cause][1].times)

    def _schedule_drive(self, summary: RoundSummary, in_gusts: bool) -> None:
        """Start or end a test drive, which shows whether a suspect reading changes with position.

        The wait after each drive doubles (exponential backoff), unless the suspect reading is a new one.
        """
        plateau = self._baseline.plateau
        needs_others = plateau.needs_witness or (self.fault is None and self.needs_gas)
        is_suspect = self._stuck.is_suspect or self._warmup.is_suspect or plateau.is_suspect(in_gusts)
        is_suspect = is_suspect or (needs_others and bool(self.cells_to_check().any()))
        is_new = not abs(summary.median - self._suspect_level) <= summary.gas_threshold
        if self.wants_test_drive and (not is_suspect or summary.round >= self._deadline):
            self.wants_test_drive, self._deadline = False, summary.round + self._backoff
            self._backoff = min(2 * self._backoff, MAX_BACKOFF_ROUNDS)
        elif not self.wants_test_drive and is_suspect and (is_new or summary.round >= self._deadline):
            self._backoff = MIN_BACKOFF_ROUNDS if is_new else self._backoff
            self.wants_test_drive, self._suspect_level = True, summary.median
            self._deadline = summary.round + MAX_DRIVE_ROUNDS

    def _record(self, cause: FaultCause, value: float, increment: int = 1) -> None:
        """Mark a fault as present in this round, and add `increment` to its count."""
        count = self._faults[cause][1].times if cause in self._faults else 0
        self._faults[cause] = self._round, Fault(cause, True, count + increment, float(value))
