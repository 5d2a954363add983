"""One robot's seeker as a ROS node. Its namespace is the robot's name."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from rclpy.node import Node

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.ros.declared import declared, flag
from dkf_seek_ros.ros.seeker.clocked import ClockedRounds
from dkf_seek_ros.ros.seeker.diagnostics import SeekerDiagnostics
from dkf_seek_ros.ros.seeker.lockstep import LockstepRounds
from dkf_seek_ros.ros.seeker.outputs import SeekerOutputs
from dkf_seek_ros.ros.seeker.settings import refuse_unknown_settings, site_with_settings
from dkf_seek_ros.ros.spin import run_node
from dkf_seek_ros.scenario.site import check_member
from dkf_seek_ros.seeker.seeker import Seeker


class SeekerNode(Node):
    def __init__(self) -> None:
        super().__init__("seeker")
        self._beta: float | None = None
        self.site = site = site_with_settings(self, self._set_beta)
        self._name = self.get_namespace().rpartition("/")[2]
        if not self._name:
            raise InputError("a seeker needs its robot's name as its namespace: --ros-args -r __ns:=/NAME")
        check_member(site, self._name)
        self.in_lockstep = declared(
            self, "lockstep", False, flag, "Take the rounds from the simulator, not the clock"
        )
        self._seed = declared(self, "seed", site.scenario.seed, values.whole(0), "The random seed")
        self._checkpoint = declared(
            self, "checkpoint", "", _checkpoint, "A file that keeps the evidence over a restart"
        )
        outputs = SeekerOutputs(self, site, self.in_lockstep)
        kind = LockstepRounds if self.in_lockstep else ClockedRounds
        self.rounds = kind(self, site, self._name, self._seed, outputs, self._make_seeker)
        refuse_unknown_settings(
            self, ("filter", "planner", *(() if self.in_lockstep else ("pose", "sensor")))
        )
        SeekerDiagnostics(self, self.rounds)

    def close(self) -> None:
        self.rounds.seeker.save()

    def _make_seeker(self, session: int) -> Seeker:
        seeker = Seeker(
            self.site,
            self._name,
            session,
            self._seed,
            checkpoint=self._checkpoint,
            on_clock=not self.in_lockstep,
        )
        seeker.beta = self._beta
        return seeker

    def _set_beta(self, beta: float) -> None:
        self._beta = self.rounds.seeker.beta = beta


def _checkpoint(written: Any) -> Path | None:
    if written == "":
        return None
    path = Path(values.text(written)).expanduser()
    if os.path.exists(path) and not path.is_file():
        raise ValueError(f"{path} is not a file")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{path.parent} is not a folder that can be written to")
    return path


def main() -> int:
    return run_node(SeekerNode)


if __name__ == "__main__":
    raise SystemExit(main())
