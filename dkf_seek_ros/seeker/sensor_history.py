"""A robot's recent raw readings, from which its evidence is made again once it knows its sensor better."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.consensus.flooding import REVOCABLE_ROUNDS
from dkf_seek_ros.seeker.response_learner import MAX_LIVE_DELAY, ResponseLearner
from dkf_seek_ros.sensing.correction import MEAN_SECONDS, Corrector, Track, in_means, is_of_one_point
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.response import NO_TAIL, Response, SensorTail

MAX_READINGS = 200_000
GAS_SIGMAS = 6.0  # from which a reading can teach something
# It learns again after a share more rounds in gas, within these limits.
LEARNING_SHARE, MIN_LEARNING_ROUNDS, MAX_LEARNING_ROUNDS = 0.15, 8, 200
PAUSE_ROUNDS = 10  # between two restatements, since each makes every robot sum its evidence anew
SMALL_FACTOR, SMALL_SECONDS = 1.3, 1.0  # a change within these leaves the evidence so far as it is


Draught = tuple[Point, Point]  # a position, and the light wind that was measured there in m/s


@dataclass
class Record:
    """A round's raw readings that passed the checks, with the robot's estimate of the wind."""

    round: int
    readings: Readings
    baseline: float
    noise: float  # the standard deviation of an enhancement
    draught: Draught | None = None
    gas: Track | None = None  # at the inlet, if the sensor reads one point


@dataclass(frozen=True)
class Corrected:
    """A round's enhancements, each where it was taken in, with their standard deviation and their wind."""

    round: int
    readings: Readings
    noise: float
    wind: Point | None
    tail: SensorTail = NO_TAIL
    draught: Draught | None = None


class SensorHistory:
    """Corrects each round of `period` seconds for the sensor's baseline and response, and keeps it."""

    def __init__(self, learner: ResponseLearner, period: float) -> None:
        self.learner, self._period = learner, period
        self._records: deque[Record] = deque()
        self._count = self._gas_rounds = 0  # of the readings kept, and of the rounds in gas so far
        self._next_lesson, self._restated_in = MIN_LEARNING_ROUNDS, -math.inf
        self._stale_since: int | None = None
        self._corrector = self._new_corrector()
        self._shared = self._corrector.response  # with which the evidence so far was made

    def add(self, record: Record) -> Corrected:
        """Keep a round, and return it corrected."""
        records = self._records
        if records and len(record.readings) and record.readings.times[0] < records[-1].readings.times[0] - 1:
            self.drop(0)  # the clock was set back
        if not len(record.readings):
            return Corrected(record.round, record.readings, record.noise, record.readings.wind)
        records.append(record)
        self._count += len(record.readings)
        while records[0].round <= record.round - REVOCABLE_ROUNDS or (
            self._count > MAX_READINGS and len(records) > 1
        ):
            self._count -= len(records.popleft().readings)
        corrected = self._correct(record)
        if not self.learner.is_final and record.gas is not None:
            self._gas_rounds += bool(
                record.readings.values.max() > record.baseline + GAS_SIGMAS * record.noise
            )
        return corrected

    def drop(self, since: int) -> None:
        """Forget the rounds from `since` on, whose readings were bad."""
        while self._records and self._records[-1].round >= since:
            self._count -= len(self._records.pop().readings)
        self._corrector = self._new_corrector()

    def rebase(self, since: int, baseline: float) -> None:
        """Give the rounds from `since` on this baseline."""
        for record in self._records:
            record.baseline = baseline if record.round >= since else record.baseline
        self._mark_stale(since)

    def restatement(self, round: int) -> list[Corrected]:
        """Learn if it is time. Return the rounds whose evidence must be made again, corrected anew."""
        corrected = self._learn() if self._gas_rounds >= self._next_lesson and self._records else None
        if self._wanted() != self._corrector.response:
            corrected = self._adopt()
        if self._stale_since is None or round - self._restated_in < PAUSE_ROUNDS:
            return []
        since, self._stale_since, self._restated_in = self._stale_since, None, round
        corrected, self._shared = corrected or self._corrected_anew(), self._corrector.response
        return [past for past in corrected if past.round >= since]

    def _learn(self) -> list[Corrected] | None:
        """Update the learner. If the time constants change much, return all rounds corrected anew."""
        wait = min(max(LEARNING_SHARE * self._gas_rounds, MIN_LEARNING_ROUNDS), MAX_LEARNING_ROUNDS)
        self._next_lesson, learner, corrected = self._gas_rounds + round(wait), self.learner, None
        records = [record for record in self._records if record.gas is not None]
        if not records:
            return None
        raw = Readings.concatenate([record.readings for record in records])
        counts = [len(record.readings) for record in records]
        track = Track.of(raw, np.repeat([record.baseline for record in records], counts), records[-1].noise)
        learner.learn_time_constants(track if len(raw) == len(records) else in_means(track))
        if _differ(self._wanted()._replace(delay=self._corrector.response.delay), self._corrector.response):
            corrected = self._corrected_anew()
        gas = Track.joined([record.gas for record in records if record.gas is not None])
        step, stated = max(self._period, MEAN_SECONDS / 2), learner.stated.delay or 0.0
        delays = np.arange(stated % step, stated + MAX_LIVE_DELAY, step)
        learner.learn_delay(gas, delays[delays >= stated - MAX_LIVE_DELAY])
        if _differ(self._wanted(), self._shared):
            self._mark_stale(0)
        return corrected

    def _adopt(self) -> list[Corrected] | None:
        """Go on with the learner's response. If that takes it, return all rounds corrected anew."""
        wanted = self._wanted()
        if _differ(wanted, self._shared):
            self._mark_stale(0)
        elif self._corrector.response.delay or not wanted.delay:  # or else it has kept no path so far
            self._corrector.refine(wanted)
            return None
        return self._corrected_anew()

    def _wanted(self) -> Response:
        return self.learner.response._replace(delay=self.learner.response.delay - self.learner.placed_lag)

    def _new_corrector(self) -> Corrector:
        return Corrector(self._wanted(), 2.5 * max(self._period, MEAN_SECONDS))

    def _mark_stale(self, since: int) -> None:
        self._stale_since = since if self._stale_since is None else min(since, self._stale_since)

    def _corrected_anew(self) -> list[Corrected]:
        self._corrector = self._new_corrector()
        return [self._correct(record) for record in self._records]

    def _correct(self, record: Record) -> Corrected:
        return replace(self._undone(record), draught=record.draught)

    def _undone(self, record: Record) -> Corrected:
        readings, response = record.readings, self._corrector.response
        if is_point := is_of_one_point(readings):
            record.gas, gas = self._corrector.correct(Track.of(readings, record.baseline, record.noise))
        if not (is_point and (response.is_slow or response.delay)):
            enhancements = replace(readings, values=readings.values - record.baseline)
            return Corrected(record.round, enhancements, record.noise, readings.wind)
        corrected = Readings(gas.points, gas.enhancements, gas.errors**2, gas.times, gas.heights)
        if not len(corrected):
            return Corrected(record.round, corrected, record.noise, readings.wind)
        x, y = gas.winds[-1].tolist()
        beyond = np.maximum(np.mean([gas.noises, gas.errors], axis=1) ** 2 - record.noise**2, 0)
        tail = SensorTail(*np.sqrt(beyond).tolist())
        return Corrected(record.round, corrected, record.noise, None if math.isnan(x) else (x, y), tail)


def _differ(first: Response, second: Response) -> bool:
    """Return whether two responses are so unlike that evidence made with one is wrong for the other."""
    if first.is_slow != second.is_slow or abs(first.delay - second.delay) > SMALL_SECONDS:
        return True
    seconds = 1 + np.array([(each.rise, each.recovery, each.mean_recovery) for each in (first, second)])
    factors = seconds.max(axis=0) / seconds.min(axis=0)
    return bool((factors > (SMALL_FACTOR**2, SMALL_FACTOR, SMALL_FACTOR**2)).any())
