"""What decides, on a robot that really moves, whether its goals go out."""

from __future__ import annotations

from pathlib import Path

from rclpy.node import Node

from dkf_seek_ros.planning.pilot import Pilot
from dkf_seek_ros.ros.seeker.goals import Goals
from dkf_seek_ros.ros.seeker.inputs import RobotInputs
from dkf_seek_ros.ros.stops import Stops
from dkf_seek_ros.seeker.session import Decision


class Helm:
    """Holds the goals back during a stop. It tells the pilot: a robot that must stand is not blocked."""

    def __init__(self, node: Node, goals: Goals, inputs: RobotInputs, scenario: Path) -> None:
        self.goals = goals
        self.stops = Stops(node, scenario, lambda: goals.halt(inputs.position(), inputs.heading()))
        self._is_leaving = False

    def steer(self, pilot: Pilot, decision: Decision | None) -> None:
        is_stopped = bool(self.stops.reason) or self.stops.is_listening or self._is_leaving
        pilot.hold(is_stopped, is_refused=not is_stopped and self.goals.base.problem is not None)
        if decision is not None and not is_stopped:
            self.goals.send(decision, pilot)

    def leave(self) -> bool:
        """Whether the base has been let go of."""
        self._is_leaving = True
        return self.goals.base.leave()
