"""From a scenario to the files and commands that set it up in Gazebo."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import yaml

from dkf_seek_ros.fleet_plan import PlannedNode, scenario_parameters
from dkf_seek_ros.gazebo.bridge import bridge_entries
from dkf_seek_ros.gazebo.robot import robot_sdf
from dkf_seek_ros.gazebo.world import world_sdf
from dkf_seek_ros.report.style import robot_colour
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.site import Site, load_site, starts

USUAL_SPEED = 0.3
SMALLEST_RADIUS, LARGEST_RADIUS = 0.02, 0.15


@dataclass(frozen=True)
class GazeboPlan:
    site: Site  # with a speed that a robot can drive, where the scenario has none
    world: Path
    bridge: Path
    spawns: list[list[str]]  # the arguments of ros_gz_sim's `create`, for each robot
    followers: list[PlannedNode]


def gazebo_plan(site: Site, folder: Path) -> GazeboPlan:
    """Write the world, the robots and the bridge's configuration into `folder`."""
    site = _with_speed_limits(site)
    world_name, places = _world_name(site), starts(site, site.scenario.seed)
    # A robot fits into one cell, so that it can stand wherever the planner sends it.
    radius = min(max(0.4 * site.grid.resolution, SMALLEST_RADIUS), LARGEST_RADIUS)
    for one, other in combinations(site.names, 2):
        if math.dist(places[one], places[other]) < 2 * radius:
            cause = f"{one} and {other} start inside each other: in Gazebo they are {2 * radius:g} m wide"
            raise site.scenario.origin.error("fleet.robots", cause)

    def write(name: str, text: str) -> Path:
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    spawns = []
    for index, (name, (x, y)) in enumerate(places.items()):
        model = write(f"robot_{name}.sdf", robot_sdf(radius, robot_colour(index)))
        spawns.append(["-world", world_name, "-name", name, "-file", str(model), "-x", str(x), "-y", str(y)])
    parameters = scenario_parameters(site) | {
        "use_sim_time": True,
        "pose.type": "pose",
        "follower.radius": radius,
        "follower.stamped": False,
    }
    return GazeboPlan(
        site,
        write("world.sdf", world_sdf(site.grid, world_name)),
        write("bridge.yaml", yaml.safe_dump(bridge_entries(site.names))),
        spawns,
        # Gazebo's drive keeps its last command for ever, so a robot must not stay without a follower.
        [PlannedNode("follower_node", name, parameters, respawn=True) for name in site.names],
    )


def _with_speed_limits(site: Site) -> Site:
    """The planner must know that these robots cannot jump."""
    fleet, origin = site.scenario.fleet, site.scenario.origin
    sections = {"fleet": fleet} | {f"fleet.robots.{index}": entry for index, entry in enumerate(fleet.robots)}
    limits = {
        f"{key}.max_speed": USUAL_SPEED for key, one in sections.items() if one.max_speed == "unlimited"
    }
    kept = {key: value for key, value in origin.overrides.items() if key not in limits}
    return load_site(load_scenario(origin.path, kept | limits)) if limits else site


def _world_name(site: Site) -> str:
    name = site.scenario.frame.lstrip("/")
    if not re.fullmatch(r"[\w-]+(/[\w-]+)*", name, re.ASCII):
        cause = f"'{name}' cannot be the name of Gazebo's world: use letters, digits and underscores"
        raise site.scenario.origin.error("frame", cause)
    return name
