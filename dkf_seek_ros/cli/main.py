"""The entry point of `dkf-seek`, and its exit statuses."""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Sequence

import dkf_seek_ros
from dkf_seek_ros.common.errors import BAD_INPUT, FAILED, INTERRUPTED, InputError, RunError
from dkf_seek_ros.common.processes import start_with_one_blas_thread

COMMANDS = {
    "run": "run a simulated fleet as ROS 2 processes on this machine",
    "sim": "run the same robots in one process, with no ROS",
    "compare": "compare several settings over the same trials",
    "robot": "run one physical robot's seeker",
    "watch": "show a running fleet, and keep its output folder",
    "command": "give a running fleet an order",
    "replay": "find the leaks and sources in a log, a bag or a recording",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    args = list(sys.argv[1:] if argv is None else argv)
    start_with_one_blas_thread()
    try:
        arguments = _parser(args).parse_args(args)
        return arguments.execute(arguments)
    except InputError as error:
        return _fail(error, BAD_INPUT)
    except (RunError, OSError) as error:
        return _fail(error, FAILED)
    except MemoryError:
        return _fail("out of memory: try a coarser grid, or fewer robots or trials", FAILED)
    except KeyboardInterrupt:
        return INTERRUPTED


def _parser(args: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="dkf-seek", description=dkf_seek_ros.__doc__)
    parser.add_argument("--version", action="version", version=f"dkf-seek {dkf_seek_ros.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if args[:1] == [name]:  # the others' imports would only slow the start
            module = importlib.import_module(f"dkf_seek_ros.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
    return parser


def _fail(error: object, status: int) -> int:
    print(f"dkf-seek: error: {error}", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
