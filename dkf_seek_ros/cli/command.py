"""The `dkf-seek command` command, which gives a running fleet an order."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from dkf_seek_ros.cli import options
from dkf_seek_ros.common.errors import INTERRUPTED, InputError, RunError
from dkf_seek_ros.formats.zones_file import read_zones
from dkf_seek_ros.mission.orders import KINDS, LOOK, ZONES, Order
from dkf_seek_ros.report.terminal import say
from dkf_seek_ros.ros.entry import join_robots
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.scenario.site import Site, check_member

if TYPE_CHECKING:
    from dkf_seek_ros.ros.operator.command import CommandNode

TIMEOUT_SECONDS, TIMEOUT_ROUNDS = 15, 10
USAGES = {LOOK: "look X Y, in metres", ZONES: "zones FILE, a GeoJSON file"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, default=None)
    about = "pause, resume, home, look X Y, or zones FILE"
    parser.add_argument("order", choices=KINDS, metavar="ORDER", help=about)
    parser.add_argument("details", nargs="*", metavar="X Y | FILE", help="metres, or a GeoJSON file")
    parser.add_argument("--robot", default="", metavar="NAME", help="for this robot alone")
    about = f"how long to wait for the robots (default: {TIMEOUT_SECONDS}, or {TIMEOUT_ROUNDS} rounds)"
    parser.add_argument("--timeout", type=options.at_least(1), metavar="SECONDS", help=about)
    options.add_domain(parser)


def execute(arguments: argparse.Namespace) -> int:
    """Give the order, say who has taken it, and return the exit status."""
    site = load_site(load_scenario(arguments.scenario, arguments.set))
    order = _order(site, arguments.order, arguments.details, arguments.robot)
    timeout = arguments.timeout or max(TIMEOUT_SECONDS, TIMEOUT_ROUNDS * site.scenario.step_period)
    join_robots(arguments.domain)
    from dkf_seek_ros.ros.operator.command import CommandNode
    from dkf_seek_ros.ros.spin import run_node

    nodes: list[CommandNode] = []

    def make_node() -> CommandNode:
        nodes.append(CommandNode(site, order, timeout))
        return nodes[0]

    if status := run_node(make_node, ["dkf-seek"]):
        return status
    _report(nodes[0], order)
    return INTERRUPTED if nodes[0].exit_status is None else 0


def _order(site: Site, kind: str, details: list[str], robot: str) -> Order:
    if robot:
        check_member(site, robot)
    usage = (
        f"write {USAGES[kind]}" if kind in USAGES else f"{kind} takes nothing more; name a robot with --robot"
    )
    if len(details) != {LOOK: 2, ZONES: 1}.get(kind, 0):
        raise InputError(usage)
    try:
        at = (float(details[0]), float(details[1])) if kind == LOOK else None
    except ValueError:
        raise InputError(usage) from None
    zones = read_zones(Path(details[0]), site.grid, site.scenario.field.datum) if kind == ZONES else None
    try:
        (order := Order(kind, robot, at, zones)).check(site.grid)
    except ValueError as error:
        raise InputError(str(error)) from None
    return order


def _report(node: CommandNode, order: Order) -> None:
    """Print who has the order. Raises RunError if no robot that it is for has."""
    addressed, mission = {order.robot} if order.robot else node.robots, node.link.seeker.mission
    takers, others = sorted(addressed & node.takers), ", ".join(sorted(addressed - node.takers))
    later = f"{others} will get it from the others, once they are in touch"
    if not takers:
        cause = node.link.silence()
        if node.takers:
            cause = f"{order.robot} does not answer. The order stands: {later}"
        elif node.is_given:
            cause = "none answered in time. It may yet have reached one, so give it again"
        elif heard := ", ".join(sorted(node.link.audible())):
            cause = f"{order.robot or 'the fleet'} does not answer, though {heard} can be heard"
        raise RunError(f"no robot took the order {order.kind}: {cause}")
    say(f"{order.kind}: taken by {', '.join(takers)}")
    if others:
        say(f"Not confirmed: {later}", "yellow")
    for remark in mission.remarks_on(order, takers):
        say(remark, "yellow")
