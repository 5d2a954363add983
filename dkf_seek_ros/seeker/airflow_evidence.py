"""The evidence that the airflow is mapped from: each anemometer's readings, summed by cell."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.leaks.airflow import Airflow, AirflowMapper
from dkf_seek_ros.leaks.evidence import WindChannel
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.fading_channel import FadingChannel
from dkf_seek_ros.seeker.handler import EvidenceHandler
from dkf_seek_ros.seeker.sensor_pipeline import Observation

AIRFLOW = 8  # the channel
MEMORY_SECONDS = 600.0  # since doors open and fans stop
REMAP_SHARE = 0.12  # of the readings, which must be new for the planner's map to be made again


class AirflowChannel(FadingChannel):
    """Sums the local wind in m/s by cell."""

    width: ClassVar[int] = 2

    def is_plausible(self, evidence: Evidence) -> bool:
        columns = evidence.table(self.width).columns
        weights = columns[:, -1:]
        return bool(
            weights.max(initial=0) < 1e12
            and (np.abs(columns[:, :-1]) <= WindChannel.MAX_SPEED * weights).all()
        )


class AirflowEvidence(EvidenceHandler):
    """Shares the light winds that this robot measures, if it `is_shared`, and maps the fleet's."""

    def __init__(self, routes: Routes, period: float, is_shared: bool) -> None:
        self._routes, self._mapper, self._is_shared = routes, AirflowMapper(routes), is_shared
        self._channel = AirflowChannel(routes.grid.size, math.exp(-period / MEMORY_SECONDS))
        self.channels = {AIRFLOW: self._channel}
        self._sums: Floats | None = None  # as of `_round`
        self._map: Airflow | None = None
        self._round, self._unmapped = 0, 0.0

    def encode(self, observation: Observation, belief: Belief) -> dict[int, Table]:
        if not self._is_shared or observation.draught is None:
            return {}
        position, wind = observation.draught
        cell = self._routes.nearest_free(self._routes.grid.cell_at(position))
        return {AIRFLOW: Table(np.array([cell]), np.array([[*wind, 1.0]]))}

    def restate(self, observations: Sequence[Observation], belief: Belief) -> list[Mapping[int, Table]]:
        return [self.encode(observation, belief) for observation in observations]

    def receive(self, round: int, evidence: Sequence[Evidence]) -> None:
        if pieces := of_channel(AIRFLOW, evidence):
            new = self._channel.total(pieces, round)
            if self._sums is None:
                self._sums = np.zeros((self._channel.size, 3))
            self._sums *= self._channel.gamma ** max(round - self._round, 0)
            self._sums[new.keys] += new.columns
            self._round, self._unmapped = round, self._unmapped + float(new.columns[:, -1].sum())

    def reset(self) -> None:
        self._sums, self._map, self._unmapped = None, None, 0.0

    def map_job(self) -> Callable[[], Airflow | None]:
        """Return a job that maps the flow from all readings so far. It gives None if there are none."""
        if self._sums is None:
            return lambda: None
        cells = np.flatnonzero(self._sums[:, -1] > 1e-9)
        return partial(self._mapper.map, Table(cells, self._sums[cells]))

    def recent_map(self) -> Airflow | None:
        """Return a map that may lack the newest readings, which is quicker."""
        if self._sums is not None and self._unmapped > REMAP_SHARE * self._sums[:, -1].sum():
            self._map, self._unmapped = self.map_job()(), 0.0
        return self._map
