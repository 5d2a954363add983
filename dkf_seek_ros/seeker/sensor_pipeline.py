"""From one round's readings to the observation that all evidence is made from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.health.baseline import Baseline, lowest_mode
from dkf_seek_ros.health.faults import Fault
from dkf_seek_ros.health.monitor import SensorMonitor
from dkf_seek_ros.health.round_summary import RoundSummary, summarise
from dkf_seek_ros.leaks.evidence import GAS_SIGMAS
from dkf_seek_ros.leaks.wind import WindEstimator, directional_wind
from dkf_seek_ros.seeker.concentration import CONCENTRATION, ConcentrationChannel
from dkf_seek_ros.seeker.sensor_history import Corrected, Draught, Record, SensorHistory
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.response import NO_TAIL, SensorTail

SETTLING_RECOVERIES = 3.0  # after which a sensor has forgotten the gas that it met


@dataclass(frozen=True)
class Observation:
    """The gas of one round: the readings that passed the checks, with their sensor's errors undone."""

    round: int
    readings: Readings
    sums: Table  # the paper's y and Y, by cell
    noise: float  # the readings' standard deviation, in the field's unit
    wind: Point | None  # in m/s, when the gas was taken in
    tail: SensorTail = NO_TAIL
    draught: Draught | None = None
    measured_wind: Point | None = None  # by this robot in this round
    has_health_changed: bool = False  # the sensor was found faulty, or recovered, in this round
    faulty_since: int | None = None  # for a fault found in this round: the first round of bad readings
    # Earlier rounds in order, made again since more is known of the sensor. They replace what was shared.
    restated: Sequence[Observation] = ()


@dataclass(eq=False)
class SensorPipeline:
    """Checks one robot's raw readings, undoes its sensor's baseline and response, and weights the result."""

    channel: ConcentrationChannel
    noise_variance: float  # in the field's unit squared, for readings that state none
    wind: WindEstimator
    baseline: Baseline
    monitor: SensorMonitor | None  # None believes every reading, and a stated background
    history: SensorHistory
    period: float  # seconds a round
    unusable_readings: int = 0
    last: Observation | None = field(default=None, init=False)
    _in_gusts: bool = field(default=False, init=False)  # a wind was measured that makes gas come in bursts

    def observe(self, round: int, readings: Readings) -> Observation:
        """Process a round's readings. While the sensor is faulty, the observation holds none."""
        monitor, measured = self.monitor, readings.wind
        noise = math.sqrt(readings.variances.max(initial=0) or self.noise_variance)
        if monitor is not None:
            readings = monitor.screen(round, readings, noise, math.hypot(*self.wind.wind or (0, 0)))
        summary = self._track_baseline(round, readings, noise)
        has_changed, faulty_since = False, None
        if monitor is not None:
            fault, faulty_since = monitor.fault, monitor.update(summary, self._in_gusts)
            if has_changed := monitor.fault != fault:
                self.baseline.restart()
                self.history.drop(round if faulty_since is None else faulty_since)
            is_set_aside = has_changed or fault is not None
        measured = self.wind.update(round, measured, summary is not None and not (monitor and is_set_aside))
        self._in_gusts |= self.wind.was_measured and directional_wind(self.wind.wind) is not None
        restated = [self._observation(past) for past in self.history.restatement(round)]
        corrected = self._corrected(
            round, readings[:0] if monitor and is_set_aside else readings, noise, measured
        )
        if monitor is not None:
            monitor.compare(self._compared(summary, corrected))
        observation = self._observation(corrected, is_new=True)
        self.last = replace(
            observation, measured_wind=measured, has_health_changed=has_changed, faulty_since=faulty_since,
            restated=restated,
        )  # fmt: skip
        return self.last

    def gas_at_inlet(self, raw: Readings) -> Readings:
        """Return the concentrations that the robot was in, given the last round's raw readings.

        No check thins them out. But a slow sensor reads too low on the way up, and too high in its tail.
        """
        response, last = self.history.learner.response, self.last
        if last is None or not len(last.readings) or not (response.is_slow or response.delay):
            return raw
        return replace(last.readings, values=last.readings.values + self.baseline.level)

    def sense(self) -> tuple[bool, Point | None]:
        """Return whether the last round held gas, and the wind at the robot in m/s."""
        if (last := self.last) is None:
            return False, None
        has_gas = (last.readings.values > GAS_SIGMAS * math.hypot(last.noise, last.tail.noise)).any()
        wind = directional_wind(self.wind.wind) or last.measured_wind or self.wind.wind
        return bool(has_gas), wind if wind and any(wind) else None

    def cross_check(self, evidence: Sequence[Evidence]) -> None:
        """Compare this sensor with the other robots' readings in the evidence."""
        if self.monitor is not None:
            self.monitor.cross_check.receive(of_channel(CONCENTRATION, evidence))

    def compare_baselines(self, others: Sequence[float]) -> None:
        """Compare this sensor's baseline with those of the other sensors that stand."""
        if self.baseline.compare(others):
            self.history.rebase(0, self.baseline.level)

    def forget_others(self) -> None:
        """Drop the other robots' readings from the cross-check, since some were retracted."""
        if self.monitor is not None:
            self.monitor.cross_check.forget_others()

    def faults(self) -> list[Fault]:
        """Return the sensor's faults, past and present."""
        return [] if self.monitor is None else self.monitor.faults()

    def _track_baseline(self, round: int, readings: Readings, noise: float) -> RoundSummary | None:
        """Update the baseline, and return the round's summary as counted from it."""
        baseline, monitor, channel = self.baseline, self.monitor, self.channel
        if len(readings) and math.isnan(baseline.level):
            baseline.restart(lowest_mode(readings.values, noise))
        summary = summarise(round, channel.grid, readings, baseline.level, noise, channel.prior_std)
        if summary is None or (monitor is None and baseline.stated is not None):
            return summary
        baseline.settling = SETTLING_RECOVERIES * self.history.learner.response.mean_recovery / self.period
        witness = None if monitor is None else monitor.witness(summary)
        if (since := baseline.update(summary, round * self.period, self._in_gusts, witness)) is None:
            return summary
        self.history.rebase(since, baseline.level)
        if monitor is not None:
            monitor.cross_check.forget_own()
        return summarise(round, channel.grid, readings, baseline.level, noise, channel.prior_std)

    def _corrected(
        self, round: int, readings: Readings, sensor_noise: float, measured: Point | None
    ) -> Corrected:
        noise, variances = self.baseline.noise(sensor_noise), readings.variances
        if noise > sensor_noise:
            variances = np.full(len(readings), noise**2)
        readings = replace(readings, variances=variances, wind=self.wind.wind)
        record = Record(round, readings, self.baseline.level, noise)
        if len(readings) and measured is not None and directional_wind(self.wind.wind) is None:
            x, y = readings.points.mean(axis=0).tolist()
            record.draught = (x, y), measured
        return self.history.add(record)

    def _compared(self, summary: RoundSummary | None, corrected: Corrected) -> RoundSummary | None:
        """Return what to compare with the others' evidence: the undone readings, since theirs are too."""
        response, channel = self.history.learner.response, self.channel
        if summary is None or not len(corrected.readings) or not (response.is_slow or response.delay):
            return summary
        return summarise(
            summary.round, channel.grid, corrected.readings, 0.0, summary.noise, channel.prior_std
        )

    def _observation(self, corrected: Corrected, is_new: bool = False) -> Observation:
        sums, unusable = self.channel.weigh(corrected.readings, self.noise_variance)
        self.unusable_readings += unusable * is_new
        return Observation(
            corrected.round,
            corrected.readings,
            sums,
            corrected.noise,
            corrected.wind,
            corrected.tail,
            corrected.draught,
        )
