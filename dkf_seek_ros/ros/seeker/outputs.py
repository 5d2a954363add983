"""What a seeker publishes for its base and for people: goals, reports, maps and sources."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Header

from dkf_seek_ros import msg
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.ros import qos, wire
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Decision

WATCH_PERIOD = 0.25
# Every goal sent pre-empts Nav2's last, so one that has barely moved waits: until the robot
# is as near to the last one, or for this many rounds.
SMALL_CHANGE_CELLS = 2.0
SMALL_CHANGE_ROUNDS = 10


class SeekerOutputs:
    """A seeker's publishers. Maps and sources are worked out only while somebody listens."""

    def __init__(self, node: Node, grid: Grid, frame: str, in_lockstep: bool) -> None:
        self._node, self._grid, self._frame = node, grid, frame
        self._small_change = 0.0 if in_lockstep else SMALL_CHANGE_CELLS * grid.resolution
        self._goals = node.create_publisher(PoseStamped, "goal_pose", qos.LATCHED)
        self._reports = node.create_publisher(
            msg.Report, "report", qos.LOCKSTEP if in_lockstep else qos.QUEUED
        )
        self._maps = node.create_publisher(msg.Maps, "maps", qos.NEWEST)
        self._sources = node.create_publisher(msg.Sources, "sources", qos.NEWEST)
        self._goal: Any = None
        self._rounds_held = 0
        self._seeker: Seeker | None = None
        self._subscribers = {self._goals: 0, self._maps: 0, self._sources: 0}
        self._newly_subscribed: list[Any] = []
        node.create_timer(WATCH_PERIOD, self._serve_newcomers, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def header(self) -> Any:
        return Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._frame)

    def publish(self, seeker: Seeker, decision: Decision | None) -> None:
        self._seeker, header = seeker, self.header()
        if decision is not None:
            if self._has_really_changed(decision):
                self._goal, self._rounds_held = _goal_pose(decision.position, decision.goal, header), 0
                self._goals.publish(self._goal)
            self._reports.publish(wire.report_message(seeker.name, seeker.consensus.round, decision, header))
        for publisher in (self._maps, self._sources):
            if publisher.get_subscription_count():
                self._send(publisher)

    def maps(self, seeker: Seeker) -> Any:
        belief = seeker.belief
        return msg.Maps(
            header=self.header(),
            round=belief.round or 0,
            area=wire.area_message(self._grid),
            mean=wire.doubles(belief.mean),
            std=wire.doubles(belief.std),
            score=wire.doubles(seeker.score + belief.channel.background),
        )

    def _has_really_changed(self, decision: Decision) -> bool:
        if self._goal is None:
            return True
        sent = self._goal.pose.position.x, self._goal.pose.position.y
        self._rounds_held = 0 if sent == decision.goal else self._rounds_held + 1
        return sent != decision.goal and (
            math.dist(sent, decision.goal) > self._small_change
            or math.dist(sent, decision.position) <= self._small_change
            or self._rounds_held >= SMALL_CHANGE_ROUNDS
        )

    def _serve_newcomers(self) -> None:
        """Nav2 does not ask for past messages. The wait of one period lets its side of the match finish."""
        for publisher in self._newly_subscribed:
            self._send(publisher)
        counts = {publisher: publisher.get_subscription_count() for publisher in self._subscribers}
        self._newly_subscribed = [one for one, count in counts.items() if count > self._subscribers[one]]
        self._subscribers = counts

    def _send(self, publisher: Any) -> None:
        if publisher is self._goals and self._goal is not None:
            self._goal.header = self.header()
            publisher.publish(self._goal)
        elif publisher is self._maps and self._seeker is not None:
            publisher.publish(self.maps(self._seeker))
        elif publisher is self._sources and self._seeker is not None:
            found = self._seeker.sources()
            columns = {
                name: [getattr(source, name) for source in found] for name in ("x", "y", "value", "std")
            }
            publisher.publish(
                msg.Sources(header=self.header(), round=self._seeker.belief.round or 0, **columns)
            )


def _goal_pose(position: Point, goal: Point, header: Any) -> Any:
    """Facing the way that the robot comes, so that Nav2 need not turn it on arrival."""
    message = PoseStamped(header=header)
    message.pose.position.x, message.pose.position.y = goal
    heading = math.atan2(goal[1] - position[1], goal[0] - position[0])
    message.pose.orientation.z, message.pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    return message
