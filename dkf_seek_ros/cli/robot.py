"""The `dkf-seek robot` command, which runs or checks one physical robot's seeker."""

from __future__ import annotations

import argparse
import os
import select
import sys
from pathlib import Path
from typing import Any

from dkf_seek_ros.cli import options
from dkf_seek_ros.common.dates import from_unix
from dkf_seek_ros.common.errors import INTERRUPTED, InputError
from dkf_seek_ros.formats.yaml_file import parse_yaml
from dkf_seek_ros.health.preflight import CheckResult
from dkf_seek_ros.leaks.findings import with_relative_steps
from dkf_seek_ros.report import verdict, wording
from dkf_seek_ros.report.step_times import StepTimes
from dkf_seek_ros.report.terminal import print_leaks, print_warnings, say
from dkf_seek_ros.ros.entry import join_robots
from dkf_seek_ros.ros.launch import supervisor
from dkf_seek_ros.ros.launch.plan import PlannedNode, scenario_parameters
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.site import Site, check_member
from dkf_seek_ros.seeker.seeker import Seeker


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, default=None)
    parser.add_argument("--name", required=True, help="this robot's name, which is its ROS namespace")
    parser.add_argument("--follow", action="store_true", help="also drive to the goals through cmd_vel")
    parser.add_argument(
        "--check", action="store_true",
        help="do not drive or search: listen to the standing robot for 10 s, and say what to mend. "
        "In a terminal, it then offers a puff test of the sensor",
    )  # fmt: skip
    parser.add_argument(
        "--checkpoint", type=Path, metavar="FILE", help="keep the evidence there over a restart"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep an output folder there, up to date")
    parser.add_argument(
        "-p", "--param", action="append", default=[], metavar="NAME:=VALUE",
        help="set a ROS parameter, as in sensor.lag:=1.5",
    )  # fmt: skip
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="the rest goes to ROS as it is"
    )


def execute(arguments: argparse.Namespace) -> int:
    """Run the seeker, or only its preflight check, and return the exit status."""
    site = load_site(load_scenario(arguments.scenario, arguments.set))
    check_member(site, arguments.name)
    parameters = scenario_parameters(site) | dict(map(_parameter, arguments.param))
    parameters |= {name: str(path) for name in ("checkpoint", "out") if (path := getattr(arguments, name))}
    ros_arguments = supervisor.ros_arguments(PlannedNode("seeker_node", arguments.name, parameters))
    ros_arguments += arguments.ros_args
    join_robots()
    if arguments.check:
        return _check(ros_arguments, arguments.name, arguments.follow)
    return _run(ros_arguments, arguments.follow)


def _parameter(assignment: str) -> tuple[str, Any]:
    """Parse `name:=value` into a ROS parameter's name and value."""
    name, _, text = assignment.partition(":=")
    if not name or not text:
        raise InputError(f"-p {assignment}: write name:=value, such as sensor.lag:=1.5")
    value = parse_yaml(text, f"-p {name}")
    # ROS refuses a list that mixes 1 with 2.5, and our nodes take one as text.
    return name, value if isinstance(value, bool | int | float | str) else text


def _check(ros_arguments: list[str], name: str, follow: bool) -> int:
    """Run the preflight check, print its verdicts, and return the exit status."""
    from dkf_seek_ros.ros.seeker.preflight import PreflightNode
    from dkf_seek_ros.ros.spin import run_node

    nodes: list[PreflightNode] = []

    def report(subject: str, result: CheckResult) -> None:
        say(f"{result.level:8}{subject:5} {result.words}")

    def make_node() -> PreflightNode:
        nodes.append(PreflightNode(name, follow, report, _Keyboard() if has_keyboard else None))
        print(f"Listening to {name}. Keep it standing in clean air.", flush=True)
        return nodes[0]

    has_keyboard = _Keyboard.is_there()
    status = run_node(make_node, ["dkf-seek", *ros_arguments])
    if not nodes or nodes[0].status is None:
        return status or INTERRUPTED
    if not has_keyboard:
        print("In a terminal, this check also offers a puff test, which measures how slow the sensor is.")
    return nodes[0].status


class _Keyboard:
    """The terminal of the puff test."""

    @staticmethod
    def is_there() -> bool:
        """Return whether a person can type. A job in the background would be stopped by reading."""
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:
            return os.isatty(0)

    def say(self, words: str) -> None:
        self.has_pressed()  # what was typed before is no answer
        print(words, flush=True)

    def has_pressed(self) -> bool:
        return bool(select.select([0], [], [], 0)[0] and os.read(0, 4096))


def _run(ros_arguments: list[str], follow: bool) -> int:
    """Run the seeker, with a follower if asked, until it is stopped. Then print what it found."""
    from dkf_seek_ros.ros.seeker.node import SeekerNode
    from dkf_seek_ros.ros.spin import run_node

    nodes: list[SeekerNode] = []
    followers: list[Any] = []

    def make_node() -> SeekerNode:
        node = SeekerNode()
        nodes.append(node)
        if follow:
            followers.append(supervisor.start([*supervisor.node_command("follower_node"), *ros_arguments]))
            node.create_timer(0.5, lambda: _check_follower(followers[0], node))
        return node

    try:
        status = run_node(make_node, ["dkf-seek", *ros_arguments])
    finally:
        supervisor.stop(followers)
    if nodes and nodes[0].rounds.session.seeker.belief.information:
        _print_findings(nodes[0].rounds.session.seeker, nodes[0].site)
    if nodes and (recorder := nodes[0].recorder) is not None:
        nothing = "No files were written, since no robot had a pose"
        print(recorder.writer.problem or (f"Files: {recorder.writer.folder}" if recorder.result else nothing))
        if recorder.writer.earlier:
            print(f"Those of the run before: {recorder.writer.earlier}")
    return status or INTERRUPTED


def _check_follower(follower: Any, node: Any) -> None:
    """Make the node exit with an error if the follower's process has ended."""
    if (status := follower.poll()) is not None:
        print(f"dkf-seek: error: the follower ended with status {status}", file=sys.stderr)
        node.exit_status = 2 if status == 2 else 1


def _print_findings(seeker: Seeker, site: Site) -> None:
    datum = site.scenario.field.datum
    sources, grid = seeker.sources(), seeker.belief.channel.grid
    period, last = site.scenario.step_period, seeker.consensus.round
    first = int(min((state.started or 0 for state in seeker.mission.states().values()), default=last))
    findings, times = (
        with_relative_steps(first, seeker.findings()),
        StepTimes(period, last - first, from_unix(first * period)),
    )
    print_warnings(list(map(verdict.warning_line, findings.warnings)))
    for note in findings.notes:
        print(note)
    if has_signs := verdict.has_signs_of_leaks(findings):
        print(f"{seeker.name}: {verdict.leak_headline(findings)}")
    print_leaks(findings, grid, site.rate_unit, datum, site.leak_heights, times)
    if sources or not has_signs:  # "0 sources found" would read as an all-clear
        print(f"{seeker.name}: {wording.counted(len(sources), 'source')} found")
    for rank, source in enumerate(sources, 1):
        position = f"x {wording.coordinate(source.x, grid)} m, y {wording.coordinate(source.y, grid)} m"
        position += f" ({', '.join(wording.degrees(source.x, source.y, datum))})" if datum else ""
        print(f"  {rank}. {position}: {wording.amount(source.value)} ± {wording.amount(source.std)}")
