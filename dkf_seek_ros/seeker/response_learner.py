"""Learns what a user has not stated of a sensor's response, and checks what they have."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.leaks.delay import score_delays
from dkf_seek_ros.leaks.model import MeasurementModel
from dkf_seek_ros.sensing.correction import Track
from dkf_seek_ros.sensing.identification import identify
from dkf_seek_ros.sensing.response import Response, StatedResponse

MAX_LIVE_DELAY = 15.0  # seconds that a robot looks for
CONTRADICTING_FACTOR, CONTRADICTING_SECONDS = 1.6, 2.0  # by which a stated recovery or delay must be off
FIXED_RECOVERY_READINGS = 6  # that a fixed sensor's recovery must last to be undone
SHARED_DELAYS = np.arange(MAX_LIVE_DELAY)
ALIKE_FACTOR = 2.0  # within which two sensors' recoveries may be those of one make
# Evidence, in squared standard errors. The values were tuned on simulated surveys.
QUICK_EVIDENCE, SLOW_EVIDENCE = 3.5, 1.0  # that a new delay needs; a slow sensor is likelier to be late
PRIOR_PER_SECOND, MAX_PRIOR = 0.2, 3.0  # against a long delay
MAX_POOLED_EVIDENCE = 6.0  # from other robots, so that a sensor's own readings can overrule them


class ResponseLearner:
    """Holds a sensor's `response`: what is `stated`, and otherwise what its readings have shown so far.

    The readings come placed `placed_lag` seconds back. Those with no height are at `sensor_height` metres.
    """

    def __init__(
        self, stated: StatedResponse, model: MeasurementModel, sensor_height: float, placed_lag: float
    ) -> None:
        self.placed_lag = placed_lag
        self.is_final = False  # the response has been learned from a whole log
        self.has_own_clock = False  # apart from that of its positions, so that a delay is to be expected
        self.stated, self._model, self._sensor_height = stated, model, sensor_height
        self.response = stated.completed(Response())
        # What the readings show against what is stated, or a delay that fits as well as the learned one.
        self.seen_recovery = self.seen_delay = math.nan
        self._delays, self._against = SHARED_DELAYS, np.zeros(len(SHARED_DELAYS))
        self._others: list[tuple[float, Floats]] = []

    @property
    def doubts_delay(self) -> bool:
        """Whether the sensor is slow or late, and its delay has to be learned."""
        return self.stated.delay is None and bool(self.response.is_slow or self.response.delay)

    @property
    def has_shown_delay(self) -> bool:
        """Whether the readings speak against every delay that is far from the one in use."""
        delay, against = self.response.delay, self._against + self._prior()
        is_far = np.abs(self._delays - delay) > 2 * CONTRADICTING_SECONDS
        own = against[np.abs(self._delays - delay).argmin()]
        return bool(self._against.any() and (against[is_far] >= own + SLOW_EVIDENCE).all())

    def learn_time_constants(self, track: Track) -> None:
        """Learn the rise, the recovery and the tail from a track of the sensor's own enhancements."""
        stated, series = self.stated, (track.times, track.enhancements, float(np.median(track.noises)))
        shown = identify(*series, StatedResponse(stated.rise))
        if stated.recovery is not None:
            self._check_recovery(stated.recovery, shown.response, shown.at_most)
            shown = (
                identify(*series, stated)
                if stated.recovery and None in stated
                else shown._replace(response=None)
            )
        if stated.recovery is None and shown.response is not None and not np.ptp(track.points, axis=0).any():
            # A fixed sensor has no path to smear gas along, and a guessed rise would change the rates.
            is_long = shown.response.recovery >= FIXED_RECOVERY_READINGS * np.median(np.diff(track.times))
            shown = shown if is_long else shown._replace(response=None)
        if shown.response is not None:
            self.response = stated.completed(shown.response._replace(delay=self.response.delay))
        elif stated.recovery is None and shown.at_most * CONTRADICTING_FACTOR < self.response.recovery:
            self.response = stated.completed(Response(delay=self.response.delay))

    def learn_delay(self, track: Track, delays: Floats) -> None:
        """Choose among these delays, from a track of the gas at the inlet."""
        track = track._replace(heights=np.nan_to_num(track.heights, nan=self._sensor_height))
        if (against := score_delays(self._model, track, delays - self.placed_lag)) is not None:
            self._delays, self._against = delays, against
        self._choose_delay()

    @property
    def delay_evidence(self) -> Floats | None:
        """The evidence of this sensor's own readings against each of the SHARED_DELAYS, if it is of use."""
        is_useful = self._against.any() and self.stated.delay is None and not self.is_final
        return np.interp(SHARED_DELAYS, self._delays, self._against) if is_useful else None

    def hear(self, others: Iterable[tuple[float, Floats]]) -> None:
        """Take in the other robots' recoveries, each with its `delay_evidence`."""
        if self.stated.delay is None and not self.is_final:
            self._others = list(others)
            if self._against.any() or self.response.is_slow:
                self._choose_delay()

    def _choose_delay(self) -> None:
        """Weigh this sensor's evidence with that of the sensors like it, which are likely as late."""
        delays, current, is_stated = self._delays, self.response.delay, self.stated.delay is not None
        alike = [
            evidence
            for recovery, evidence in self._others
            if 1 / ALIKE_FACTOR < (recovery + 1) / (self.response.recovery + 1) < ALIKE_FACTOR
        ]
        against = self._against + self._prior()
        if alike:
            pooled = np.interp(delays, SHARED_DELAYS, np.sum(alike, axis=0))
            against += np.minimum(pooled - pooled.min(), MAX_POOLED_EVIDENCE)
        best = int(against.argmin())
        near, against = slice(max(best - 1, 0), best + 2), against - against[best]
        delay = float(np.average(delays[near], weights=np.exp(-2 * against[near])))
        # A robot can mend a wrong guess with its next readings, but a log has no more.
        is_likely = self.has_own_clock or (self.doubts_delay and not self.is_final)
        is_shown = np.interp(current, delays, against) >= (SLOW_EVIDENCE if is_likely else QUICK_EVIDENCE)
        if is_stated:
            self.seen_delay = (
                delay if is_shown and abs(delay - current) >= CONTRADICTING_SECONDS else math.nan
            )
        elif is_shown or (current and abs(delay - current) <= delays[1] - delays[0]):
            self.response = self.response._replace(delay=round(delay, 1))
            # Regular lanes repeat themselves, so a log may fit several delays.
            rivals = np.where(np.abs(delays - delay) > 2 * CONTRADICTING_SECONDS, against, np.inf)
            if self.is_final and not self.has_own_clock and rivals.min() < SLOW_EVIDENCE:
                self.seen_delay = float(delays[rivals.argmin()])

    def _prior(self) -> Floats:
        most = SLOW_EVIDENCE if self.has_own_clock else MAX_PRIOR
        return np.minimum(np.abs(self._delays - (self.stated.delay or 0.0)) * PRIOR_PER_SECOND, most)

    def _check_recovery(self, stated: float, shown: Response | None, at_most: float) -> None:
        if shown is not None:
            # One time constant that a user measured may stand for the main part and the tail together.
            low, high = shown.recovery, max(shown.recovery, shown.mean_recovery)
            is_off = not low / CONTRADICTING_FACTOR <= stated <= high * CONTRADICTING_FACTOR
            self.seen_recovery = shown.recovery if is_off else math.nan
        elif at_most * CONTRADICTING_FACTOR < stated:
            self.seen_recovery = at_most
