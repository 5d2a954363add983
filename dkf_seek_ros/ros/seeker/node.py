"""One robot's seeker as a ROS node. Its namespace is the robot's name."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.node import Node

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.seeds import repeatable_session
from dkf_seek_ros.common.values import flag
from dkf_seek_ros.consensus.topology import Receiver, TopologyFilter
from dkf_seek_ros.report.background_writer import BackgroundWriter
from dkf_seek_ros.ros.parameters import declare, topic_name
from dkf_seek_ros.ros.seeker.clocked import ClockedRounds
from dkf_seek_ros.ros.seeker.diagnostics import SeekerDiagnostics
from dkf_seek_ros.ros.seeker.goal_publisher import TOPIC, GoalPublisher, Goals
from dkf_seek_ros.ros.seeker.helm import Helm
from dkf_seek_ros.ros.seeker.inputs import RobotInputs
from dkf_seek_ros.ros.seeker.lockstep import LockstepRounds
from dkf_seek_ros.ros.seeker.nav2 import ACTION, Nav2Client
from dkf_seek_ros.ros.seeker.outputs import SeekerOutputs
from dkf_seek_ros.ros.seeker.run_recorder import RunRecorder
from dkf_seek_ros.ros.seeker.settings import refuse_unknown_settings, site_with_settings
from dkf_seek_ros.ros.spin import run_node
from dkf_seek_ros.scenario.assembly import PATIENCE, make_seeker
from dkf_seek_ros.scenario.site import check_member
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Decision, Session

SMALL_CHANGE_CELLS = 2.0
MIN_GOAL_SECONDS = 4.0  # D-UCB wavers between like goals, and a navigator stops to turn for each


class SeekerNode(Node):
    """Puts a seeker between a robot's sensors, its neighbours and its base."""

    def __init__(self) -> None:
        super().__init__("seeker")
        self._beta: Callable[[int], float] | None = None
        self.site = site = site_with_settings(self, self._set_beta)
        self._name = self.get_namespace().rpartition("/")[2]
        if not self._name:
            raise InputError("a seeker needs its robot's name as its namespace: --ros-args -r __ns:=/NAME")
        check_member(site, self._name)
        self.in_lockstep = declare(
            self, "lockstep", False, flag, "Take the rounds from the simulator, not the clock"
        )
        self._seed = declare(self, "seed", site.scenario.seed, values.whole(0), "The random seed")
        self._checkpoint = declare(
            self, "checkpoint", "", _checkpoint, "A file that keeps the evidence over a restart"
        )
        self._outputs = SeekerOutputs(self, site, self.in_lockstep)
        self.helm: Helm | None = None
        self.journal: RunRecorder | None = None
        self._is_closed = False
        self.rounds = self._in_lockstep() if self.in_lockstep else self._on_clock()
        refuse_unknown_settings(
            self, ("filter", "planner", *(() if self.in_lockstep else ("pose", "sensor", "wind", "goal")))
        )
        expected = site.names if site.scenario.origin.is_written("fleet", "robots") else []
        SeekerDiagnostics(self, self.rounds, self.helm, self.journal, len(expected) > 1)

    def close(self) -> bool:
        has_left = self.helm is None or self.helm.leave()
        if not self._is_closed:
            self._is_closed = True
            self.rounds.session.save()
            if self.journal is not None:
                self.journal.close(self.rounds.session.seeker)
        return has_left

    def _on_clock(self) -> ClockedRounds:
        names, scenario = self.site.names, self.site.scenario
        network = scenario.network
        is_simulated = self.get_parameter("use_sim_time").value
        radio = (
            self._simulated_radio() if is_simulated else TopologyFilter(self._name, names, network.topology)
        )
        averaging = 2 * (PATIENCE + 1) * network.exchanges if network.consensus == "average" else 0
        inputs = RobotInputs(
            self, scenario.frame, scenario.field.datum, self.site.robot(self._name).max_speed
        )
        self.helm = Helm(self, self._goals(), inputs, scenario.origin.path)
        if out := declare(self, "out", "", _folder, "An output folder, which is kept up to date"):
            self.journal = RunRecorder(self.site, BackgroundWriter(out))
        return ClockedRounds(
            self, inputs, self._conclude, radio, self._start, names, scenario.step_period, averaging
        )

    def _goals(self) -> Goals:
        about = "How goals go to the base: topic for goal_pose, or action for Nav2's NavigateToPose"
        is_action = declare(self, "goal.type", "topic", values.one_of("topic", "action"), about) == "action"
        kind, usual = (Nav2Client, ACTION) if is_action else (GoalPublisher, TOPIC)
        base = kind(self, declare(self, "goal.topic", usual, topic_name, "The name of that topic or action"))
        scenario = self.site.scenario
        if scenario.planner.policy == "survey":  # its loop round a suspect is made of short steps, each meant
            return Goals(base, self._outputs.header, 0.0)
        small_change = SMALL_CHANGE_CELLS * self.site.grid.resolution
        return Goals(base, self._outputs.header, small_change, round(MIN_GOAL_SECONDS / scenario.step_period))

    def _conclude(self, seeker: Seeker, decision: Decision | None) -> None:
        assert self.helm is not None
        self.helm.steer(seeker.pilot, decision)
        self._outputs.publish(seeker, decision)
        if self.journal is not None and not self._is_closed:
            self.journal.note(seeker, decision)

    def _in_lockstep(self) -> LockstepRounds:
        def start(life: int) -> Session:
            return self._start(repeatable_session(self._name, life))

        goals = Goals(GoalPublisher(self), self._outputs.header, 0.0)
        return LockstepRounds(self, self._name, self._outputs, goals, self._simulated_radio(), start)

    def _simulated_radio(self) -> Receiver:
        from dkf_seek_ros.simulation.assembly import make_radio  # a physical robot never loads the simulator

        return make_radio(self.site, self._name, self._seed)

    def _start(self, session: int) -> Session:
        seeker = make_seeker(self.site, self._name, session, self._seed, on_clock=not self.in_lockstep)
        seeker.beta = self._beta or seeker.beta
        return Session(seeker, self._checkpoint)

    def _set_beta(self, beta: float) -> None:
        self._beta = self.rounds.session.seeker.beta = lambda _: beta


def _folder(written: Any) -> Path | None:
    return Path(values.text(written)).expanduser() if written != "" else None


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
