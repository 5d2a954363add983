"""The `dkf-seek run` command, which runs a simulated fleet as ROS 2 processes on this machine."""

from __future__ import annotations

import argparse
import json
import os
import sys
import tempfile
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from dkf_seek_ros.cli import options
from dkf_seek_ros.cli.sim import simulated_site
from dkf_seek_ros.common.errors import FAILED, INTERRUPTED, InputError, RunError
from dkf_seek_ros.common.processes import interruptions
from dkf_seek_ros.report.folder import PROCESSES, prepare_folder
from dkf_seek_ros.ros.entry import ensure_messages
from dkf_seek_ros.ros.launch.domains import PROFILE_VARIABLES, free_domain
from dkf_seek_ros.ros.launch.gazebo import gazebo_plan, gazebo_setup
from dkf_seek_ros.ros.launch.installed import find_gazebo
from dkf_seek_ros.ros.launch.plan import Plan, check_local_fleet, fleet_plan
from dkf_seek_ros.ros.launch.supervisor import supervise
from dkf_seek_ros.scenario.site import Site

# Any of these could take the run's traffic off this machine.
NETWORK_VARIABLES = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS2_EASY_MODE",
    *PROFILE_VARIABLES,
    "CYCLONEDDS_URI",
    "GZ_RELAY",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_simulation(parser)
    parser.set_defaults(scenario=None)
    options.add_record(parser)
    parser.add_argument("--realtime", action="store_true", help="keep the wall clock's pace")
    about = "drive the robots in Gazebo, in real time; the default scenario is then gazebo"
    parser.add_argument("--gazebo", action="store_true", help=about)
    parser.add_argument("--headless", action="store_true", help="with --gazebo, open no window")
    options.add_domain(parser, "one that is free")


def execute(arguments: argparse.Namespace) -> int:
    """Start the nodes with discovery kept to localhost, wait for them, and return the exit status."""
    if arguments.headless and not arguments.gazebo:
        raise InputError("--headless goes with --gazebo, since no other run has a window")
    arguments.scenario = arguments.scenario or ("gazebo" if arguments.gazebo else "demo")
    site, seed = simulated_site(arguments)
    with tempfile.TemporaryDirectory(prefix="dkf_seek_") as scratch:
        plan, folder = _plan(arguments, site, seed, Path(scratch))
        ensure_messages()
        held_domain = free_domain() if arguments.domain is None else nullcontext(arguments.domain)
        with interruptions() as interrupted, held_domain as domain:
            environment = {name: value for name, value in os.environ.items() if name not in NETWORK_VARIABLES}
            environment |= {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
            environment |= {"ROS_LOG_DIR": scratch}
            started = f"{'Gazebo and ' * arguments.gazebo}{len(plan.nodes)} ROS 2 nodes"
            print(f"Starting {started} on this machine, with ROS_DOMAIN_ID={domain}", file=sys.stderr)
            for line in (*(f"Warning: {warning}" for warning in plan.warnings), *plan.notes):
                print(line, file=sys.stderr)

            def is_joining() -> bool:  # only lockstep waits for every seeker
                return not arguments.gazebo and not (folder / PROCESSES).exists()

            status = supervise(plan, environment, is_joining, interrupted)
    if interrupted.is_set():
        return INTERRUPTED
    if status < 0:
        raise RunError(f"the field node died of signal {-status}")
    if status == 0 and not json.loads((folder / "summary.json").read_text(encoding="utf-8"))["complete"]:
        raise RunError("the field node was stopped before the last step")
    return FAILED if status else 0


def _plan(arguments: argparse.Namespace, site: Site, seed: int, scratch: Path) -> tuple[Plan, Path]:
    """Return the plan and the output folder, which is made only after every other check."""
    check_local_fleet(site)
    prepare = partial(prepare_folder, arguments.out, site.scenario.origin.name, arguments.overwrite)
    if arguments.gazebo:
        setup, gazebo, folder = gazebo_setup(site, seed, scratch), find_gazebo(), prepare()
        headless, record = arguments.headless, arguments.record
        return gazebo_plan(setup, gazebo, folder, headless=headless, on_loopback=True, record=record), folder
    folder = prepare()
    nodes = fleet_plan(site, seed, folder, scratch, realtime=arguments.realtime, record=arguments.record)
    return Plan(nodes), folder
