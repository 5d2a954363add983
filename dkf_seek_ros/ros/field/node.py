"""The simulator as a ROS node: the true field, the sensors, and the monitor that writes the results."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rclpy.node import Node

from dkf_seek_ros import msg
from dkf_seek_ros.common import values
from dkf_seek_ros.report.folder import prepare_folder, write_result
from dkf_seek_ros.report.terminal import print_result, progress
from dkf_seek_ros.ros import qos, wire
from dkf_seek_ros.ros.declared import declared, flag
from dkf_seek_ros.ros.field.clocked import ClockedField
from dkf_seek_ros.ros.field.lockstep import LockstepField
from dkf_seek_ros.ros.spin import run_node, site_of
from dkf_seek_ros.simulation.monitor import Monitor, as_result
from dkf_seek_ros.simulation.world import World


class FieldNode(Node):
    def __init__(self) -> None:
        super().__init__("field")
        self.site = site = site_of(self)
        seed = declared(self, "seed", site.scenario.seed, values.whole(0), "The random seed")
        out = declared(self, "out", "", str, "The output folder; empty makes a new one under runs/")
        overwrite = declared(
            self, "overwrite", False, flag, "Replace an earlier run's results in that folder"
        )
        record = declared(self, "record", False, flag, "Also write recording.mcap")
        self.in_lockstep = declared(self, "lockstep", True, flag, "Be the robots' bases and their clock too")
        realtime = declared(self, "realtime", False, flag, "In lockstep, keep the wall clock's pace")
        self.world = World(site, seed)
        self.folder = prepare_folder(Path(out) if out else None, site.scenario.origin.name, overwrite)
        self.monitor = Monitor(self.world, seed, record=self.folder if record else None)
        self.exit_status: int | None = None
        self._state = self.create_publisher(msg.Field, "/field/state", qos.NEWEST)
        self._display = ExitStack()
        self.advance_progress = self._display.enter_context(
            progress(site.scenario.steps, site.scenario.origin.name)
        )
        self._steps = LockstepField(self, realtime) if self.in_lockstep else ClockedField(self)

    def publish_state(self, header: Any) -> None:
        if self._state.get_subscription_count():
            area, values = wire.area_message(self.site.grid), wire.doubles(self.world.disturbed)
            self._state.publish(msg.Field(header=header, round=self.world.step, area=area, values=values))

    def close(self) -> bool:
        """False while the robots' last maps are still to come."""
        if not self._steps.wind_down():
            return False
        self._display.close()
        result = as_result(self.site, [self.monitor.finish()], self.monitor.steps == self.site.scenario.steps)
        write_result(result, self.folder)
        print_result(result, self.folder)
        return True


def main() -> int:
    return run_node(FieldNode)


if __name__ == "__main__":
    raise SystemExit(main())
