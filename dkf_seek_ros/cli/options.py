"""The options that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path

from dkf_seek_ros.scenario.loading import builtin_scenarios


def at_least(least: int, most: int = 2**62) -> Callable[[str], int]:
    """Return an argparse type for whole numbers from `least` to `most`, inclusive."""

    def whole_number(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            span = f"of at least {least}" if most == 2**62 else f"from {least} to {most}"
            raise argparse.ArgumentTypeError(f"must be a whole number {span}, not '{text}'")
        return int(text)

    return whole_number


def add_scenario(parser: argparse.ArgumentParser, default: str | None = "demo") -> None:
    """Add the SCENARIO argument, which is required if there is no default, and `--set`."""
    parser.add_argument(
        "scenario",
        nargs="?" if default else None,
        default=default,
        metavar="SCENARIO",
        help=f"a scenario file, or one of {', '.join(builtin_scenarios())}"
        + (f" (default: {default})" if default else ""),
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a key, as in filter.gamma=0.95",
    )


def add_simulation(parser: argparse.ArgumentParser) -> None:
    """Add the scenario, seed and output options of a command that simulates."""
    add_scenario(parser)
    parser.add_argument(
        "--seed", type=at_least(0), metavar="N", help="the random seed (default: the scenario's, or 0)"
    )
    add_output(parser)


def add_output(parser: argparse.ArgumentParser) -> None:
    about = "the output folder (default: a new one under runs/)"
    parser.add_argument("--out", type=Path, metavar="DIR", help=about)
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier run's results in DIR")


def add_domain(parser: argparse.ArgumentParser, default: str = "ROS_DOMAIN_ID") -> None:
    about = f"the ROS domain (default: {default})"
    parser.add_argument("--domain", type=at_least(0, 232), metavar="ID", help=about)


def add_record(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--record", action="store_true", help="also write recording.mcap, a ROS 2 bag")


def add_trials(parser: argparse.ArgumentParser, default: int) -> None:
    parser.add_argument(
        "--trials",
        type=at_least(1, 100_000),
        default=default,
        metavar="N",
        help=f"run N seeds, counting up from the first, on all cores (default: {default})",
    )
