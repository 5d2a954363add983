"""From one round's readings to the observation that all evidence is made from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.health.faults import Fault
from dkf_seek_ros.health.monitor import SensorMonitor
from dkf_seek_ros.leaks.wind import WindEstimator
from dkf_seek_ros.seeker.concentration import CONCENTRATION, ConcentrationChannel
from dkf_seek_ros.sensing.background import BackgroundEstimator
from dkf_seek_ros.sensing.readings import Readings


@dataclass(frozen=True)
class Observation:
    """The readings of one round that passed the sensor checks, less any learned background."""

    round: int
    readings: Readings
    sums: Table  # the paper's y and Y, by cell
    noise: float  # the sensor's standard deviation, in the field's unit
    has_health_changed: bool  # the sensor was found faulty, or recovered, in this round
    faulty_since: int | None  # for a fault found in this round: the first round of bad readings


@dataclass(eq=False)
class SensorPipeline:
    """Checks one robot's readings, takes out the background, and weights them by their noise."""

    channel: ConcentrationChannel
    noise_variance: float  # in the field's unit squared, for readings that state none
    wind: WindEstimator
    background: BackgroundEstimator | None  # None leaves the background to the scenario
    monitor: SensorMonitor | None  # None believes every reading
    unusable_readings: int = 0

    def observe(self, round: int, readings: Readings) -> Observation:
        """Process a round's readings. While the sensor is faulty, the observation holds none."""
        monitor, has_changed, faulty_since = self.monitor, False, None
        noise = math.sqrt(readings.variances.max(initial=0) or self.noise_variance)
        if monitor is None:
            readings = self._less_background(readings, noise)
        else:
            raw = monitor.screen(round, readings, noise, math.hypot(*self.wind.wind or (0, 0)))
            readings, fault = self._less_background(raw, noise), monitor.fault
            faulty_since = monitor.update(raw, readings.values - self.channel.background, noise)
            if has_changed := monitor.fault != fault:
                self.background = self.background and BackgroundEstimator()
            if has_changed or fault is not None:
                readings = readings[:0]
        sums, unusable = self.channel.weigh(readings, self.noise_variance)
        self.unusable_readings += unusable
        return Observation(round, readings, sums, noise, has_changed, faulty_since)

    def cross_check(self, evidence: Sequence[Evidence]) -> None:
        """Compare this sensor with the other robots' readings in the evidence."""
        if self.monitor is not None:
            self.monitor.cross_check.receive(of_channel(CONCENTRATION, evidence))

    def forget_others(self) -> None:
        """Drop the other robots' readings from the cross-check, since some were retracted."""
        if self.monitor is not None:
            self.monitor.cross_check.forget_others()

    def faults(self) -> list[Fault]:
        """Return the sensor's faults, past and present."""
        return [] if self.monitor is None else self.monitor.faults()

    def _less_background(self, readings: Readings, noise: float) -> Readings:
        if self.background is None:
            return readings
        cells = self.channel.grid.cells_at(readings.points)
        level = self.background.learn(cells[cells >= 0], readings.values[cells >= 0], noise)
        return replace(readings, values=readings.values - level)
