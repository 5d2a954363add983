"""The simulator as a ROS node: the true field, the sensors, and the monitor that writes the results."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

from rclpy.node import Node

from dkf_seek_ros.common import values
from dkf_seek_ros.common.values import flag
from dkf_seek_ros.report.folder import prepare_folder, write_result
from dkf_seek_ros.report.terminal import print_result, progress
from dkf_seek_ros.ros.field.clocked import ClockedField
from dkf_seek_ros.ros.field.core import SimulatorCore
from dkf_seek_ros.ros.field.lockstep import LockstepField
from dkf_seek_ros.ros.parameters import declare
from dkf_seek_ros.ros.spin import run_node, site_of
from dkf_seek_ros.simulation.assembly import as_result, make_monitor, make_world


class FieldNode(Node):
    """Runs one simulated trial for the seekers' nodes, and writes its output folder."""

    def __init__(self) -> None:
        super().__init__("field")
        self.site = site = site_of(self)
        seed = declare(self, "seed", site.scenario.seed, values.whole(0), "The random seed")
        out = declare(self, "out", "", str, "The output folder; empty makes a new one under runs/")
        overwrite = declare(self, "overwrite", False, flag, "Replace an earlier run's results in that folder")
        record = declare(self, "record", False, flag, "Also write recording.mcap")
        self.in_lockstep = declare(self, "lockstep", True, flag, "Be the robots' bases and their clock too")
        realtime = declare(self, "realtime", False, flag, "In lockstep, keep the wall clock's pace")
        marks = declare(
            self, "marks", False, flag, "In our Gazebo world, draw the listed leaks and new zones"
        )
        world, name, steps = make_world(site, seed), site.scenario.origin.name, site.scenario.steps
        self.folder = prepare_folder(Path(out) if out else None, name, overwrite)
        self.monitor = make_monitor(site, world, seed, record=self.folder if record else None)
        self._display = ExitStack()
        advance = self._display.enter_context(progress(steps, name))
        self._core = core = SimulatorCore(self, world, self.monitor, site.scenario.frame, steps, advance)
        self._mode = (
            LockstepField(self, core, self.folder, realtime)
            if self.in_lockstep
            else ClockedField(self, core, site.zones if marks else None)
        )

    @property
    def exit_status(self) -> int | None:
        return self._core.exit_status

    def close(self) -> bool:
        """Write and print the results. Return False instead while the robots' last maps are still to come."""
        if not self._mode.wind_down():
            return False
        self._display.close()
        trial = self.monitor.finish()
        # With no step done, the trial would read as an all-clear.
        result = as_result(
            self.site, [trial] * bool(trial.steps), self.monitor.steps == self.site.scenario.steps
        )
        write_result(result, self.folder)
        print_result(result, self.folder)
        return True


def main() -> int:
    return run_node(FieldNode)


if __name__ == "__main__":
    raise SystemExit(main())
