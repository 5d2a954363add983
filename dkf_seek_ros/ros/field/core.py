"""The simulator's state and publishing, shared by the lockstep and the clocked mode."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from dkf_seek_ros import msg
from dkf_seek_ros.ros import conversions, qos
from dkf_seek_ros.simulation.monitor import TrialMonitor
from dkf_seek_ros.simulation.world import World


class SimulatorCore:
    """A simulated world that runs for `steps` steps. Setting `exit_status` ends the node."""

    def __init__(
        self,
        node: Node,
        world: World,
        monitor: TrialMonitor,
        frame: str,
        steps: int,
        on_step: Callable[[], None],
    ) -> None:
        self._node, self._on_step = node, on_step
        self.world, self.monitor, self.frame, self.steps = world, monitor, frame, steps
        self.exit_status: int | None = None
        self._state = node.create_publisher(msg.Field, "/field/state", qos.NEWEST)

    def header(self) -> Any:
        """Return a header with the present time and the world frame."""
        return conversions.header(self._node, self.frame)

    def publish_state(self, header: Any) -> None:
        """Publish the true field, if anything subscribes to it."""
        if self._state.get_subscription_count():
            area = conversions.area_message(self.world.grid)
            values = conversions.doubles(self.world.disturbed)
            self._state.publish(msg.Field(header=header, round=self.world.step, area=area, values=values))

    def advance(self) -> bool:
        """Advance the world by one step, and return whether that was the last."""
        self.world.advance()
        self._on_step()
        return self.world.step == self.steps
