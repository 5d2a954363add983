"""The evidence that leaks are estimated from: samples, upwind contrasts and the wind."""

from __future__ import annotations

from collections.abc import Sequence

from dkf_seek_ros.consensus.channels import of_channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.leaks.encoder import ObservationEncoder
from dkf_seek_ros.leaks.estimator import Candidate, LeakEstimator
from dkf_seek_ros.leaks.evidence import BinnedChannel, Contrasts, Samples, WindChannel
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.leaks.wind import WindEstimator
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.handler import EvidenceHandler
from dkf_seek_ros.seeker.sensor_pipeline import Observation

SAMPLES, CONTRASTS, WINDS = 1, 2, 3  # channels
MAX_UNMERGED_TABLES = 2000


class LeakEvidence(EvidenceHandler):
    """Keeps the fleet's evidence of leaks on a grid of `cells` cells, and estimates the leaks from it.

    Readings that state no height are at `sensor_height` metres. With no `encoder`, nothing is shared.
    """

    def __init__(
        self,
        cells: int,
        sensor_height: float,
        wind: WindEstimator,
        encoder: ObservationEncoder | None,
        estimator: LeakEstimator,
    ) -> None:
        self._binned = {SAMPLES: BinnedChannel(Samples, cells), CONTRASTS: BinnedChannel(Contrasts, cells)}
        self.channels = {**self._binned, WINDS: WindChannel()}
        self._sensor_height, self._wind = sensor_height, wind
        self._encoder, self._estimator, self._round = encoder, estimator, 0
        self.reset()

    def encode(self, observation: Observation, belief: Belief) -> dict[int, Table]:
        if self._encoder is None:
            return {}
        if observation.has_health_changed:
            self._encoder.forget()
        round, readings, (cells, sums) = observation.round, observation.readings, observation.sums
        measured_wind = self._wind.update(round, readings.wind, len(cells) > 0)
        enhancements, height = sums[:, 0] / sums[:, 1], readings.mean_height(self._sensor_height)
        samples, contrasts = self._encoder.tables(
            round, cells, enhancements, observation.noise, self._wind.wind, height
        )
        return {SAMPLES: samples, CONTRASTS: contrasts, WINDS: WindChannel().table(measured_wind)}

    def receive(self, round: int, evidence: Sequence[Evidence]) -> None:
        self._round = round
        self._wind.receive(of_channel(WINDS, evidence))
        for number, channel in self._binned.items():
            pieces = sorted(of_channel(number, evidence), key=lambda piece: (piece.origin, piece.sequence))
            self._tables[number] += [(piece.round, piece.table(channel.width)) for piece in pieces]
        if max(map(len, self._tables.values())) > MAX_UNMERGED_TABLES:
            self.rows()

    def reset(self) -> None:
        self._tables: dict[int, list[tuple[int, Table]]] = {SAMPLES: [], CONTRASTS: []}  # with their rounds

    def rows(self) -> tuple[Samples, Contrasts]:
        """Merge all tables so far, and return their bins as means."""
        rows = {}
        for number, channel in self._binned.items():
            merged = channel.merged(self._tables[number], self._round)
            self._tables[number], rows[number] = [(self._round, merged)], channel.rows(merged, self._round)
        return rows[SAMPLES], rows[CONTRASTS]

    def candidates(self) -> tuple[Samples, list[Candidate]]:
        """Return the samples, and the cells worth a visit, from a fit warm-started at the last one."""
        samples, contrasts = self.rows()
        return samples, self._estimator.candidates(samples, contrasts)

    def findings(self) -> Findings:
        """Return the leaks and the detection limit, from a fresh fit."""
        return self._estimator.findings(*self.rows())
