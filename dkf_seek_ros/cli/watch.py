"""The `dkf-seek watch` command, which shows a running fleet and keeps its output folder."""

from __future__ import annotations

import argparse
from contextlib import suppress
from pathlib import Path

from dkf_seek_ros.cli import options
from dkf_seek_ros.common.errors import INTERRUPTED, RunError
from dkf_seek_ros.report.background_writer import BackgroundWriter
from dkf_seek_ros.report.fleet_table import FleetTable
from dkf_seek_ros.report.folder import prepare_folder
from dkf_seek_ros.report.terminal import print_result, say
from dkf_seek_ros.ros.entry import join_robots
from dkf_seek_ros.scenario.loading import load_scenario, load_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, default=None)
    about = "the output folder, which is kept up to date (default: a new one under runs/)"
    parser.add_argument("--out", type=Path, metavar="DIR", help=about)
    options.add_domain(parser)


def execute(arguments: argparse.Namespace) -> int:
    """Watch until Ctrl-C. Then print the result, and return the exit status."""
    site = load_site(scenario := load_scenario(arguments.scenario, arguments.set))
    if scenario.network.consensus == "average":
        cause = "'average' keeps no evidence that an observer could fetch; use 'flooding'"
        raise scenario.origin.error("network.consensus", cause)
    join_robots(arguments.domain)
    from dkf_seek_ros.ros.operator.watch import WatchNode
    from dkf_seek_ros.ros.seeker.run_recorder import RunRecorder
    from dkf_seek_ros.ros.spin import run_node

    writer = BackgroundWriter(arguments.out or prepare_folder(None, scenario.origin.name, overwrite=False))
    recorder = RunRecorder(site, writer)
    with FleetTable(site.grid, site.rate_unit, scenario.field.datum, recorder.times).shown() as show:
        status = run_node(lambda: WatchNode(site, recorder, show), ["dkf-seek"])
    if recorder.result is None:
        with suppress(OSError):
            if arguments.out is None:
                writer.folder.rmdir()
        raise RunError("no robot's evidence was heard, so nothing was written")
    if writer.problem:
        raise RunError(writer.problem)
    print_result(recorder.result, writer.folder)
    if writer.earlier:
        say(f"Those of the run before: {writer.earlier}")
    return status or INTERRUPTED
