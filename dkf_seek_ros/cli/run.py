"""The `dkf-seek run` command, which runs a simulated fleet as ROS 2 processes on this machine."""

from __future__ import annotations

import argparse
import json
import os
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

from dkf_seek_ros.cli import options
from dkf_seek_ros.cli.sim import simulated_site
from dkf_seek_ros.common.errors import FAILED, INTERRUPTED, RunError
from dkf_seek_ros.common.processes import interruptions
from dkf_seek_ros.report.folder import PROCESSES, prepare_folder
from dkf_seek_ros.ros.entry import ensure_messages
from dkf_seek_ros.ros.launch.domains import PROFILE_VARIABLES, free_domain
from dkf_seek_ros.ros.launch.plan import check_local_fleet, fleet_plan
from dkf_seek_ros.ros.launch.supervisor import supervise

# Any of these could take the run's traffic off this machine.
NETWORK_VARIABLES = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS2_EASY_MODE",
    *PROFILE_VARIABLES,
    "CYCLONEDDS_URI",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_simulation(parser)
    options.add_record(parser)
    parser.add_argument("--realtime", action="store_true", help="keep the wall clock's pace")
    options.add_domain(parser, "one that is free")


def execute(arguments: argparse.Namespace) -> int:
    """Start the nodes with discovery kept to localhost, wait for them, and return the exit status."""
    site, seed = simulated_site(arguments)
    check_local_fleet(site)
    folder = prepare_folder(arguments.out, site.scenario.origin.name, arguments.overwrite)
    ensure_messages()
    held_domain = free_domain() if arguments.domain is None else nullcontext(arguments.domain)
    with (
        interruptions() as interrupted,
        held_domain as domain,
        tempfile.TemporaryDirectory(prefix="dkf_seek_") as scratch,
    ):
        plan = fleet_plan(
            site, seed, folder, Path(scratch), realtime=arguments.realtime, record=arguments.record
        )
        environment = {name: value for name, value in os.environ.items() if name not in NETWORK_VARIABLES}
        environment |= {
            "ROS_DOMAIN_ID": str(domain),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "ROS_LOG_DIR": scratch,
        }
        message = f"Starting {len(plan)} ROS 2 nodes on this machine, with ROS_DOMAIN_ID={domain}"
        print(message, file=sys.stderr)
        status = supervise(plan, environment, folder / PROCESSES, interrupted)
    if interrupted.is_set():
        return INTERRUPTED
    if status < 0:
        raise RunError(f"the field node died of signal {-status}")
    if status == 0 and not json.loads((folder / "summary.json").read_text(encoding="utf-8"))["complete"]:
        raise RunError("the field node was stopped before the last step")
    return FAILED if status else 0
