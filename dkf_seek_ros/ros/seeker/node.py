"""One robot's seeker as a ROS node. Its namespace is the robot's name."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.node import Node

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.seeds import simulated_session_id
from dkf_seek_ros.common.values import flag
from dkf_seek_ros.common.worker import Worker
from dkf_seek_ros.consensus.topology import Receiver, TopologyFilter
from dkf_seek_ros.leaks.findings import ResultWarning
from dkf_seek_ros.mission.orders import MODE, RESUME
from dkf_seek_ros.planning.base import Base
from dkf_seek_ros.planning.geofence import Geofence
from dkf_seek_ros.report.background_writer import BackgroundWriter
from dkf_seek_ros.ros.parameters import declare
from dkf_seek_ros.ros.seeker.clocked import ClockedRounds
from dkf_seek_ros.ros.seeker.diagnostics import SeekerDiagnostics
from dkf_seek_ros.ros.seeker.goal_frame import GoalFrame
from dkf_seek_ros.ros.seeker.goal_publisher import GoalPublisher
from dkf_seek_ros.ros.seeker.inputs import RobotInputs
from dkf_seek_ros.ros.seeker.lockstep import LockstepRounds
from dkf_seek_ros.ros.seeker.mission_inputs import MissionInputs
from dkf_seek_ros.ros.seeker.mission_outputs import MissionOutputs
from dkf_seek_ros.ros.seeker.nav2 import Nav2Client
from dkf_seek_ros.ros.seeker.order_inputs import OrderInputs
from dkf_seek_ros.ros.seeker.outputs import SeekerOutputs
from dkf_seek_ros.ros.seeker.run_recorder import RunRecorder
from dkf_seek_ros.ros.seeker.settings import (
    declare_goal_parameters,
    refuse_unknown_settings,
    site_with_settings,
)
from dkf_seek_ros.ros.spin import run_node
from dkf_seek_ros.ros.state_files import state_file
from dkf_seek_ros.ros.stops import StopListener, is_in_startup_wait
from dkf_seek_ros.scenario.assembly import SHARE_PATIENCE, make_learner, make_seeker
from dkf_seek_ros.scenario.site import check_member
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Decision, Session
from dkf_seek_ros.sensing.poses import Pose


class SeekerNode(Node):
    """Connects a seeker to its robot's sensors, its neighbours and its base."""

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
        self.base: Base
        self.stops: StopListener | None = None
        self.recorder: RunRecorder | None = None
        self._mission_inputs: MissionInputs | None = None
        self.goal_frame: GoalFrame | None = None
        self.geofence, self._resumed_at = Geofence(site.grid), 0.0
        self._is_closed = False
        self.rounds = self._in_lockstep() if self.in_lockstep else self._on_clock()
        of_robot = () if self.in_lockstep else ("pose", "sensor", "wind", "goal", "battery", "map")
        refuse_unknown_settings(self, ("filter", "planner", *of_robot))
        expected = site.names if site.scenario.origin.is_written("fleet", "robots") else []
        SeekerDiagnostics(
            self,
            self.rounds,
            self.base,
            self.stops,
            self.recorder,
            self._mission_inputs,
            len(expected) > 1,
            self.goal_frame,
            self.geofence,
        )
        OrderInputs(self, site, lambda: self.rounds.session)

    def close(self) -> bool:
        """Release the base, and write the checkpoint and the results. Return whether all is done."""
        was_closed, self._is_closed = self._is_closed, True
        is_released = self.base.close()
        if not was_closed:
            self.rounds.session.save()
            if self.recorder is not None:
                self.recorder.close(self.rounds.session.seeker)
        return is_released

    def _on_clock(self) -> ClockedRounds:
        name, names, scenario = self._name, self.site.names, self.site.scenario
        network, is_simulated = scenario.network, self.get_parameter("use_sim_time").value
        radio = self._simulated_radio() if is_simulated else TopologyFilter(name, names, network.topology)
        averaging = 2 * (SHARE_PATIENCE + 1) * network.exchanges if network.consensus == "average" else 0
        inputs = RobotInputs(self, scenario, self.site.robot(name).max_speed)
        is_action, topic, height = declare_goal_parameters(self)
        self.goal_frame = frame = GoalFrame(self, scenario.frame, inputs.pose, is_action)
        if is_action:
            self.base = Nav2Client(self, frame, topic, height)
        else:
            self.base = GoalPublisher(self, scenario.frame, topic, inputs.pose, height, frame)
        inputs.pose.listeners.append(self._check_area)
        grid = self.site.grid
        self._mission_inputs = MissionInputs(self, grid, frame)
        self._mission_outputs = MissionOutputs(self, grid, frame, self.site.zones.closed_cells(grid))
        orders = state_file(self, "orders", "", scenario.origin.path)
        self.stops = stops = StopListener(self, scenario.origin.path, self._halt)
        if out := declare(self, "out", "", _folder, "An output folder, which is kept up to date"):
            self.recorder = RunRecorder(self.site, BackgroundWriter(out))

        def is_stopped() -> bool:
            is_held = bool(stops.reason or self.geofence.reason)
            return is_held or is_in_startup_wait(inputs.pose.first_at) or self._is_closed

        options = {"on_clock": True, "is_stopped": is_stopped, "worker": Worker(has_thread=True)}

        def start(session: int) -> Session:
            learner = make_learner(self.site, name, inputs.stated_response)
            started = self._start(session, orders, learner=learner, **options)
            if self.recorder is not None:
                self.recorder.listen_to(started.seeker)
            return started

        return ClockedRounds(self, inputs, self._report, radio, start, names, scenario.step_period, averaging)

    def _halt(self) -> None:
        self.rounds.session.seeker.arbiter.halt()

    def _check_area(self, _: float, pose: Pose) -> None:
        """Stop a robot that is leaving the area, until it is back or is told to resume."""
        seeker = self.rounds.session.seeker
        goal, order = seeker.arbiter.goal, seeker.mission.book.in_force(self._name, MODE)
        if order and order.kind == RESUME and order.time != self._resumed_at:
            self._resumed_at = order.time
            self.geofence.release()
        if self.geofence.observe(pose[:2], goal.point if goal and goal.hold is None else None):
            self.base.halt_blind()
            self._halt()
            self.get_logger().error(str(self.geofence.reason))

    def _report(self, seeker: Seeker, decision: Decision | None) -> None:
        assert isinstance(self.rounds, ClockedRounds)
        doubts = self.rounds.inputs.doubts().items()
        seeker.input_warnings = [ResultWarning(code, f"{self._name}: {text}") for code, text in doubts]
        self._mission_outputs.publish(seeker)
        self._outputs.publish(seeker, decision)
        if self._mission_inputs is not None:
            self._mission_inputs.apply(seeker)
        if self.recorder is not None and not self._is_closed:
            self.recorder.record(seeker, decision)

    def _in_lockstep(self) -> LockstepRounds:
        def start(restarts: int) -> Session:
            orders = self._checkpoint and self._checkpoint.with_suffix(".orders")
            return self._start(simulated_session_id(self._name, restarts), orders)

        self.base, period = GoalPublisher(self, self.site.scenario.frame), self.site.scenario.step_period
        return LockstepRounds(self, self._name, self._outputs, self._simulated_radio(), start, period)

    def _simulated_radio(self) -> Receiver:
        from dkf_seek_ros.simulation.assembly import make_radio  # a physical robot never loads the simulator

        return make_radio(self.site, self._name, self._seed)

    def _start(self, session: int, orders: Path | None, **options: Any) -> Session:
        seeker = make_seeker(self.site, self._name, session, self._seed, base=self.base, **options)
        seeker.beta = self._beta or seeker.beta
        return Session(seeker, self._checkpoint, orders)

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
