"""A node that listens as a seeker would, and commands nothing."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Protocol

from rclpy.node import Node

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import FAILED
from dkf_seek_ros.health.preflight import (
    FAULT,
    MIN_READINGS,
    OK,
    WARNING,
    CheckResult,
    check_gas,
    check_pose,
    check_wind,
)
from dkf_seek_ros.health.puff_test import PuffTest
from dkf_seek_ros.ros.follower.node import POSE_TIMEOUT
from dkf_seek_ros.ros.parameters import declare
from dkf_seek_ros.ros.seeker.goal_frame import GoalFrame
from dkf_seek_ros.ros.seeker.inputs import RobotInputs
from dkf_seek_ros.ros.seeker.settings import (
    declare_goal_parameters,
    refuse_unknown_settings,
    site_with_settings,
)
from dkf_seek_ros.ros.timers import steady_timer
from dkf_seek_ros.sensing.correction import is_of_one_point
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.sensing.sensor_input import WIND_FRAME

STARTUP_SECONDS = 15.0  # for the first pose and reading, besides the sensor's warm-up
LISTEN_SECONDS = 10.0
TICK_SECONDS = 0.1
MAX_TOPICS_NAMED = 30


class Terminal(Protocol):
    """The person who makes the check."""

    def say(self, words: str) -> None: ...

    def has_pressed(self) -> bool:
        """Return whether Enter was pressed since the last call."""


class PreflightNode(Node):
    """Checks a standing robot's topics. It has the seeker's name, so the same parameter files reach it.

    It gives each result to `report`, with its subject. With a `terminal`, it then offers the puff test.
    """

    def __init__(
        self, name: str, follow: bool, report: Callable[[str, CheckResult], None], terminal: Terminal | None
    ) -> None:
        super().__init__("seeker")
        self._site = site = site_with_settings(self, lambda _: None)
        self._robot, self._follow, scenario = site.robot(name), follow, site.scenario
        self._inputs = RobotInputs(self, scenario, self._robot.max_speed)
        self._base = self._declare_base()
        refuse_unknown_settings(self, ("filter", "planner", "pose", "sensor", "wind", "goal"))
        self._until = time.monotonic() + STARTUP_SECONDS + float(self.get_parameter("sensor.warmup").value)
        self._report, self._terminal, self._has_begun = report, terminal, False
        self._puff: PuffTest | None = None
        self.status: int | None = None  # of the checks, once they are made
        self.exit_status: int | None = None
        steady_timer(self, TICK_SECONDS, self._tick)

    def _declare_base(self) -> tuple[str, str | None]:
        """Return the topic or action that would command the base, and a topic's type."""
        is_action, goals, _ = declare_goal_parameters(self)
        self._frame = GoalFrame(self, self._site.scenario.frame, self._inputs.pose, is_action, self._follow)
        if self._follow:
            is_stamped = declare(self, "follower.stamped", False, values.flag, "")
            return "cmd_vel", f"geometry_msgs/msg/Twist{'Stamped' if is_stamped else ''}"
        return goals, None if is_action else "geometry_msgs/msg/PoseStamped"

    def _tick(self) -> None:
        inputs, now = self._inputs, time.monotonic()
        if not self._has_begun and not inputs.waiting_for():
            self._has_begun, self._until = True, now + LISTEN_SECONDS
            inputs.take()
        if self.exit_status is not None or now < self._until:
            return
        if self.status is None:
            self._judge(inputs.take())
        elif self._puff is not None and self._terminal is not None:
            seconds = self.get_clock().now().nanoseconds / 1e9
            if (results := self._puff.tick(seconds, inputs.take(), self._terminal.has_pressed())) is not None:
                for result in results:
                    self._report("puff", result)
                self.exit_status = self.status

    def _judge(self, readings: Readings) -> None:
        """Report on the inputs and the base. Then go on to the puff test, if the gas can be read."""
        verdicts = [*self._judge_inputs(readings), ("base", self._judge_base())]
        for verdict in verdicts:
            self._report(*verdict)
        self.status = FAILED if any(verdict.level == FAULT for _, verdict in verdicts) else 0
        if self._terminal is not None and len(readings) >= MIN_READINGS and is_of_one_point(readings):
            self._puff = PuffTest(readings.values, self._terminal.say)
        else:
            self.exit_status = self.status

    def _judge_inputs(self, readings: Readings) -> list[tuple[str, CheckResult]]:
        inputs, site = self._inputs, self._site
        problems = [*inputs.problems(), *inputs.wind_problems()]
        silent = [
            topic for topic in inputs.waiting_for() if not any(topic in problem for problem in problems)
        ]
        problems += [f"{topic}: nothing comes. {self._hint()}" for topic in silent]
        found = {"topic": [CheckResult(FAULT, problem) for problem in problems]}
        if (pose := inputs.pose.latest) is not None:
            timeout = float(self.get_parameter("pose.timeout").value)
            if self._follow and "pose.timeout" not in self._parameter_overrides:
                timeout = POSE_TIMEOUT
            found["pose"] = check_pose(pose, site.grid, inputs.longest_pose_gap, timeout, self._follow)
        if self._has_begun:
            background = None if site.learns_background else site.background
            found["gas"] = check_gas(readings.values, LISTEN_SECONDS, background, self._robot.noise_variance)
            needs_wind = site.scenario.planner.policy == "survey" or site.scenario.filter.wind == "measured"
            found["wind"] = [check_wind(readings.wind, needs_wind and not site.states_wind)]
            if doubt := inputs.doubts().get(WIND_FRAME):
                found["wind"] = [CheckResult(WARNING, doubt)]
            found["frames"] = [CheckResult(OK, note) for note in inputs.notes()]
        if words := self._frame.problem or self._frame.describe():
            level = FAULT if self._frame.problem else WARNING if self._frame.is_assumed else OK
            found["goals"] = [CheckResult(level, words)]
        return [(subject, verdict) for subject, verdicts in found.items() for verdict in verdicts]

    def _hint(self) -> str:
        names = sorted(name for name, _ in self.get_topic_names_and_types() if self.count_publishers(name))
        names = [name for name in names if name not in ("/rosout", "/parameter_events")]
        own = [name for name in names if name.startswith(f"{self.get_namespace()}/")]
        if not names:
            return "No topic is published at all: check the drivers, and ROS_DOMAIN_ID"
        return f"These are published: {', '.join((own or names)[:MAX_TOPICS_NAMED])}"

    def _judge_base(self) -> CheckResult:
        topic, ours = self.resolve_topic_name(self._base[0]), self._base[1]
        if ours is None:
            if self.get_publishers_info_by_topic(f"{topic}/_action/status"):
                return CheckResult(OK, f"{topic} is served")
            return CheckResult(WARNING, f"nothing serves {topic} yet")
        theirs = {info.topic_type for info in self.get_subscriptions_info_by_topic(topic)}
        if ours in theirs:
            return CheckResult(OK, f"something listens to {topic}")
        if theirs:
            cure = ": change follower.stamped" if self._follow else ""
            return CheckResult(FAULT, f"{topic} is read as {min(theirs)}, but would be sent as {ours}{cure}")
        return CheckResult(WARNING, f"nothing listens to {topic} yet")
