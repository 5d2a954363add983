"""A seeker's health, on /diagnostics and in its log."""

from __future__ import annotations

import time
from itertools import filterfalse
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from dkf_seek_ros.common.names import is_operator
from dkf_seek_ros.health.faults import FaultCause
from dkf_seek_ros.leaks.wind import WEAK
from dkf_seek_ros.mission.state import Activity
from dkf_seek_ros.planning.base import Base
from dkf_seek_ros.planning.geofence import Geofence
from dkf_seek_ros.ros import qos
from dkf_seek_ros.ros.launch.domains import likely_causes
from dkf_seek_ros.ros.seeker.clocked import ClockedRounds
from dkf_seek_ros.ros.seeker.goal_frame import GoalFrame
from dkf_seek_ros.ros.seeker.lockstep import LockstepRounds
from dkf_seek_ros.ros.seeker.mission_inputs import MissionInputs
from dkf_seek_ros.ros.seeker.run_recorder import RunRecorder
from dkf_seek_ros.ros.stops import StopListener
from dkf_seek_ros.ros.timers import steady_timer
from dkf_seek_ros.seeker.sensor_reports import SensorReport

PERIOD_SECONDS = 1.0
REMINDER_SECONDS = 5.0
RECENT_ROUNDS = 20
NO_NEIGHBOUR_SECONDS = 10.0
JUMP_SHOWN_SECONDS = NOTE_SECONDS = 60.0


class SeekerDiagnostics:
    """Publishes a seeker's figures, warnings and errors once a second."""

    def __init__(
        self,
        node: Node,
        rounds: ClockedRounds | LockstepRounds,
        base: Base,
        stops: StopListener | None,
        recorder: RunRecorder | None,
        mission_inputs: MissionInputs | None,
        expects_neighbours: bool,
        goal_frame: GoalFrame | None,
        geofence: Geofence,
    ) -> None:
        self._goal_frame, self._geofence, self._logged_notes = goal_frame, geofence, 0
        self._node, self._rounds, self._base, self._stops = node, rounds, base, stops
        self._recorder, self._mission_inputs, self._logged_duty = recorder, mission_inputs, "seeking"
        self._expects_neighbours, self._heard_at = expects_neighbours, time.monotonic()
        self._logged_faults: set[tuple[str, FaultCause, bool]] = set()
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", qos.QUEUED)
        self._logged: dict[str, float] = {}
        self._logged_note, self._next_note = "", 0.0
        self._unusable, self._was_waiting = 0, True
        steady_timer(node, PERIOD_SECONDS, self._publish)

    def _publish(self) -> None:
        figures: dict[str, Any] = {}
        warnings: dict[str, str] = {}  # by subject
        self._add_seeker(figures, warnings)
        errors = []
        if isinstance(self._rounds, ClockedRounds):
            self._add_robot(self._rounds, figures, warnings)
            errors = [*self._rounds.inputs.problems(), *filter(None, [self._geofence.reason])]
            self._add_frames(self._rounds, figures, warnings)
        duty = self._add_mission(figures, warnings, errors)
        self._log(warnings)
        name = self._rounds.session.seeker.name
        self._add_faults(figures, warnings, errors)
        level = DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK
        stopped = self._stops and self._stops.reason
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if errors else level,
            name=f"{name}: seeker",
            hardware_id=name,
            message="; ".join([*errors, *warnings.values()]) or stopped or duty,
            values=[KeyValue(key=key, value=_shown(value)) for key, value in figures.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _add_seeker(self, figures: dict[str, Any], warnings: dict[str, str]) -> None:
        seeker, decision = self._rounds.session.seeker, self._rounds.decision
        consensus = seeker.consensus
        figures["round"] = consensus.round
        figures["time per round (ms)"] = decision and decision.step_ms
        figures["neighbours"] = ", ".join(sorted(filterfalse(is_operator, consensus.neighbours)))
        figures["fleet"] = ", ".join(newest.origin for newest in consensus.ledger.roster(consensus.round))
        figures["readings given up"] = sum(history.lost for history in consensus.ledger.histories.values())
        figures["unusable readings"] = seeker.sensor.unusable_readings
        if seeker.sensor.unusable_readings > self._unusable:
            warnings["readings"] = "readings lie outside the area, or are far too large for filter.prior_std"
        self._unusable = seeker.sensor.unusable_readings
        wind = seeker.sensor.wind
        figures["wind (m/s)"] = wind.wind and "{:.2f}, {:.2f}".format(*wind.wind)
        if wind.matters:
            figures |= {f"rounds in which the wind {cause}": count for cause, count in wind.problems.items()}
            if causes := [cause for cause in wind.present if cause != WEAK]:
                warnings["wind"] = f"the wind {causes[0]}: the search goes on, but rates need a wind"
        self._add_sensor(figures, warnings)
        for cause, count in consensus.validator.dropped.items():
            figures[f"dropped: {cause}"] = count
            sender, round = consensus.validator.last_dropped[cause]
            if consensus.round - round <= RECENT_ROUNDS:
                warnings[cause] = f"dropping messages with {cause}, from {sender}"
        if problem := self._rounds.session.checkpoint_problem:
            warnings["checkpoint"] = problem

    def _add_mission(self, figures: dict[str, Any], warnings: dict[str, str], errors: list[str]) -> str:
        """List the robot's part in the mission. Return what it is doing, and log that when it changes."""
        session, log = self._rounds.session, self._node.get_logger()
        mission, name = session.seeker.mission, session.seeker.name
        state, goal = mission.state, session.seeker.arbiter.goal
        figures["activity"], figures["battery"] = state.doing.words, state.battery
        figures["suspects that wait"], figures["finished in round"] = state.waiting, mission.finished
        if mission.plan.alarm.is_raised(state, mission.round) and (
            alarm := mission.plan.alarm.warning(name, state)
        ):
            errors.append(f"gas alarm: {alarm.text}")
            log.error(errors[-1], throttle_duration_sec=REMINDER_SECONDS)
        if state.doing is Activity.GOING_HOME and goal and goal.cell == goal.view.me.cell and not goal.exact:
            warnings["home"] = (
                "its home is cut off by a zone, gas or an obstacle, so it waits as near as it can"
            )
        for subject, part in (("orders", session.order_file), ("map", self._mission_inputs)):
            if part is not None and part.problem:
                warnings[subject] = part.problem
        duty = "seeking" if state.doing in (Activity.SEARCHING, Activity.STOPPED) else mission.describe(name)
        if duty != self._logged_duty:
            self._logged_duty = duty
            log.info(
                duty + ", until the order `resume`" * (state.doing >= Activity.AT_HOME and duty != "seeking")
            )
        return duty

    def _add_sensor(self, figures: dict[str, Any], warnings: dict[str, str]) -> None:
        """List the sensor's baseline and response, and log what is newly learned of it."""
        name, sensor = self._rounds.session.seeker.name, self._rounds.session.seeker.sensor
        figures["background"], response = sensor.baseline.level, sensor.history.learner.response
        figures["sensor rise (s)"], figures["sensor recovery (s)"] = response.rise, response.recovery
        figures["sensor lag (s)"] = response.delay
        figures["sensor tail (share, s)"] = "{:.2f}, {:.1f}".format(*response.tail)
        report = SensorReport.of(sensor)
        warnings |= {f"sensor {index}": warning.text for index, warning in enumerate(report.warnings(name))}
        if note := report.note(name):
            figures["sensor"] = note
            if note != self._logged_note and time.monotonic() > self._next_note:
                self._logged_note, self._next_note = note, time.monotonic() + NOTE_SECONDS
                self._node.get_logger().info(note)

    def _add_faults(self, figures: dict[str, Any], warnings: dict[str, str], errors: list[str]) -> None:
        """List and log the whole fleet's faults. Only this robot's own set its level."""
        seeker = self._rounds.session.seeker
        faults = seeker.fleet_status.faults()
        for name, fault in faults:
            words = figures[f"{name}: {fault.cause.name.lower()}"] = fault.describe(name)
            if name == seeker.name and fault.excludes_readings:
                errors.append(words)
            elif name == seeker.name and fault.is_present:
                warnings[fault.cause.name] = words
            if (name, fault.cause, fault.is_present) not in self._logged_faults:
                self._node.get_logger().warning(words)
        self._logged_faults = {(name, fault.cause, fault.is_present) for name, fault in faults}

    def _add_robot(self, rounds: ClockedRounds, figures: dict[str, Any], warnings: dict[str, str]) -> None:
        inputs, clock, now = rounds.inputs, rounds.clock, rounds.now()
        skews = clock.skews(now)
        figures["pose age (s)"] = inputs.pose.feed.age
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
        if problem := self._base.problem:
            warnings["navigator"] = problem
        if self._recorder and (problem := self._recorder.writer.problem):
            warnings["results"] = problem
        if not all(map(is_operator, rounds.session.consensus.neighbours)) or now == 0:
            self._heard_at = time.monotonic()
        elif self._expects_neighbours and time.monotonic() - self._heard_at > NO_NEIGHBOUR_SECONDS:
            warnings["alone"] = f"hears no other robot. Check {likely_causes()}"
        if problems := inputs.wind_problems():
            warnings["anemometer"] = problems[0]
        apart = [(name, skew) for name, skew in skews.items() if abs(skew) > clock.period / 2]
        if listed := ", ".join(f"{name!r:.40} by {skew:+.1f} s" for name, skew in apart[:5]):
            warnings["clocks"] = f"clocks differ by more than a round, or messages are late: {listed}"
        if clock.last_jump and time.monotonic() - clock.last_jump[1] < JUMP_SHOWN_SECONDS:
            warnings["jump"] = f"the clock jumped by {clock.last_jump[0]:+.1f} s"
        if rounds.decision and rounds.decision.step_ms > 1000 * clock.period:
            warnings["slow"] = "a round takes longer than step_period"

    def _add_frames(self, rounds: ClockedRounds, figures: dict[str, Any], warnings: dict[str, str]) -> None:
        """List what is known of the robot's frames, and log it when there is more."""
        warnings |= rounds.inputs.doubts()
        notes = [
            *filter(None, [self._goal_frame.describe() if self._goal_frame else None]),
            *rounds.inputs.notes(),
        ]
        if notes:
            figures["frames"] = "; ".join(notes)
        if len(notes) > self._logged_notes:
            self._logged_notes = len(notes)
            self._node.get_logger().info(figures["frames"])

    def _log(self, warnings: dict[str, str]) -> None:
        now = time.monotonic()
        self._logged = {subject: at for subject, at in self._logged.items() if subject in warnings}
        for subject, warning in warnings.items():
            pause = REMINDER_SECONDS - PERIOD_SECONDS / 2 if subject == "waiting" else 60.0
            if now - self._logged.get(subject, -pause) >= pause:
                self._logged[subject] = now
                self._node.get_logger().warning(warning)


def _shown(value: Any) -> str:
    return "none" if value is None else f"{value:.3f}" if isinstance(value, float) else str(value)
