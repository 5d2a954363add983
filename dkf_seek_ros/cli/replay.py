"""The `dkf-seek replay` command, which finds the leaks and sources in recorded data."""

from __future__ import annotations

import argparse
from pathlib import Path

from dkf_seek_ros.cli.options import add_output
from dkf_seek_ros.common.errors import INTERRUPTED
from dkf_seek_ros.common.processes import interruptions
from dkf_seek_ros.replay.replay import Replay
from dkf_seek_ros.replay.settings import KEYS
from dkf_seek_ros.report.folder import prepare_folder, write_result
from dkf_seek_ros.report.terminal import print_result, progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="one or more logs, which are joined by time; or an .mcap or .db3 file, or a rosbag2 folder",
    )
    parser.add_argument(
        "--scenario",
        help="the area and the filter (default: those in a recording of ours, or derived from the readings)",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help=f"override a key of the scenario, as in filter.gamma=0.95, or set one of {', '.join(KEYS)}; "
        "write NAME:KEY for one robot",
    )
    add_output(parser)


def execute(arguments: argparse.Namespace) -> int:
    """Replay the file, write and print the result, and return the exit status."""
    replay = Replay(arguments.files, arguments.scenario, arguments.set)
    with interruptions() as interrupted:
        folder = prepare_folder(arguments.out, replay.name, arguments.overwrite)
        with progress(replay.steps, replay.name) as advance:

            def on_progress(steps: int) -> bool:
                advance(steps)
                return not interrupted.is_set()

            result = replay.run(on_progress)
        write_result(result, folder)
        print_result(result, folder)
    return 0 if result.complete else INTERRUPTED
