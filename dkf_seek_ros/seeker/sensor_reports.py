"""What robots tell each other of their sensors: the response that they have learned, and their baselines."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from dkf_seek_ros.consensus.channels import Channel, of_channel
from dkf_seek_ros.consensus.messages import Evidence, Table
from dkf_seek_ros.health.faults import Fault, FaultCause
from dkf_seek_ros.leaks.findings import OVER_RANGE, SENSOR_RESPONSE, STEADY_GAS, ResultWarning
from dkf_seek_ros.seeker.belief import Belief
from dkf_seek_ros.seeker.fleet_status import REPEAT_ROUNDS
from dkf_seek_ros.seeker.handler import EvidenceHandler
from dkf_seek_ros.seeker.response_learner import SHARED_DELAYS
from dkf_seek_ros.seeker.sensor_pipeline import Observation, SensorPipeline

SENSORS = 7  # the channel
SINGLE_VALUES = 9  # of a report, before its evidence


class SensorReport(NamedTuple):
    """One robot's knowledge of its sensor, in seconds and the field's unit. None is nothing to report."""

    # Learned.
    rise: float | None = None
    recovery: float | None = None
    delay: float | None = None
    tail_share: float | None = None
    tail: float | None = None
    # Shown by the readings, against what is stated or beside what is learned.
    seen_recovery: float | None = None
    seen_delay: float | None = None
    # Of a sensor that stands and learns its baseline: that, and how far it is above the others'.
    baseline: float | None = None
    steady_gas: float | None = None
    delay_evidence: tuple[float, ...] = ()  # against each of the SHARED_DELAYS

    @classmethod
    def from_values(cls, values: Sequence[Any]) -> SensorReport:
        """Return the report with these values in the order of its fields, and the evidence at the end."""
        evidence = tuple(values[SINGLE_VALUES:])
        return cls._make([*values[:SINGLE_VALUES], () if None in evidence else evidence])

    @classmethod
    def of(cls, sensor: SensorPipeline) -> SensorReport:
        """Return the report on a robot's own sensor."""
        learner, baseline = sensor.history.learner, sensor.baseline
        (rise, recovery, delay, tail), stated = learner.response, learner.stated
        learned = zip((rise, recovery, delay, *tail), (*stated, stated.tail), strict=True)
        seen = (None if math.isnan(value) else value for value in (learner.seen_recovery, learner.seen_delay))
        levels = (
            baseline.own_level if baseline.stated is None and baseline.has_stood else None,
            None if baseline.others_level is None else baseline.own_level - baseline.others_level,
        )
        known = (value if value and given is None else None for value, given in learned)
        evidence = learner.delay_evidence
        return cls.from_values([*known, *seen, *levels, *([] if evidence is None else evidence.tolist())])

    def note(self, name: str) -> str | None:
        """Say what the robot `name` has learned of its sensor, if anything."""
        parts = [
            self.rise and f"a rise of about {self.rise:.1f} s",
            self.recovery and f"a recovery of {self.recovery:.1f} s",
            self.tail_share and f"a tail of {self.tail_share:.0%} that takes {self.tail:.0f} s",
            self.delay
            and f"a delay of {self.delay:.1f} s" + ", as from a clock that is ahead" * (self.delay < 0),
        ]
        said = [part for part in parts if part]
        return f"{name}: learned from its readings, and undone: {', '.join(said)}" if said else None

    def warnings(self, name: str) -> list[ResultWarning]:
        """Return the reasons to doubt the readings of the robot `name`."""
        warnings = [
            ResultWarning(
                SENSOR_RESPONSE,
                f"{name}: its readings show a {what} of about {seen:.1f} s, which contradicts the stated "
                f"one. That is used all the same, so leaks may be misplaced: check {key}, or leave it out",
            )
            for what, key, seen in (
                ("recovery", "sensor.recovery", self.seen_recovery),
                ("delay", "sensor.lag", self.seen_delay if self.delay is None else None),
            )
            if seen is not None
        ]
        if self.delay is not None and self.seen_delay is not None:
            text = (
                f"{name}: a delay of {self.seen_delay:.0f} s fits its readings as well as the learned one, "
            )
            warnings.append(
                ResultWarning(SENSOR_RESPONSE, f"{text}so leaks may be misplaced: set sensor.lag")
            )
        if self.steady_gas is not None:
            text = f"{name}: it always reads at least {self.steady_gas:.3g} above the level of clean air. "
            warnings.append(ResultWarning(STEADY_GAS, f"{text}That is taken for gas, but may be its offset"))
        return warnings


@dataclass(frozen=True)
class SensorChannel(Channel):
    """Carries a `SensorReport`, with a key for each value that it has. Summaries omit it."""

    size: ClassVar[int] = SINGLE_VALUES + len(SHARED_DELAYS) + 1  # the last key is in every report
    width: ClassVar[int] = 1

    def table(self, report: SensorReport | None) -> Table:
        values: tuple[float | None, ...] = ()
        if report is not None:
            values = (*report[:-1], *(report.delay_evidence or [None] * len(SHARED_DELAYS)), 0.0)
        keys = [key for key, value in enumerate(values) if value is not None]
        return Table(np.array(keys, dtype=int), np.reshape([(values[key], 1.0) for key in keys], (-1, 2)))

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        return self.table(None)

    def is_plausible(self, evidence: Evidence) -> bool:
        return (3 in evidence.keys) == (4 in evidence.keys)  # a tail has a share and a time


class SensorReports(EvidenceHandler):
    """Shares the report on the sensor of the robot `name`, and keeps the fleet's."""

    def __init__(self, name: str, sensor: SensorPipeline) -> None:
        self._name, self._sensor, self._channel = name, sensor, SensorChannel()
        self.channels = {SENSORS: self._channel}
        self._reports: dict[str, tuple[int, SensorReport]] = {}  # with the round of each

    def encode(self, observation: Observation, belief: Belief) -> dict[int, Table]:
        """Report a new response at once, and all else now and then."""
        report = SensorReport.of(self._sensor)
        earlier = self._reports.get(self._name, (0, SensorReport()))[1]  # perhaps from before a restart
        is_repeat = observation.round % REPEAT_ROUNDS == 0 and SensorReport() not in (report, earlier)
        if not is_repeat and _without_drift(report) == _without_drift(earlier):
            return {}
        return {SENSORS: self._channel.table(report)}

    def receive(self, round: int, evidence: Sequence[Evidence]) -> None:
        pieces = [piece for piece in of_channel(SENSORS, evidence) if len(piece.keys)]
        for piece in pieces:
            if piece.round >= self._reports.get(piece.origin, (0,))[0]:
                values = dict(zip(piece.keys.tolist(), piece.values.tolist(), strict=True))
                report = SensorReport.from_values([values.get(key) for key in range(SensorChannel.size - 1)])
                self._reports[piece.origin] = piece.round, report
        if pieces:
            others = [report for name, report in self.reports() if name != self._name]
            self._sensor.compare_baselines([one.baseline for one in others if one.baseline is not None])
            self._sensor.history.learner.hear(
                (one.recovery or 0.0, np.array(one.delay_evidence)) for one in others if one.delay_evidence
            )

    def reports(self) -> list[tuple[str, SensorReport]]:
        """Return each robot's latest report, by its name."""
        return [(name, report) for name, (_, report) in sorted(self._reports.items())]

    def notes(self) -> list[str]:
        return [note for name, report in self.reports() if (note := report.note(name))]

    def warnings(self) -> list[ResultWarning]:
        return [warning for name, report in self.reports() for warning in report.warnings(name)]


def over_range_warnings(faults: Iterable[tuple[str, Fault]]) -> list[ResultWarning]:
    """Return a warning for each robot whose sensor has been saturated."""
    saturated = ((name, fault) for name, fault in faults if fault.cause is FaultCause.SATURATED)
    return [ResultWarning(OVER_RANGE, fault.describe(name)) for name, fault in saturated]


def _without_drift(report: SensorReport) -> SensorReport:
    """Return a report that tells only whether it has levels, since those change in every round."""
    return report._replace(baseline=report.baseline is None, steady_gas=report.steady_gas is None)
