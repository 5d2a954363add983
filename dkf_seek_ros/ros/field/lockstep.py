"""The simulator in lockstep: it starts a round, waits for every goal, and drives the simple bases."""

from __future__ import annotations

import time
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from dkf_seek_ros import msg
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.ros.field.core import SimulatorCore
from dkf_seek_ros.ros.field.seeker_processes import SeekerProcesses
from dkf_seek_ros.ros.findings_messages import findings_of
from dkf_seek_ros.ros.timers import steady_timer
from dkf_seek_ros.seeker.session import Decision
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.simulation.fleet import event_note

WATCH_PERIOD = 0.05  # seconds
REMINDER_SECONDS = 10.0
START_SECONDS = 300.0  # the longest wait for a seeker to start
LAST_MAPS_SECONDS = 3.0  # after Ctrl-C


class Phase(Enum):
    """What the lockstep loop is waiting for."""

    JOINING = auto()  # seekers to start
    PACING = auto()  # the next round's time
    ROUND = auto()  # the seekers' reports
    LAST_MAPS = auto()  # one seeker's final estimate
    DONE = auto()


class LockstepField:
    """Steps the world as soon as all seekers have answered or, with `realtime`, at the wall clock's pace."""

    def __init__(self, node: Node, core: SimulatorCore, folder: Path, realtime: bool) -> None:
        self._node, self._core, self._world, self._monitor = node, core, core.world, core.monitor
        world = core.world
        self._seekers = SeekerProcesses(world.names, folder)
        self._period = world.step_period if realtime else 0.0
        self._phase, self._joining = Phase.JOINING, list(world.names)
        self._since = self._reminded = self._watched = time.monotonic()
        self._next_start, self._events_done = 0.0, -1
        self._deadline: float | None = None
        self._readings: dict[str, Readings] = {}
        self._decisions: dict[str, Decision] = {}
        self._mapper: str | None = None  # the robot whose maps are awaited
        self._maps: Any = None
        self._steps, self._poses = {}, {}
        for name in world.names:
            self._steps[name] = node.create_publisher(msg.Step, f"/{name}/lockstep/step", qos.LOCKSTEP)
            self._poses[name] = node.create_publisher(PoseStamped, f"/{name}/pose", qos.QUEUED)
            node.create_subscription(msg.Report, f"/{name}/report", self._on_report, qos.LOCKSTEP)
            on_maps = partial(self._on_maps, name)
            node.create_subscription(msg.Estimate, f"/{name}/lockstep/maps", on_maps, qos.LOCKSTEP)
        node.create_subscription(msg.Ready, qos.READY_TOPIC, self._on_ready, qos.LOCKSTEP_PACKETS_IN)
        period = min(WATCH_PERIOD, max(self._period / 5, 0.002)) if realtime else WATCH_PERIOD
        steady_timer(node, period, self._watch)

    def wind_down(self) -> bool:
        """Finish the current round and fetch the last maps. Return whether that is done or has timed out."""
        if self._deadline is None:
            self._deadline = time.monotonic() + LAST_MAPS_SECONDS
            if self._phase in (Phase.JOINING, Phase.PACING):
                self._ask_last_maps()
        return self._phase is Phase.DONE or time.monotonic() > self._deadline

    def _on_ready(self, ready: Any) -> None:
        self._seekers.record(ready.name, ready.process_id)

    def _on_report(self, report: Any) -> None:
        self._seekers.record(report.name, round_seconds=report.step_ms / 1000)
        if self._phase is Phase.ROUND and report.round == self._world.step:
            self._decisions[report.name] = conversions.decision_of(report)
            self._proceed()

    def _on_maps(self, name: str, maps: Any) -> None:
        if name == self._mapper:
            self._maps, self._mapper = maps, None
            self._proceed()

    def _watch(self) -> None:
        """Drop the seekers that have died or hung, and go on without them."""
        now = time.monotonic()
        if now - self._watched > 1.0:
            self._seekers.extend_timeouts(now - self._watched)
        self._watched = now
        for name, cause in self._seekers.failed().items():
            if self._deadline is None:
                self._note(f"{name} {cause} at step {self._world.step}")
            if self._phase is Phase.ROUND:
                # Its last packets may have reached only some robots, who would then fall out of step.
                for other in self._seekers.live:
                    self._send_step(other, hurry=True)
            if name == self._mapper:
                self._mapper = None
                if self._phase is Phase.LAST_MAPS:
                    self._ask_last_maps()
            if not self._seekers.live and self._deadline is None and self._phase is not Phase.DONE:
                self._node.get_logger().error("no seeker is left")
                self._phase, self._core.exit_status = Phase.DONE, 1
        self._proceed()

    def _proceed(self) -> None:
        """Run the state machine until it has to wait."""
        while True:
            if self._phase is Phase.JOINING and self._have_joined():
                self._phase = Phase.PACING
                self._apply_events()
            elif self._phase is Phase.PACING and time.monotonic() >= self._next_start:
                self._start_round()
            elif self._phase is Phase.ROUND and self._have_answered():
                self._end_round()
            elif self._phase is Phase.LAST_MAPS and self._mapper is None:
                self._store_maps()
                self._phase, self._core.exit_status = Phase.DONE, 0
            else:
                return

    def _have_answered(self) -> bool:
        return self._mapper is None and self._decisions.keys() >= set(self._seekers.live)

    def _have_joined(self) -> bool:
        """Admit the joining seekers once all are ready or the wait has timed out. Return whether to go on."""
        missing, now = self._seekers.missing(self._joining), time.monotonic()
        if missing and now - self._since < START_SECONDS:
            if now - self._reminded > REMINDER_SECONDS:
                self._reminded = now
                self._node.get_logger().warning(f"waiting for {', '.join(missing)} on {qos.READY_TOPIC}")
            return False
        for name in missing:
            self._note(f"{name} did not start")
        self._seekers.admit([name for name in self._joining if name not in missing])
        if not self._seekers.live:
            self._phase, self._core.exit_status = Phase.DONE, 1
        return bool(self._seekers.live)

    def _apply_events(self) -> None:
        """Apply this step's kill and restart events, once."""
        if self._events_done == self._world.step:
            return
        self._events_done, joining = self._world.step, {}
        for name, is_alive in self._world.due_events():
            self._note(event_note(name, is_alive, self._world.step))
            joining[name] = is_alive
            if not is_alive and name in self._seekers.live:
                self._send_step(name, crash=True)
                del self._seekers.process_ids[name]
        self._joining = [name for name, is_alive in joining.items() if is_alive]
        if self._joining:
            self._phase, self._since, self._reminded = Phase.JOINING, time.monotonic(), time.monotonic()

    def _start_round(self) -> None:
        """Send each live seeker its position and readings."""
        world, live = self._world, self._seekers.live
        self._phase, self._decisions = Phase.ROUND, {}
        self._next_start = max(self._next_start, time.monotonic() - self._period / 2) + self._period
        # Before a kill too, since it may leave nobody to ask at the end.
        will_kill = any(event.kill and event.step == world.step + 1 for event in world.events)
        wants_maps = will_kill or self._monitor.wants_frame(world.step)
        self._mapper = self._monitor.best_informed(live) if wants_maps else None
        self._readings = {name: world.read(name) for name in live}
        header = self._core.header()
        live_x = conversions.doubles([world.positions[name][0] for name in live])
        live_y = conversions.doubles([world.positions[name][1] for name in live])
        for name, x, y in zip(live, live_x, live_y, strict=True):
            self._send_step(
                name,
                x=x,
                y=y,
                readings=conversions.readings_message(self._readings[name], header),
                wind=conversions.doubles(self._readings[name].wind or []),
                live=live,
                live_x=live_x,
                live_y=live_y,
                send_maps=name == self._mapper,
                send_leaks=will_kill,
            )
            if self._poses[name].get_subscription_count():
                pose = PoseStamped(header=header)
                pose.pose.position.x, pose.pose.position.y = x, y
                self._poses[name].publish(pose)
        self._core.publish_state(header)

    def _end_round(self) -> None:
        """Score the round, drive the bases toward their goals, and advance the world."""
        self._monitor.observe(self._decisions, self._readings)
        self._store_maps()
        for name, decision in self._decisions.items():
            self._world.drive(name, decision.goal)
        if self._core.advance() or self._deadline is not None:
            self._ask_last_maps()
        else:
            self._phase = Phase.PACING
            self._apply_events()

    def _ask_last_maps(self) -> None:
        self._phase, self._mapper = Phase.LAST_MAPS, self._monitor.best_informed(self._seekers.live)
        if self._mapper is not None:
            self._send_step(self._mapper, finish=True)

    def _store_maps(self) -> None:
        """Pass the estimate that has arrived, if any, to the monitor."""
        estimate, self._maps = self._maps, None
        if estimate is None:
            return
        self._monitor.observe_estimate(partial(conversions.maps_of, estimate.maps))
        self._monitor.sources = partial(conversions.sources_of, estimate.sources)
        for findings in estimate.findings:
            self._monitor.findings = partial(
                findings_of, findings, conversions.floats(estimate.smallest_leak)
            )

    def _send_step(self, name: str, **fields: Any) -> None:
        """Send a Step message with these fields to one seeker."""
        process_id, life = self._seekers.process_ids[name], self._seekers.lives[name]
        step = msg.Step(round=self._world.step, process_id=process_id, life=life, **fields)
        self._steps[name].publish(step)

    def _note(self, note: str) -> None:
        self._monitor.notes.append(note)
        self._node.get_logger().warning(note)
