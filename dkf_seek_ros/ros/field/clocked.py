"""The simulator beside Gazebo, which samples each robot's sensor disk at the pose that Gazebo gives."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Vector3, Vector3Stamped
from rclpy.node import Node

from dkf_seek_ros import msg
from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.consensus.ledger import SILENT_ROUNDS
from dkf_seek_ros.leaks.findings import Findings, with_relative_steps
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.ros.field import missing_topics
from dkf_seek_ros.ros.field.core import SimulatorCore
from dkf_seek_ros.ros.findings_messages import findings_of, public_findings_of
from dkf_seek_ros.ros.timers import steady_timer
from dkf_seek_ros.seeker.session import Decision
from dkf_seek_ros.sensing.poses import same_frame
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.simulation.gazebo.boxes import BoxSpawner
from dkf_seek_ros.simulation.gazebo.marks import LiveMarks
from dkf_seek_ros.simulation.gazebo.models import ModelService

REMINDER_SECONDS = 5.0
REDRAW_SECONDS = 10.0  # each redrawing starts the `gz` command twice
SAMPLING_PHASE = 0.75  # of a round: after the seekers' deadline, and before their next round


class ClockedField:
    """Steps the world on simulated time, from /clock.

    Given the `drawn_zones` of our own Gazebo world, it keeps that world's marks up to date.
    """

    def __init__(self, node: Node, core: SimulatorCore, drawn_zones: Zones | None) -> None:
        self._node, self._core, self._world, self._monitor = node, core, core.world, core.monitor
        world = core.world
        self._poses: dict[str, Point] = {}
        self._reports: dict[str, tuple[int, Decision]] = {}  # with the step at which each came
        self._bytes = dict.fromkeys(world.names, 0)
        self._maps: dict[str, Any] = {}
        self._sources: dict[str, Any] = {}
        self._leaks: dict[str, Any] = {}
        self._findings: dict[str, Any] = {}
        self._limit_maps: dict[str, Any] = {}  # of detection limits
        self._readings: dict[str, Readings] = {}
        self._first_round: int | None = None
        self._models = ModelService(core.frame, node.get_logger().error)
        self._boxes = BoxSpawner(world.boxes, self._models)
        self._marks = drawn_zones and LiveMarks(world.grid, drawn_zones, self._models)
        self._reminded_at = 0  # simulated nanoseconds
        self._unheard = set(world.names)  # the robots with no pose since then
        self._publishers, self._anemometers = {}, {}
        for name in world.names:
            self._publishers[name] = node.create_publisher(msg.Readings, f"/{name}/readings", qos.QUEUED)
            self._anemometers[name] = node.create_publisher(Vector3Stamped, f"/{name}/wind", qos.QUEUED)
            for kind, topic, receive, profile in (
                (PoseStamped, "pose", self._on_pose, qos.SENSED),
                (msg.Report, "report", self._on_report, qos.QUEUED),
                (msg.Maps, "maps", self._maps.__setitem__, qos.NEWEST),
                (msg.Sources, "sources", self._sources.__setitem__, qos.NEWEST),
                (msg.Leaks, "leaks", self._leaks.__setitem__, qos.NEWEST),
                (msg.Findings, "findings", self._findings.__setitem__, qos.NEWEST),
                (msg.Field, "smallest_leak", self._limit_maps.__setitem__, qos.NEWEST),
            ):
                node.create_subscription(kind, f"/{name}/{topic}", partial(receive, name), profile)
        if any(event.partition is None for event in world.events):
            node.get_logger().warning("kill and restart events work only in lockstep, and are ignored")
        node.create_timer(world.step_period / 10, self._on_tick)
        steady_timer(node, REMINDER_SECONDS, self._remind)

    def wind_down(self) -> bool:
        """Stop changing Gazebo's world, and return True, since there is nothing to wait for."""
        self._models.close()
        if self._marks:
            self._marks.close()
        return True

    def _on_pose(self, name: str, pose: Any) -> None:
        frame, position = pose.header.frame_id, (pose.pose.position.x, pose.pose.position.y)
        if not same_frame(frame, self._core.frame):
            problem = f"/{name}/pose is in the frame '{frame}', but the world frame is '{self._core.frame}'"
            self._node.get_logger().error(problem, throttle_duration_sec=REMINDER_SECONDS)
        elif all(map(math.isfinite, position)):
            self._poses[name] = position
            self._unheard.discard(name)

    def _on_report(self, name: str, report: Any) -> None:
        self._reports[name] = self._world.step, conversions.decision_of(report)
        self._bytes[name] += report.bytes_sent

    def _without_report(self) -> list[str]:
        return [f"/{name}/report" for name in self._world.names if name not in self._reports]

    def _remind(self) -> None:
        """Warn of the first thing that holds the run up: a second clock, no clock, no pose or no report."""
        node, now = self._node, self._node.get_clock().now().nanoseconds
        warn = node.get_logger().warning
        if duplicates := missing_topics.about_extra_clocks(node):
            warn(duplicates)
        elif now == self._reminded_at:
            warn(missing_topics.about_clock(node, has_run=now > 0))
        elif self._unheard:
            warn(missing_topics.about_poses(sorted(self._unheard), self._core.frame))
        elif silent := self._without_report():
            warn(f"waiting for {', '.join(silent)}: see the seekers' own lines")
        self._reminded_at, self._unheard = now, set(self._world.names)

    def _on_tick(self) -> None:
        """Run the steps that are due. The first waits for a pose and a report from every robot."""
        now = self._node.get_clock().now()
        round = math.floor(now.nanoseconds / 1e9 / self._world.step_period - SAMPLING_PHASE)
        header = self._core.header()
        self._boxes.update(self._world.step, (self._world.positions | self._poses).values())
        has_all = len(self._poses) == len(self._world.names) and not self._without_report()
        if self._first_round is None and has_all:
            self._first_round = round
            self._sample(header)
        while (
            self._first_round is not None
            and self._core.exit_status is None
            and self._world.step < round - self._first_round
        ):
            self._end_step()
            self._sample(header)

    def _sample(self, header: Any) -> None:
        """Publish each robot's readings and wind at its latest position, and the true field."""
        for name, position in self._poses.items():
            self._world.place(name, position, is_first=self._world.step == 0)
            self._readings[name] = self._world.read(name)
            self._publishers[name].publish(conversions.readings_message(self._readings[name], header))
            if (wind := self._readings[name].wind) is not None:
                vector = Vector3(x=wind[0], y=wind[1])
                self._anemometers[name].publish(Vector3Stamped(header=header, vector=vector))
        self._core.publish_state(header)

    def _findings_of(self, name: str) -> Findings:
        """Return a robot's latest findings, with its rounds turned into the world's steps."""
        limits = np.full(self._world.grid.size, np.nan)
        if name in self._limit_maps:
            limits = conversions.floats(self._limit_maps[name].values)
        if name in self._findings:
            found = findings_of(self._findings[name], limits)
        else:
            leaks = self._leaks.get(name, msg.Leaks())
            found = public_findings_of(leaks, limits if np.isfinite(limits).any() else None)
        # The readings of step 0 are sent late in the first round, so the seekers count them in the next.
        return with_relative_steps((self._first_round or 0) + 1, found)

    def _end_step(self) -> None:
        """Score the step from recent reports and the best-informed robot's maps, and advance the world."""
        world = self._world
        decisions = {
            name: replace(decision, position=world.positions[name], bytes_sent=self._bytes[name])
            for name, (step, decision) in self._reports.items()
            if world.step - step < SILENT_ROUNDS
        }
        self._bytes = dict.fromkeys(self._bytes, 0)
        self._monitor.observe(decisions, self._readings)
        if informed := self._monitor.best_informed([name for name in decisions if name in self._maps]):
            self._monitor.observe_estimate(partial(conversions.maps_of, self._maps[informed]))
            sources = self._sources.get(informed, msg.Sources())
            self._monitor.sources = partial(conversions.sources_of, sources)
            self._monitor.findings = partial(self._findings_of, informed)
            if self._marks and world.step % math.ceil(REDRAW_SECONDS / world.step_period) == 0:
                self._marks.update(self._findings_of(informed))
        if self._core.advance():
            self._core.exit_status = 0
