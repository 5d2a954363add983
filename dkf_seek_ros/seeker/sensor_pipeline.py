"""From one robot's readings of a round to its evidence, for every channel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.health.faults import Fault
from dkf_seek_ros.health.monitor import SensorMonitor
from dkf_seek_ros.leaks.encoder import ObservationEncoder
from dkf_seek_ros.leaks.evidence import WindChannel
from dkf_seek_ros.leaks.wind import WindEstimator
from dkf_seek_ros.seeker.adaptive import AdaptiveBelief, ForecastScorer
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.concentration import ConcentrationChannel
from dkf_seek_ros.seeker.leak_evidence import CONCENTRATION, WINDS
from dkf_seek_ros.sensing.background import BackgroundEstimator
from dkf_seek_ros.sensing.readings import Readings

NOTHING = Table(np.zeros(0, dtype=int), np.zeros((0, 1)))


class SensorPipeline:
    """`noise_variance` is in the field's unit squared, and the sensor's `elevation` in metres.

    Without a `witness` there is no evidence of leaks, and without `background` the scenario's holds.
    Without an `examiner` every reading is believed.
    """

    def __init__(
        self,
        concentration: ConcentrationChannel,
        noise_variance: float,
        elevation: float,
        background: BackgroundEstimator | None,
        wind: WindEstimator,
        witness: ObservationEncoder | None,
        examiner: SensorMonitor | None,
    ) -> None:
        self._concentration, self._noise_variance, self._elevation = concentration, noise_variance, elevation
        self.background, self.wind, self._witness = background, wind, witness
        self._critic = ForecastScorer(concentration.grid.shape[1])
        self.examiner = examiner
        self.unusable_readings = 0
        self.bad_since: int | None = None  # a round; set only in the one in which a fault is found

    def tables(self, round: int, readings: Readings, belief: Belief) -> list[Table]:
        """`belief` is the robot's, before this round."""
        stated = np.asarray(readings.variances)
        noise = math.sqrt(stated.max(initial=0) or self._noise_variance)
        readings = self._believed(round, readings, noise)
        weighed, unusable = self._concentration.weigh(readings, self._noise_variance)
        self.unusable_readings += unusable
        of_leaks = self._of_leaks(round, readings, weighed, noise)
        if not isinstance(belief, AdaptiveBelief):
            return [weighed, *of_leaks, NOTHING]
        trusted, marks = self._critic.judge(round, weighed, belief)
        return [trusted, *of_leaks, marks]

    def hear(self, gathered: Sequence[Evidence]) -> None:
        self.wind.hear(of_channel(WINDS, gathered))
        if self.examiner is not None:
            self.examiner.comparison.hear(of_channel(CONCENTRATION, gathered))

    def forget_others(self) -> None:
        """Some of what was heard has been taken back."""
        if self.examiner is not None:
            self.examiner.comparison.forget_others()

    def troubles(self) -> list[Fault]:
        return [] if self.examiner is None else self.examiner.troubles()

    def _believed(self, round: int, readings: Readings, noise: float) -> Readings:
        examiner = self.examiner
        if examiner is None:
            return self._levelled(readings, noise)
        raw = examiner.screen(round, readings, noise, math.hypot(*self.wind.wind or (0, 0)))
        readings, fault = self._levelled(raw, noise), examiner.fault
        self.bad_since = examiner.judge(raw, readings.values - self._concentration.background, noise)
        if examiner.fault != fault:
            self.background = self.background and BackgroundEstimator()
            if self._witness is not None:
                self._witness.forget()
        elif fault is None:
            return readings
        return replace(readings, points=readings.points[:0], values=readings.values[:0], variances=0.0)

    def _levelled(self, readings: Readings, noise: float) -> Readings:
        if self.background is None:
            return readings
        cells = self._concentration.grid.cells_at(readings.points)
        level = self.background.learn(cells[cells >= 0], readings.values[cells >= 0], noise)
        return replace(readings, values=readings.values - level)

    def _of_leaks(self, round: int, readings: Readings, weighed: Table, noise: float) -> list[Table]:
        if self._witness is None:
            return [NOTHING] * 3
        measured = self.wind.take(round, readings.wind, len(weighed.keys) > 0)
        y, information = weighed.columns.T
        elevation = self._elevation if readings.elevation is None else readings.elevation
        lasting = self._witness.tables(round, weighed.keys, y / information, noise, self.wind.wind, elevation)
        return [*lasting, WindChannel().table(measured)]
