"""From a scenario to the files and commands that set it up in Gazebo."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from dkf_seek_ros.formats.yaml_file import as_yaml
from dkf_seek_ros.report.style import robot_colour
from dkf_seek_ros.ros.launch.plan import PlannedNode, scenario_parameters
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.site import Site, starts
from dkf_seek_ros.simulation.gazebo.bridge import bridge_entries
from dkf_seek_ros.simulation.gazebo.robot import robot_sdf
from dkf_seek_ros.simulation.gazebo.world import world_sdf

USUAL_SPEED = 0.3
SMALLEST_RADIUS, LARGEST_RADIUS = 0.02, 0.15


@dataclass(frozen=True)
class GazeboPlan:
    """The files that were written for Gazebo, and what to start with them."""

    site: Site  # as Gazebo can run it
    world: Path
    bridge: Path
    spawns: list[list[str]]  # the arguments of ros_gz_sim's `create`, for each robot
    followers: list[PlannedNode]


def gazebo_plan(site: Site, folder: Path) -> GazeboPlan:
    """Write the world, the robots and the bridge's configuration into `folder`."""
    site = _adapted(site)
    world_name, places = site.scenario.frame, starts(site, site.scenario.seed)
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
        write("bridge.yaml", as_yaml(bridge_entries(site.names))),
        spawns,
        # Gazebo's drive keeps its last command for ever, so a robot must not stay without a follower.
        [PlannedNode("follower_node", name, parameters, respawn=True) for name in site.names],
    )


def _adapted(site: Site) -> Site:
    """The planner must know that these robots cannot jump, and the frame must do as the world's name."""
    fleet, origin, frame = site.scenario.fleet, site.scenario.origin, site.scenario.frame
    sections = {"fleet": fleet} | {f"fleet.robots.{index}": entry for index, entry in enumerate(fleet.robots)}
    changes: dict[str, object] = {
        f"{key}.max_speed": USUAL_SPEED for key, one in sections.items() if one.max_speed == "unlimited"
    }
    if frame == "world" or not re.fullmatch(r"[A-Za-z]\w*", frame, re.ASCII):  # SDF reserves `world`
        changes["frame"] = "map"
    kept = {key: value for key, value in origin.overrides.items() if key not in changes}
    return load_site(load_scenario(origin.path, kept | changes)) if changes else site
