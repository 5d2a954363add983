"""The goal follower's node, which turns `goal_pose` into `cmd_vel` for a base without Nav2."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from dkf_seek_ros.common.arrays import Bools, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.values import flag, positive
from dkf_seek_ros.driving.other_robots import DriveState, OtherRobot, RobotTracker
from dkf_seek_ros.driving.path_follower import PathFollower
from dkf_seek_ros.driving.steering import DEFAULT_SPEED, STOP, BaseLimits, VelocityCommand
from dkf_seek_ros.msg import Drivable, Presence, Report
from dkf_seek_ros.ros.follower.unmanaged_robots import UnmanagedRobots, robot_name
from dkf_seek_ros.ros.parameters import declare
from dkf_seek_ros.ros.pose_input import PoseInput
from dkf_seek_ros.ros.qos import LATCHED, NEWEST, SENSED
from dkf_seek_ros.ros.spin import run_node, site_of
from dkf_seek_ros.ros.stops import StopListener, is_in_startup_wait
from dkf_seek_ros.ros.subscription import node_time
from dkf_seek_ros.ros.timers import steady_timer
from dkf_seek_ros.sensing.poses import same_frame

CONTROL_PERIOD = 0.1  # seconds between commands
POSE_TIMEOUT = 0.5  # seconds
PEER_TIMEOUT = 1.0  # seconds of silence from a follower, after which its robot's poses are read
MISSED_ROUNDS, MIN_SEEKER_TIMEOUT = 3, 2.0  # rounds and seconds with no report before it stops
CLOCK_TIMEOUT = 1.0  # wall-clock seconds for which simulated time may stand still
MAX_OUTSIDE = 1.0  # metres; beyond that it is more likely lost than parked beside the area
LOG_PERIOD = 5.0  # seconds between two log lines with the same reason for standing still
HELD = "the seeker holds the robot"

PRESENCE_QOS = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)


class FollowerNode(Node):
    """Drives a differential base to the seeker's goals, clear of walls and other robots."""

    def __init__(self) -> None:
        super().__init__("follower")
        site = site_of(self)
        name = robot_name(self.get_namespace())
        self._frame, self._grid = site.scenario.frame, site.grid
        limits = self._declare_limits(site.robot(name).max_speed)
        self._follower = PathFollower(name, site.grid, limits)
        if not self._follower.space.has_room:
            raise InputError(f"parameter follower.radius: {limits.radius:g} m fits nowhere in the area")
        self._is_held = False
        self._drive_on(site.grid.free.ravel() & ~site.zones.closed_cells(site.grid))
        about = "Publish TwistStamped instead of Twist"
        self._stamped = declare(self, "follower.stamped", False, flag, about)
        datum = site.scenario.field.datum
        self._pose = PoseInput(self, self._frame, POSE_TIMEOUT, None, datum, limits.max_speed)
        self._seeker_timeout = max(MISSED_ROUNDS * site.scenario.step_period, MIN_SEEKER_TIMEOUT)
        self._peers = RobotTracker()
        self._heard_at: dict[str, float] = {}
        self._unmanaged = UnmanagedRobots(self, self._pose, self._frame, self._on_unmanaged)
        self._goal: Point | None = None
        self._reported_at = self._logged_at = -math.inf
        self._started_at = self._ticked_at = time.monotonic()
        self._logged: str | None = None

        self._commands = self.create_publisher(TwistStamped if self._stamped else Twist, "cmd_vel", NEWEST)
        self._presences = self.create_publisher(Presence, "/fleet/presence", PRESENCE_QOS)
        self.create_subscription(Presence, "/fleet/presence", self._on_presence, PRESENCE_QOS)
        self._goals = self.create_subscription(PoseStamped, "goal_pose", self._on_goal, LATCHED)
        self._reports = self.create_subscription(Report, "report", self._on_report, SENSED)
        self.create_subscription(Drivable, "drivable", self._on_drivable, LATCHED)
        self._stops = StopListener(self, site.scenario.origin.path, lambda: self._send(STOP))
        self.create_timer(CONTROL_PERIOD, self._tick)
        steady_timer(self, PEER_TIMEOUT / 2, self._find_unmanaged)
        steady_timer(self, CONTROL_PERIOD, self._watch_clock)

    def close(self) -> None:
        """Send a last command to stop, since many bases keep their last command for ever."""
        self._send(STOP)
        self._commands.wait_for_all_acked(Duration(seconds=1))

    def _declare_limits(self, fleet_speed: float) -> BaseLimits:
        """Declare the base's parameters, and return them."""
        speed = fleet_speed if math.isfinite(fleet_speed) else DEFAULT_SPEED
        about_radius = "Metres from the robot's centre to its farthest part"
        return BaseLimits(
            declare(self, "follower.radius", 0.2, positive, about_radius),
            declare(self, "follower.max_speed", speed, positive, "m/s; the scenario's max_speed by default"),
            declare(self, "follower.max_turn_rate", 1.5, positive, "rad/s"),
        )

    def _on_goal(self, message: Any) -> None:
        goal, frame = (message.pose.position.x, message.pose.position.y), message.header.frame_id
        usable = same_frame(frame, self._frame) and math.isfinite(sum(goal))
        self._goal = goal if usable else None
        if not usable:
            self.get_logger().error(f"the goal {goal} in the frame '{frame}' is no place in '{self._frame}'")

    def _on_drivable(self, message: Any) -> None:
        self._is_held = message.is_held
        if len(message.free) == math.ceil(self._grid.size / 8):
            self._drive_on(np.unpackbits(np.asarray(message.free), count=self._grid.size).astype(bool))

    def _drive_on(self, free: Bools) -> None:
        if not np.array_equal(free, self._follower.space.grid.free.ravel()):
            self._follower.set_grid(replace(self._grid, free=free.reshape(self._grid.shape)))

    def _on_report(self, _: Any) -> None:
        self._reported_at = node_time(self)

    def _on_presence(self, message: Any) -> None:
        claim = tuple(zip(message.claim_x, message.claim_y, strict=False))
        numbers = (message.x, message.y, message.radius, message.speed, *message.claim_x, *message.claim_y)
        if message.name != self._follower.name and math.isfinite(sum(numbers)):
            state = DriveState(message.state) if message.state in list(DriveState) else DriveState.HALTED
            name, position = message.name, (message.x, message.y)
            peer = OtherRobot(name, position, message.radius, message.speed, state, claim, message.rank)
            self._heard_at[name] = node_time(self)
            self._peers.update(peer, self._heard_at[name])

    def _find_unmanaged(self) -> None:
        now = node_time(self)
        self._heard_at = {name: at for name, at in self._heard_at.items() if abs(now - at) < PEER_TIMEOUT}
        self._unmanaged.update({self._follower.name, *self._heard_at})

    def _on_unmanaged(self, name: str, position: Point) -> None:
        """Track a robot that has no follower as a halted one of this robot's size."""
        if name not in self._heard_at:
            radius, speed = self._follower.limits.radius, self._follower.limits.max_speed
            self._peers.update(OtherRobot(name, position, radius, speed, DriveState.HALTED), node_time(self))

    def _tick(self) -> None:
        """Send one velocity command, and broadcast this robot's presence."""
        now, pose = node_time(self), self._pose.latest
        self._ticked_at = time.monotonic()
        reason = self._reason_to_stand(now)
        if reason or pose is None or self._goal is None:
            self._send(self._follower.halt())
        else:
            self._send(self._follower.drive(now, pose, self._goal, self._peers.at(now)))
        self._log_state(reason)
        if pose is not None:
            self._announce(self._follower.presence((pose.x, pose.y)))

    def _watch_clock(self) -> None:
        """Stop the base if the node's clock, and with it the control timer, stands still."""
        if time.monotonic() - self._ticked_at > CLOCK_TIMEOUT:
            self._send(STOP)
            is_simulated = self.get_parameter("use_sim_time").value
            self._log_state("waiting for /clock" if is_simulated else "the clock stands")

    def _reason_to_stand(self, now: float) -> str | None:
        """Return why the robot must not drive, or None if it may."""
        if self._stops.reason:
            return self._stops.reason
        if (pose := self._pose.pose()) is None:
            return next(iter(self._pose.feed.problems()), f"waiting for {self._pose.feed.topic}")
        if not math.isfinite(pose.yaw):
            return f"{self._pose.feed.topic} has no valid orientation"
        left, right, bottom, top = self._grid.extent
        if max(left - pose.x, pose.x - right, bottom - pose.y, pose.y - top) > MAX_OUTSIDE:
            return f"the robot is more than {MAX_OUTSIDE:g} m outside the area"
        if abs(now - self._reported_at) > self._seeker_timeout:
            return f"waiting for the seeker's {self._reports.topic_name}"
        if self._is_held:
            return HELD
        if not self._follower.space.has_room:
            return "zones and obstacles leave it no room"
        if self._goal is None:
            return f"waiting for {self._goals.topic_name}"
        if is_in_startup_wait(self._pose.first_at):
            return "listening for other robots"
        return None

    def _log_state(self, reason: str | None) -> None:
        """Log why the robot stands still, at a limited rate, and when it drives again."""
        now = time.monotonic()
        if now - self._started_at < LOG_PERIOD:  # every start has some waiting
            return
        if reason == HELD:  # no fault, and the seeker says why
            if self._logged != HELD:
                self.get_logger().info(f"standing still: {reason}")
            self._logged = HELD
        elif reason and (self._logged in (None, HELD) or now - self._logged_at > LOG_PERIOD):
            self.get_logger().warning(f"standing still: {reason}")
            self._logged, self._logged_at = reason, now
        elif self._logged and not reason:
            self.get_logger().info("driving")
            self._logged = None

    def _send(self, command: VelocityCommand) -> None:
        message = twist = Twist()
        twist.linear.x, twist.angular.z = command
        if self._stamped:
            message = TwistStamped(twist=twist)
            message.header.stamp = self.get_clock().now().to_msg()
            message.header.frame_id = self._pose.base_frame
        self._commands.publish(message)

    def _announce(self, me: OtherRobot) -> None:
        message = Presence(name=me.name, state=int(me.state), radius=me.radius, speed=me.speed, rank=me.rank)
        message.x, message.y = me.position
        message.claim_x, message.claim_y = [x for x, _ in me.claim], [y for _, y in me.claim]
        self._presences.publish(message)


def main() -> int:
    return run_node(FollowerNode)


if __name__ == "__main__":
    raise SystemExit(main())
