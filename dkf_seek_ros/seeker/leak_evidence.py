"""The evidence that leaks are estimated from: samples, upwind contrasts, verdicts and the wind."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.messages import Evidence, Kind, Table
from dkf_seek_ros.leaks.candidate import Leads
from dkf_seek_ros.leaks.encoder import ObservationEncoder
from dkf_seek_ros.leaks.estimator import LeakEstimator
from dkf_seek_ros.leaks.evidence import ContrastChannel, EventChannel, SampleChannel, Samples, WindChannel
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.leaks.fit import Emitter
from dkf_seek_ros.leaks.model import VISIT_SECONDS, ring_radius
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.leaks.still_air.ring import HOLDING_SHARE, INNER
from dkf_seek_ros.leaks.tracks import Event
from dkf_seek_ros.leaks.wind import WindEstimator
from dkf_seek_ros.seeker.airflow_evidence import AirflowEvidence
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.concentration import in_order
from dkf_seek_ros.seeker.handler import EvidenceHandler
from dkf_seek_ros.seeker.sensor_pipeline import Observation
from dkf_seek_ros.sensing.readings import Readings

SAMPLES, CONTRASTS, WINDS, EVENTS = 1, 2, 3, 6  # channels
MAX_UNMERGED_TABLES = 1000  # of one session


class LeakEvidence(EvidenceHandler):
    """Keeps the fleet's evidence of leaks on the robot `name`, and estimates the leaks from it.

    Readings that state no height are at `sensor_height` metres. With no `encoder`, nothing is shared.
    """

    def __init__(
        self,
        name: str,
        sensor_height: float,
        wind: WindEstimator,
        encoder: ObservationEncoder | None,
        estimator: LeakEstimator,
        airflow: AirflowEvidence,
    ) -> None:
        self.airflow = airflow
        self._name, self._sensor_height, self._wind = name, sensor_height, wind
        self._encoder, self.estimator, self._tracker = encoder, estimator, estimator.tracker
        self._grid = estimator.model.grid
        self._channel = SampleChannel(cells := self._grid.size)
        self.channels = {
            SAMPLES: self._channel,
            CONTRASTS: ContrastChannel(cells),
            WINDS: WindChannel(),
            EVENTS: EventChannel(cells),
        }
        # By session, with their rounds. So a session's samples age only while it adds new ones.
        self._tables: dict[int, list[tuple[int, Table]]] = {}

    def encode(self, observation: Observation, belief: Belief) -> dict[int, Table]:
        if self._encoder is None:
            return {}
        if observation.has_health_changed:
            self._encoder.forget()
            self._tracker.take_events()
            self._tracker.own_calm_events.clear()
        tables = self._tables_of(self._encoder, observation)
        return tables | {
            WINDS: WindChannel().table(observation.measured_wind),
            EVENTS: self._tracker.take_events(),
        }

    def restate(self, observations: Sequence[Observation], belief: Belief) -> list[Mapping[int, Table]]:
        """Return the samples anew, and the verdicts that this robot's own readings still bear out."""
        if self._encoder is None:
            return super().restate(observations, belief)
        self._encoder.forget()
        self._tracker.reset()  # the fleet's evidence is about to be received again
        restated: list[Mapping[int, Table]] = []
        # A verdict is shared in the round after it is made, so it is retracted with that one.
        calm = [event for event in self._tracker.own_calm_events if event.time + 1 >= observations[0].round]
        self._tracker.own_calm_events = []
        for observation in observations:
            tables, self._tracker.round = self._tables_of(self._encoder, observation), observation.round
            self._tracker.receive_contrasts([(observation.round, tables[CONTRASTS])], decides=True)
            while calm and calm[0].time <= observation.round:
                if not (event := calm.pop(0)).is_open or self._has_its_top(event, observations):
                    self._tracker.declare(event)
            restated.append(tables | {EVENTS: self._tracker.take_events()})
        return restated

    def receive(self, round: int, evidence: Sequence[Evidence]) -> None:
        self._tracker.round = round
        self._wind.receive(of_channel(WINDS, evidence))
        for piece in in_order(of_channel(SAMPLES, evidence)):
            tables = self._tables.setdefault(piece.session, [])
            tables.append((piece.round, piece.table(SampleChannel.width)))
            if len(tables) > MAX_UNMERGED_TABLES:
                self._merge(tables)
        for piece in of_channel(EVENTS, evidence):
            self._tracker.receive_events(piece.table(EventChannel.width))
        pieces = in_order(of_channel(CONTRASTS, evidence))
        # Only a checkpoint of format 2 sums contrasts up. It has no events, so they are made from those.
        if old := [piece for piece in pieces if piece.kind == Kind.SUMMARY]:
            tables = [(piece.round, piece.table(ContrastChannel.width)) for piece in old]
            self._tracker.receive_contrasts(tables, decides=True)
        for piece in pieces:
            if piece.kind != Kind.SUMMARY:
                table = piece.table(ContrastChannel.width)
                self._tracker.receive_contrasts([(piece.round, table)], decides=piece.origin == self._name)

    def reset(self) -> None:
        self._tables.clear()
        self.estimator.reset()

    def samples(self) -> Samples:
        """Merge each session's tables, and return their bins as means."""
        return self._channel.samples([self._merge(tables) for _, tables in sorted(self._tables.items())])

    def candidates(self) -> Leads:
        """Return the cells worth a visit, from a fit warm-started at the last one."""
        samples, airflow = self.samples(), self.airflow.recent_map()
        candidates = self.estimator.candidates(samples, airflow)
        return Leads(samples, candidates, self.estimator.still_air.unexplained, airflow)

    def emitters(self, least: float) -> list[Emitter]:
        """Return the fit's open sources, or none if no enhancement has reached `least`."""
        samples = self.samples()
        return self.estimator.open_emitters(samples) if (samples.enhancement >= least).any() else []

    def fit_job(self) -> Callable[[], Findings]:
        """Return a job that fits the leaks and the detection limit afresh, to the evidence as it is now."""
        estimator, samples, airflow = self.estimator.snapshot(), self.samples(), self.airflow.map_job()
        return lambda: estimator.findings(samples, airflow())

    def tops(self) -> list[Source]:
        """Return the top of each body of gas in still air, counted from the background."""
        return self.estimator.still_air.sources(self.samples(), self._tracker) if self._tables else []

    def _has_its_top(self, event: Event, observations: Sequence[Observation]) -> bool:
        """Return whether the test that confirmed a leak in still air still read much of its gas there."""
        since, grid = event.seen - VISIT_SECONDS / self._tracker.period, self._grid
        visit = [past.readings for past in observations if since <= past.round <= event.time + 1]
        if not visit:
            return False
        readings = Readings.concatenate(visit)
        is_there = np.hypot(*(readings.points - grid.centre(event.cell)).T) <= INNER * ring_radius(grid)
        return bool(readings.values[is_there].max(initial=0) > HOLDING_SHARE * readings.values.max(initial=0))

    def _tables_of(self, encoder: ObservationEncoder, observation: Observation) -> dict[int, Table]:
        readings, (cells, sums) = observation.readings, observation.sums
        self._tracker.own_cell = int(cells[len(cells) // 2]) if len(cells) else None
        heights = readings.heights_in(self._grid.cells_at(readings.points), cells, self._sensor_height)
        gas, noise, wind = sums[:, 0] / sums[:, 1], observation.noise, observation.wind
        samples, contrasts = encoder.tables(
            observation.round, cells, gas, noise, wind, heights, observation.tail
        )
        return {SAMPLES: samples, CONTRASTS: contrasts}

    def _merge(self, tables: list[tuple[int, Table]]) -> tuple[int, Table]:
        newest = max(round for round, _ in tables)
        tables[:] = [(newest, self._channel.merged(tables, newest))]
        return tables[0]
