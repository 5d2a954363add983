"""From `goal_pose` to `cmd_vel`, for a base without Nav2."""

from __future__ import annotations

import math
import time
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.values import flag, positive
from dkf_seek_ros.driving.other_robots import DriveState, OtherRobot, RobotTracker
from dkf_seek_ros.driving.path_follower import PathFollower
from dkf_seek_ros.driving.steering import STOP, BaseLimits, VelocityCommand
from dkf_seek_ros.msg import Presence, Report
from dkf_seek_ros.ros.follower.unmanaged_robots import UnmanagedRobots, robot_name
from dkf_seek_ros.ros.parameters import declare
from dkf_seek_ros.ros.pose_input import PoseInput
from dkf_seek_ros.ros.qos import LATCHED, NEWEST, SENSED
from dkf_seek_ros.ros.spin import run_node, site_of
from dkf_seek_ros.ros.stops import StopListener, is_listening
from dkf_seek_ros.ros.subscription import seconds
from dkf_seek_ros.sensing.poses import same_frame

PERIOD = 0.1  # seconds between commands
POSE_TIMEOUT = 0.5
SILENCE = 1.0  # seconds without word from another follower, after which its robot's own poses are read
MISSED_ROUNDS, MIN_SEEKER_TIMEOUT = 3, 2.0
CLOCK_TIMEOUT = 1.0  # seconds on the wall for which simulated time may stand still
FARTHEST_OUTSIDE = 1.0  # metres; beyond that it is more likely lost than parked beside the area
USUAL_SPEED = 0.3  # where the scenario sets no limit
REMINDER = 5.0  # seconds between two log lines with the same reason for standing still

FLEET = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)


class FollowerNode(Node):
    """Drives a differential base to the seeker's goals, clear of walls and other robots."""

    def __init__(self) -> None:
        super().__init__("follower")
        site = site_of(self)
        name = robot_name(self.get_namespace())
        self._frame, self._grid = site.scenario.frame, site.grid
        self._driver = PathFollower(name, site.grid, self._body(site.robot(name).max_speed))
        if not self._driver.floor.has_room:
            raise InputError(
                f"parameter follower.radius: {self._driver.body.radius:g} m fits nowhere in the area"
            )
        self._stamped = declare(
            self, "follower.stamped", False, flag, "Publish TwistStamped instead of Twist"
        )
        datum, speed = site.scenario.field.datum, self._driver.body.max_speed
        self._pose = PoseInput(self, self._frame, POSE_TIMEOUT, None, datum, speed)
        self._seeker_timeout = max(MISSED_ROUNDS * site.scenario.step_period, MIN_SEEKER_TIMEOUT)
        self._peers = RobotTracker()
        self._spoke_at: dict[str, float] = {}
        self._bystanders = UnmanagedRobots(self, self._pose, self._frame, self._see_bystander)
        self._goal: Point | None = None
        self._reported_at = self._told_at = -math.inf
        self._started_at = self._ticked_at = time.monotonic()
        self._told: str | None = None

        self._commands = self.create_publisher(TwistStamped if self._stamped else Twist, "cmd_vel", NEWEST)
        self._presences = self.create_publisher(Presence, "/fleet/presence", FLEET)
        self.create_subscription(Presence, "/fleet/presence", self._hear_peer, FLEET)
        self._goals = self.create_subscription(PoseStamped, "goal_pose", self._hear_goal, LATCHED)
        self._reports = self.create_subscription(Report, "report", self._hear_report, SENSED)
        self._stops = StopListener(self, site.scenario.origin.path, lambda: self._send(STOP))
        self.create_timer(PERIOD, self._tick)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(SILENCE / 2, self._look_for_bystanders, clock=steady)
        self.create_timer(PERIOD, self._watch_clock, clock=steady)

    def close(self) -> None:
        """Many bases keep their last command for ever, so see that the last is a stop."""
        self._send(STOP)
        self._commands.wait_for_all_acked(Duration(seconds=1))

    def _body(self, fleet_speed: float) -> BaseLimits:
        speed = fleet_speed if math.isfinite(fleet_speed) else USUAL_SPEED
        return BaseLimits(
            declare(
                self, "follower.radius", 0.2, positive, "Metres from the robot's centre to its farthest part"
            ),
            declare(self, "follower.max_speed", speed, positive, "m/s; the scenario's max_speed by default"),
            declare(self, "follower.max_turn_rate", 1.5, positive, "rad/s"),
        )

    def _hear_goal(self, message: Any) -> None:
        goal, frame = (message.pose.position.x, message.pose.position.y), message.header.frame_id
        usable = same_frame(frame, self._frame) and math.isfinite(sum(goal))
        self._goal = goal if usable else None
        if not usable:
            self.get_logger().error(f"the goal {goal} in the frame '{frame}' is no place in '{self._frame}'")

    def _hear_report(self, _: Any) -> None:
        self._reported_at = seconds(self)

    def _hear_peer(self, message: Any) -> None:
        claim = tuple(zip(message.claim_x, message.claim_y, strict=False))
        numbers = (message.x, message.y, message.radius, message.speed, *message.claim_x, *message.claim_y)
        if message.name != self._driver.name and math.isfinite(sum(numbers)):
            state = DriveState(message.state) if message.state in list(DriveState) else DriveState.HALTED
            place = message.x, message.y
            peer = OtherRobot(message.name, place, message.radius, message.speed, state, claim, message.rank)
            self._spoke_at[peer.name] = seconds(self)
            self._peers.hear(peer, self._spoke_at[peer.name])

    def _look_for_bystanders(self) -> None:
        now = seconds(self)
        self._spoke_at = {name: at for name, at in self._spoke_at.items() if abs(now - at) < SILENCE}
        self._bystanders.look({self._driver.name, *self._spoke_at})

    def _see_bystander(self, name: str, place: Point) -> None:
        if name not in self._spoke_at:
            body = self._driver.body
            self._peers.hear(
                OtherRobot(name, place, body.radius, body.max_speed, DriveState.HALTED), seconds(self)
            )

    def _tick(self) -> None:
        now, pose = seconds(self), self._pose.latest
        self._ticked_at = time.monotonic()
        reason = self._reason_to_stand(now)
        if reason or pose is None or self._goal is None:
            self._send(self._driver.halt())
        else:
            self._send(self._driver.drive(now, pose, self._goal, self._peers.at(now)))
        self._tell(reason)
        if pose is not None:
            self._announce(self._driver.presence((pose.x, pose.y)))

    def _watch_clock(self) -> None:
        if time.monotonic() - self._ticked_at > CLOCK_TIMEOUT:
            self._send(STOP)
            self._tell(
                "waiting for /clock" if self.get_parameter("use_sim_time").value else "the clock stands"
            )

    def _reason_to_stand(self, now: float) -> str | None:
        if self._stops.reason:
            return self._stops.reason
        if (pose := self._pose.pose()) is None:
            return next(iter(self._pose.feed.problems()), f"waiting for {self._pose.feed.topic}")
        if not math.isfinite(pose.yaw):
            return f"{self._pose.feed.topic} has no valid orientation"
        left, right, bottom, top = self._grid.extent
        if max(left - pose.x, pose.x - right, bottom - pose.y, pose.y - top) > FARTHEST_OUTSIDE:
            return f"the robot is more than {FARTHEST_OUTSIDE:g} m outside the area"
        if abs(now - self._reported_at) > self._seeker_timeout:
            return f"waiting for the seeker's {self._reports.topic_name}"
        if self._goal is None:
            return f"waiting for {self._goals.topic_name}"
        if is_listening(self._pose.first_at):
            return "listening for other robots"
        return None

    def _tell(self, reason: str | None) -> None:
        now = time.monotonic()
        if now - self._started_at < REMINDER:  # every start has some waiting
            return
        if reason and (self._told is None or now - self._told_at > REMINDER):
            self.get_logger().warning(f"standing still: {reason}")
            self._told, self._told_at = reason, now
        elif self._told and not reason:
            self.get_logger().info("driving")
            self._told = None

    def _send(self, command: VelocityCommand) -> None:
        message = twist = Twist()
        twist.linear.x, twist.angular.z = command
        if self._stamped:
            message = TwistStamped(twist=twist)
            message.header.stamp, message.header.frame_id = (
                self.get_clock().now().to_msg(),
                self._pose.base_frame,
            )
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
