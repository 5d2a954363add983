"""What decides, on a robot that really moves, whether its goals go out."""

from __future__ import annotations

from pathlib import Path

from rclpy.node import Node

from dkf_seek_ros.planning.recovery import RecoveryBehaviour
from dkf_seek_ros.ros.seeker.goal_publisher import Goals
from dkf_seek_ros.ros.seeker.inputs import RobotInputs
from dkf_seek_ros.ros.stops import StopListener, is_listening
from dkf_seek_ros.seeker.session import Decision


class Helm:
    """Holds the goals back during a stop. It tells the pilot: a robot that must stand is not blocked."""

    def __init__(self, node: Node, goals: Goals, inputs: RobotInputs, scenario: Path) -> None:
        self.goals, self._inputs = goals, inputs
        self.stops = StopListener(node, scenario, self._halt)
        self._is_leaving = self._has_halted_blindly = False

    def steer(self, pilot: RecoveryBehaviour, decision: Decision | None) -> None:
        is_stopped = bool(self.stops.reason) or is_listening(self._inputs.first_pose_at) or self._is_leaving
        if is_stopped and self._has_halted_blindly and decision is not None:
            self._halt()
        pilot.hold(is_stopped, is_refused=not is_stopped and self.goals.base.problem is not None)
        if decision is not None and not is_stopped:
            self.goals.send(decision, pilot)

    def leave(self) -> bool:
        """Whether the base has been let go of."""
        self._is_leaving = True
        return self.goals.base.leave()

    def _halt(self) -> None:
        """With a stale pose, at the last place that is known, and again once there is a fresh one."""
        pose, self._has_halted_blindly = self._inputs.last_pose, self._inputs.position() is None
        self.goals.halt(pose and (pose.x, pose.y), pose.yaw if pose else 0.0)
