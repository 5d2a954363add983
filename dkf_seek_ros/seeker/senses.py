"""From one robot's readings of a round to its evidence, for every channel."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dkf_seek_ros.consensus.messages import Table
from dkf_seek_ros.leaks.evidence import Winds
from dkf_seek_ros.leaks.wind import WindSense
from dkf_seek_ros.leaks.witness import Witness
from dkf_seek_ros.seeker.adaptive import AdaptiveBelief, Critic
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.concentration import Concentration
from dkf_seek_ros.sensing.background import Background
from dkf_seek_ros.sensing.readings import Readings

NOTHING = Table(np.zeros(0, dtype=int), np.zeros((0, 1)))


class Senses:
    """`noise_variance` is in the field's unit squared, and the sensor's `elevation` in metres.

    Without a `witness` there is no evidence of leaks, and without `background` the scenario's holds.
    """

    def __init__(
        self,
        concentration: Concentration,
        noise_variance: float,
        elevation: float,
        background: Background | None,
        wind: WindSense,
        witness: Witness | None,
    ) -> None:
        self._concentration, self._noise_variance, self._elevation = concentration, noise_variance, elevation
        self.background, self.wind, self._witness = background, wind, witness
        self._critic = Critic(concentration.grid.shape[1])
        self.unusable_readings = 0

    def tables(self, round: int, readings: Readings, belief: Belief) -> list[Table]:
        """`belief` is the robot's, before this round."""
        stated = np.asarray(readings.variances)
        noise = math.sqrt(stated.max(initial=0) or self._noise_variance)
        if self.background is not None:
            cells = self._concentration.grid.cells_at(readings.points)
            level = self.background.learn(cells[cells >= 0], readings.values[cells >= 0], noise)
            readings = replace(readings, values=readings.values - level)
        weighed, unusable = self._concentration.weigh(readings, self._noise_variance)
        self.unusable_readings += unusable
        of_leaks = self._of_leaks(round, readings, weighed, noise)
        if not isinstance(belief, AdaptiveBelief):
            return [weighed, *of_leaks]
        trusted, marks = self._critic.judge(round, weighed, belief)
        return [trusted, *of_leaks, marks]

    def _of_leaks(self, round: int, readings: Readings, weighed: Table, noise: float) -> list[Table]:
        if self._witness is None:
            return [NOTHING] * 3
        measured = self.wind.take(round, readings.wind, len(weighed.keys) > 0)
        y, information = weighed.columns.T
        elevation = self._elevation if readings.elevation is None else readings.elevation
        lasting = self._witness.tables(round, weighed.keys, y / information, noise, self.wind.wind, elevation)
        return [*lasting, Winds().table(measured)]
