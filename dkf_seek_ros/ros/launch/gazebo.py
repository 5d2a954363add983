"""The files and commands that set a scenario up in Gazebo."""

from __future__ import annotations

import math
import os
import re
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from dkf_seek_ros.driving.steering import DEFAULT_SPEED
from dkf_seek_ros.formats.yaml_file import as_yaml
from dkf_seek_ros.report.style import robot_colour
from dkf_seek_ros.ros.launch.plan import PlannedNode, scenario_parameters
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.site import Site, start_positions
from dkf_seek_ros.simulation.gazebo.bridge import bridge_entries
from dkf_seek_ros.simulation.gazebo.own_files import OwnRobot, OwnWorld, read_world
from dkf_seek_ros.simulation.gazebo.robot import robot_sdf
from dkf_seek_ros.simulation.gazebo.world import PHYSICS_STEP, world_sdf

MIN_RADIUS, MAX_RADIUS = 0.02, 0.15  # metres


@dataclass(frozen=True)
class GazeboPlan:
    """The files that were written for Gazebo, and what to start with them."""

    site: Site  # as Gazebo can run it
    world: Path
    bridge: Path
    spawns: list[list[str]]  # the arguments of ros_gz_sim's `create`, for each robot
    followers: list[PlannedNode]
    environment: dict[str, str]  # for every process of the launch
    warnings: list[str]


def gazebo_plan(site: Site, folder: Path, world: Path | None = None, model: Path | None = None) -> GazeboPlan:
    """Write the world, the robots and the bridge's configuration into `folder`.

    `world` and `model` are the user's own files, to use in the place of ours.
    """
    own_world, own_robot = world and read_world(world), model and OwnRobot(model)
    site = _adapted(site, own_world.name if own_world else _world_name(site.scenario.frame))
    world_name, positions = site.scenario.frame, start_positions(site, site.scenario.seed)
    # A robot fits into one cell, so that it can stand wherever the planner sends it.
    radius = min(max(0.4 * site.grid.resolution, MIN_RADIUS), MAX_RADIUS)
    for first, second in combinations(site.names, 2):
        if not own_robot and math.dist(positions[first], positions[second]) < 2 * radius:
            cause = f"{first} and {second} start inside each other: in Gazebo they are {2 * radius:g} m wide"
            raise site.scenario.origin.error("fleet.robots", cause)

    def write(name: str, text: str) -> Path:
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    spawns = []
    for index, (name, (x, y)) in enumerate(positions.items()):
        if own_robot:
            file, z = write(f"robot_{name}{own_robot.suffix}", own_robot.text(name)), own_robot.height
        else:
            file, z = write(f"robot_{name}.sdf", robot_sdf(radius, robot_colour(index))), 0.0
        flags = {"-world": world_name, "-name": name, "-file": file, "-x": x, "-y": y, "-z": z}
        spawns.append([str(word) for pair in flags.items() for word in pair])
    parameters = scenario_parameters(site)
    parameters |= {"use_sim_time": True, "pose.type": "pose", "follower.stamped": False}
    parameters |= {} if own_robot else {"follower.radius": radius}
    return GazeboPlan(
        site,
        world.resolve() if world else write("world.sdf", world_sdf(site.grid, world_name)),
        write("bridge.yaml", as_yaml(bridge_entries(site.names))),
        spawns,
        # Gazebo's drive keeps its last command for ever, so a robot must not stay without a follower.
        [PlannedNode("follower_node", name, parameters, respawn=True) for name in site.names],
        # Gazebo's topics are shared by all of a user's processes, whatever their ROS domains.
        {"GZ_PARTITION": os.environ.get("GZ_PARTITION") or f"dkf_seek_{secrets.token_hex(4)}"},
        [f"{world}: {warning}" for warning in _world_warnings(own_world)] if own_world else [],
    )


def _world_warnings(world: OwnWorld) -> Iterator[str]:
    """Yield warnings about the user's own world."""
    for system in world.missing_systems:
        yield f"the world lists systems, but not {system}, without which Harmonic runs no robot"
    if world.step < PHYSICS_STEP / 2:
        yield (
            f"the world sends /clock every {1000 * world.step:g} ms, which loads every Python node. "
            f"If rounds are skipped, set <max_step_size> to {PHYSICS_STEP}"
        )


def _world_name(frame: str) -> str:
    is_allowed = frame != "world" and re.fullmatch(r"[A-Za-z]\w*", frame, re.ASCII)  # SDF reserves `world`
    return frame if is_allowed else "map"


def _adapted(site: Site, world_name: str) -> Site:
    """Return the site as Gazebo can run it: with finite speeds, and with the world's name as its frame.

    The planner must know that these robots cannot jump, and Gazebo gives poses in the frame of that name.
    """
    fleet, origin, frame = site.scenario.fleet, site.scenario.origin, site.scenario.frame
    sections = {"fleet": fleet} | {f"fleet.robots.{index}": entry for index, entry in enumerate(fleet.robots)}
    changes: dict[str, object] = {
        f"{key}.max_speed": DEFAULT_SPEED for key, part in sections.items() if part.max_speed == "unlimited"
    }
    if frame != world_name:
        changes["frame"] = world_name
    kept = {key: value for key, value in origin.overrides.items() if key not in changes}
    return load_site(load_scenario(origin.path, kept | changes)) if changes else site
