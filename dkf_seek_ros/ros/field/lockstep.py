"""The simulator in lockstep: it starts a round, waits for every goal, and drives the simple bases."""

from __future__ import annotations

import time
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from dkf_seek_ros import msg
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.ros.field.core import SimulatorCore
from dkf_seek_ros.ros.field.seeker_processes import SeekerProcesses
from dkf_seek_ros.seeker.session import Decision
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.simulation.fleet import event_note

WATCH_PERIOD = 0.05
REMINDER_SECONDS = 10.0
START_SECONDS = 300.0
LAST_MAPS_SECONDS = 3.0  # after Ctrl-C


class Phase(Enum):
    JOINING = auto()  # waiting for seekers to start
    PACING = auto()
    ROUND = auto()
    LAST_MAPS = auto()
    DONE = auto()


class LockstepField:
    """Steps the world as soon as all seekers have answered or, with `realtime`, at the wall clock's pace."""

    def __init__(self, node: Node, stage: SimulatorCore, folder: Path, realtime: bool) -> None:
        self._node, self._stage, self._world, self._monitor = node, stage, stage.world, stage.monitor
        world = stage.world
        self._roster = SeekerProcesses(world.names, folder)
        self._period = world.step_period if realtime else 0.0
        self._phase, self._joining = Phase.JOINING, list(world.names)
        self._since = self._reminded = self._watched = time.monotonic()
        self._next_start, self._events_done = 0.0, -1
        self._give_up: float | None = None
        self._readings: dict[str, Readings] = {}
        self._decisions: dict[str, Decision] = {}
        self._mapper: str | None = None  # whose maps are awaited
        self._maps: Any = None
        self._steps, self._poses = {}, {}
        for name in world.names:
            self._steps[name] = node.create_publisher(msg.Step, f"/{name}/lockstep/step", qos.LOCKSTEP)
            self._poses[name] = node.create_publisher(PoseStamped, f"/{name}/pose", qos.QUEUED)
            node.create_subscription(msg.Report, f"/{name}/report", self._on_report, qos.LOCKSTEP)
            node.create_subscription(
                msg.Estimate, f"/{name}/lockstep/maps", partial(self._on_maps, name), qos.LOCKSTEP
            )
        node.create_subscription(msg.Ready, qos.READY_TOPIC, self._on_ready, qos.LOCKSTEP_PACKETS_IN)
        period = min(WATCH_PERIOD, max(self._period / 5, 0.002)) if realtime else WATCH_PERIOD
        node.create_timer(period, self._watch, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def wind_down(self) -> bool:
        """Finish the round under way and fetch the last maps, if the seekers are there to do it."""
        if self._give_up is None:
            self._give_up = time.monotonic() + LAST_MAPS_SECONDS
            if self._phase in (Phase.JOINING, Phase.PACING):
                self._ask_last_maps()
        return self._phase is Phase.DONE or time.monotonic() > self._give_up

    def _on_ready(self, ready: Any) -> None:
        self._roster.hear(ready.name, ready.process_id)

    def _on_report(self, report: Any) -> None:
        self._roster.hear(report.name, round_seconds=report.step_ms / 1000)
        if self._phase is Phase.ROUND and report.round == self._world.step:
            self._decisions[report.name] = conversions.decision_of(report)
            self._go_on()

    def _on_maps(self, name: str, maps: Any) -> None:
        if name == self._mapper:
            self._maps, self._mapper = maps, None
            self._go_on()

    def _watch(self) -> None:
        now = time.monotonic()
        if now - self._watched > 1.0:
            self._roster.excuse(now - self._watched)
        self._watched = now
        for name, how in self._roster.failed().items():
            if self._give_up is None:
                self._note(f"{name} {how} at step {self._world.step}")
            if self._phase is Phase.ROUND:
                # Its last packets may have reached only some robots, who would then fall out of step.
                for other in self._roster.live:
                    self._tell(other, hurry=True)
            if name == self._mapper:
                self._mapper = None
                if self._phase is Phase.LAST_MAPS:
                    self._ask_last_maps()
            if not self._roster.live and self._give_up is None and self._phase is not Phase.DONE:
                self._node.get_logger().error("no seeker is left")
                self._phase, self._stage.exit_status = Phase.DONE, 1
        self._go_on()

    def _go_on(self) -> None:
        while True:
            if self._phase is Phase.JOINING and self._have_joined():
                self._phase = Phase.PACING
                self._apply_events()
            elif self._phase is Phase.PACING and time.monotonic() >= self._next_start:
                self._start_round()
            elif (
                self._phase is Phase.ROUND
                and self._mapper is None
                and self._decisions.keys() >= set(self._roster.live)
            ):
                self._end_round()
            elif self._phase is Phase.LAST_MAPS and self._mapper is None:
                self._see_maps()
                self._phase, self._stage.exit_status = Phase.DONE, 0
            else:
                return

    def _have_joined(self) -> bool:
        missing, now = self._roster.missing(self._joining), time.monotonic()
        if missing and now - self._since < START_SECONDS:
            if now - self._reminded > REMINDER_SECONDS:
                self._reminded = now
                self._node.get_logger().warning(f"waiting for {', '.join(missing)} on {qos.READY_TOPIC}")
            return False
        for name in missing:
            self._note(f"{name} did not start")
        self._roster.admit([name for name in self._joining if name not in missing])
        if not self._roster.live:
            self._phase, self._stage.exit_status = Phase.DONE, 1
        return bool(self._roster.live)

    def _apply_events(self) -> None:
        if self._events_done == self._world.step:
            return
        self._events_done, joining = self._world.step, {}
        for name, is_alive in self._world.due_events():
            self._note(event_note(name, is_alive, self._world.step))
            joining[name] = is_alive
            if not is_alive and name in self._roster.live:
                self._tell(name, crash=True)
                del self._roster.process_ids[name]
        self._joining = [name for name, is_alive in joining.items() if is_alive]
        if self._joining:
            self._phase, self._since, self._reminded = Phase.JOINING, time.monotonic(), time.monotonic()

    def _start_round(self) -> None:
        world, live = self._world, self._roster.live
        self._phase, self._decisions = Phase.ROUND, {}
        self._next_start = max(self._next_start, time.monotonic() - self._period / 2) + self._period
        # Before a kill too, since it may leave nobody to ask at the end.
        will_kill = any(one.kill and one.step == world.step + 1 for one in world.events)
        wants_maps = will_kill or self._monitor.wants_frame(world.step)
        self._mapper = self._monitor.best_informed(live) if wants_maps else None
        self._readings = {name: world.read(name) for name in live}
        header = self._stage.header()
        live_x, live_y = (
            conversions.doubles([world.positions[name][axis] for name in live]) for axis in (0, 1)
        )
        for name, x, y in zip(live, live_x, live_y, strict=True):
            readings = conversions.readings_message(self._readings[name], header)
            self._tell(
                name,
                x=x,
                y=y,
                readings=readings,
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
        self._stage.publish_state(header)

    def _end_round(self) -> None:
        self._monitor.observe(self._decisions, self._readings)
        self._see_maps()
        for name, decision in self._decisions.items():
            self._world.drive(name, decision.goal)
        if self._stage.advance() or self._give_up is not None:
            self._ask_last_maps()
        else:
            self._phase = Phase.PACING
            self._apply_events()

    def _ask_last_maps(self) -> None:
        self._phase, self._mapper = Phase.LAST_MAPS, self._monitor.best_informed(self._roster.live)
        if self._mapper is not None:
            self._tell(self._mapper, finish=True)

    def _see_maps(self) -> None:
        estimate, self._maps = self._maps, None
        if estimate is None:
            return
        self._monitor.see_estimate(partial(conversions.maps_of, estimate.maps))
        self._monitor.sources = partial(conversions.sources_of, estimate.sources)
        for leaks in estimate.leaks:
            smallest = conversions.floats(estimate.smallest_leak) if len(estimate.smallest_leak) else None
            self._monitor.findings = partial(
                Findings, conversions.leaks_of(leaks), smallest, list(leaks.notes)
            )

    def _tell(self, name: str, **fields: Any) -> None:
        process_id, life = self._roster.process_ids[name], self._roster.lives[name]
        self._steps[name].publish(
            msg.Step(round=self._world.step, process_id=process_id, life=life, **fields)
        )

    def _note(self, note: str) -> None:
        self._monitor.notes.append(note)
        self._node.get_logger().warning(note)
