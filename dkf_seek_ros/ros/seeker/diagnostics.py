"""A seeker's health, on /diagnostics and in its log."""

from __future__ import annotations

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from dkf_seek_ros.health.faults import FaultCause
from dkf_seek_ros.leaks.wind import WEAK
from dkf_seek_ros.ros import qos
from dkf_seek_ros.ros.launch.domains import likely_causes
from dkf_seek_ros.ros.seeker.clocked import ClockedRounds
from dkf_seek_ros.ros.seeker.helm import Helm
from dkf_seek_ros.ros.seeker.lockstep import LockstepRounds
from dkf_seek_ros.ros.seeker.run_recorder import RunRecorder

PERIOD = 1.0
REMINDER_SECONDS = 5.0
RECENT_ROUNDS = 20
LONELY_SECONDS = 10.0
JUMP_SHOWN_SECONDS = 60.0


class SeekerDiagnostics:
    """Says once a second how a seeker is doing."""

    def __init__(
        self,
        node: Node,
        rounds: ClockedRounds | LockstepRounds,
        helm: Helm | None,
        journal: RunRecorder | None,
        expects_neighbours: bool,
    ) -> None:
        self._node, self._rounds, self._helm, self._journal = node, rounds, helm, journal
        self._expects_neighbours, self._heard_at = expects_neighbours, time.monotonic()
        self._told: set[tuple[str, FaultCause, bool]] = set()
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", qos.QUEUED)
        self._logged: dict[str, float] = {}
        self._unusable, self._was_waiting = 0, True
        node.create_timer(PERIOD, self._publish, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _publish(self) -> None:
        figures: dict[str, Any] = {}
        warnings: dict[str, str] = {}  # by subject
        self._of_seeker(figures, warnings)
        errors = []
        if isinstance(self._rounds, ClockedRounds):
            self._of_robot(self._rounds, figures, warnings)
            errors = self._rounds.inputs.problems()
        self._log(warnings)
        name = self._rounds.session.seeker.name
        self._of_troubles(figures, warnings, errors)
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR
            if errors
            else DiagnosticStatus.WARN
            if warnings
            else DiagnosticStatus.OK,
            name=f"{name}: seeker",
            hardware_id=name,
            message="; ".join([*errors, *warnings.values()])
            or (self._helm and self._helm.stops.reason)
            or "seeking",
            values=[KeyValue(key=key, value=_shown(value)) for key, value in figures.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _of_seeker(self, figures: dict[str, Any], warnings: dict[str, str]) -> None:
        seeker, decision = self._rounds.session.seeker, self._rounds.decision
        consensus = seeker.consensus
        figures["round"] = consensus.round
        figures["time per round (ms)"] = decision and decision.step_ms
        figures["neighbours"] = ", ".join(sorted(consensus.neighbours))
        figures["fleet"] = ", ".join(newest.origin for newest in consensus.ledger.roster(consensus.round))
        figures["readings given up"] = sum(history.lost for history in consensus.ledger.histories.values())
        figures["unusable readings"] = seeker.senses.unusable_readings
        if seeker.senses.unusable_readings > self._unusable:
            warnings["readings"] = "readings lie outside the area, or are far too large for filter.prior_std"
        self._unusable = seeker.senses.unusable_readings
        wind = seeker.senses.wind
        figures["wind (m/s)"] = wind.wind and "{:.2f}, {:.2f}".format(*wind.wind)
        if wind.matters:
            figures |= {f"rounds in which the wind {cause}": count for cause, count in wind.problems.items()}
            if doubts := [cause for cause in wind.present if cause != WEAK]:
                warnings["wind"] = f"the wind {doubts[0]}: the search goes on, but rates need a wind"
        if seeker.senses.background is not None:
            figures["background"] = seeker.senses.background.level
        for cause, count in consensus.validator.dropped.items():
            figures[f"dropped: {cause}"] = count
            sender, round = consensus.validator.last_dropped[cause]
            if consensus.round - round <= RECENT_ROUNDS:
                warnings[cause] = f"dropping messages with {cause}, from {sender}"
        if problem := self._rounds.session.checkpoint_problem:
            warnings["checkpoint"] = problem

    def _of_troubles(self, figures: dict[str, Any], warnings: dict[str, str], errors: list[str]) -> None:
        """The whole fleet's are listed and logged, but only this robot's own set its level."""
        seeker = self._rounds.session.seeker
        troubles = seeker.board.troubles()
        for name, trouble in troubles:
            words = figures[f"{name}: {trouble.cause.name.lower()}"] = trouble.words(name)
            if name == seeker.name and trouble.sets_aside:
                errors.append(words)
            elif name == seeker.name and trouble.is_present:
                warnings[trouble.cause.name] = words
            if (name, trouble.cause, trouble.is_present) not in self._told:
                self._node.get_logger().warning(words)
        self._told = {(name, trouble.cause, trouble.is_present) for name, trouble in troubles}

    def _of_robot(self, rounds: ClockedRounds, figures: dict[str, Any], warnings: dict[str, str]) -> None:
        inputs, clock, now = rounds.inputs, rounds.clock, rounds.now()
        skews = clock.skews(now)
        figures["pose age (s)"] = inputs.pose_age
        figures["sensor age (s)"] = inputs.sensor_age
        figures["clock offset (s)"] = clock.offset
        figures["largest clock difference (s)"] = max(skews.values(), key=abs, default=None)
        figures["clock jumps"] = clock.jumps
        figures["rounds skipped"] = rounds.skipped_rounds
        if waiting := (["/clock"] if now == 0 else inputs.waiting_for()):
            warnings["waiting"] = f"waiting for {' and '.join(waiting)}"
        elif self._was_waiting:
            self._node.get_logger().info("poses and readings arrive")
        self._was_waiting = bool(waiting)
        if self._helm and (problem := self._helm.goals.base.problem):
            warnings["navigator"] = problem
        if self._journal and (problem := self._journal.keeper.problem):
            warnings["results"] = problem
        if rounds.session.consensus.neighbours or now == 0:
            self._heard_at = time.monotonic()
        elif self._expects_neighbours and time.monotonic() - self._heard_at > LONELY_SECONDS:
            warnings["alone"] = f"hears no other robot. Check {likely_causes()}"
        if problems := inputs.wind_problems():
            warnings["anemometer"] = problems[0]
        if apart := [
            f"{name!r:.40} by {skew:+.1f} s" for name, skew in skews.items() if abs(skew) > clock.period / 2
        ]:
            warnings["clocks"] = (
                f"clocks differ by more than a round, or messages are late: {', '.join(apart[:5])}"
            )
        if clock.last_jump and time.monotonic() - clock.last_jump[1] < JUMP_SHOWN_SECONDS:
            warnings["jump"] = f"the clock jumped by {clock.last_jump[0]:+.1f} s"
        if rounds.decision and rounds.decision.step_ms > 1000 * clock.period:
            warnings["slow"] = "a round takes longer than step_period"

    def _log(self, warnings: dict[str, str]) -> None:
        now = time.monotonic()
        self._logged = {subject: at for subject, at in self._logged.items() if subject in warnings}
        for subject, warning in warnings.items():
            pause = REMINDER_SECONDS - PERIOD / 2 if subject == "waiting" else 60.0
            if now - self._logged.get(subject, -pause) >= pause:
                self._logged[subject] = now
                self._node.get_logger().warning(warning)


def _shown(value: Any) -> str:
    return "none" if value is None else f"{value:.3f}" if isinstance(value, float) else str(value)
