"""The files and processes that run a scenario in Gazebo."""

from __future__ import annotations

import math
import os
import re
import secrets
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

from dkf_seek_ros.driving.steering import DEFAULT_SPEED
from dkf_seek_ros.formats.yaml_file import as_yaml
from dkf_seek_ros.report.style import robot_colour
from dkf_seek_ros.ros.launch.domains import is_kept_local
from dkf_seek_ros.ros.launch.installed import Gazebo, program_environment
from dkf_seek_ros.ros.launch.plan import Plan, PlannedNode, Program, Role, fleet_plan, scenario_parameters
from dkf_seek_ros.ros.launch.supervisor import node_command, ros_arguments
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.site import Site, start_positions
from dkf_seek_ros.simulation.assembly import make_field
from dkf_seek_ros.simulation.gazebo import marks, relay
from dkf_seek_ros.simulation.gazebo.bridge import bridge_entries
from dkf_seek_ros.simulation.gazebo.own_files import OwnRobot, OwnWorld, read_world
from dkf_seek_ros.simulation.gazebo.robot import robot_sdf
from dkf_seek_ros.simulation.gazebo.world import SHORT_STEP, world_sdf

MIN_RADIUS, MAX_RADIUS = 0.02, 0.15  # metres
# On one machine ROS finds 32 processes, and each robot has a seeker, a follower and a spawner.
MAX_LOCAL_ROBOTS = 9


@dataclass(frozen=True)
class GazeboSetup:
    """The files that were written for Gazebo into `folder`, and the robots to put into its world."""

    site: Site  # as Gazebo can run it
    seed: int
    folder: Path
    world: Path
    bridge: Path
    spawns: list[list[str]]  # the arguments of `create`, for each robot
    radius: float | None  # of a robot, in metres; None for the user's own
    own_world: OwnWorld | None


def gazebo_setup(
    site: Site, seed: int, folder: Path, world: Path | None = None, model: Path | None = None
) -> GazeboSetup:
    """Write the world, the robots and the bridge's configuration into `folder`.

    `world` and `model` are the user's own files, to use in the place of ours.
    """
    own_world, own_robot = read_world(world) if world else None, model and OwnRobot(model)
    site = _adapted(site, own_world.name if own_world else _world_name(site.scenario.frame))
    grid, world_name, positions = site.grid, site.scenario.frame, start_positions(site, seed)
    # A robot fits into one cell, so that it can stand wherever the planner sends it.
    radius = min(max(0.4 * grid.resolution, MIN_RADIUS), MAX_RADIUS)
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
            file, z = write(f"robot_{name}.sdf", robot_sdf(radius, robot_colour(index), marks.size(grid))), 0
        flags = {"-world": world_name, "-name": name, "-file": file, "-x": x, "-y": y, "-z": z}
        spawns.append([str(word) for pair in flags.items() for word in pair])
    homes = [robot.home or positions[robot.name] for robot in site.robots]
    job = marks.sources(grid, make_field(site, seed).positions) + marks.homes(grid, homes)
    job += marks.zones(grid, site.zones)
    our_radius = None if own_robot else radius
    world = world.resolve() if world else write("world.sdf", world_sdf(grid, world_name, job, our_radius))
    bridge = write("bridge.yaml", as_yaml(bridge_entries(site.names)))
    return GazeboSetup(site, seed, folder, world, bridge, spawns, our_radius, own_world)


def gazebo_plan(
    setup: GazeboSetup,
    gazebo: Gazebo,
    out: Path,
    *,
    headless: bool = False,
    on_loopback: bool = False,
    record: bool = False,
    parameter_files: Sequence[str] = (),
) -> Plan:
    """Return the plan of Gazebo, its bridge and the fleet. `out` comes from `prepare_folder`."""
    site, own_world = setup.site, setup.own_world
    field, *seekers = fleet_plan(
        site, setup.seed, out, setup.folder, lockstep=False, record=record, parameter_files=parameter_files
    )
    field = replace(field, parameters=field.parameters | {"marks": not own_world})
    driving = scenario_parameters(site) | {
        "use_sim_time": True,
        "pose.type": "pose",
        "follower.stamped": False,
    }
    driving |= {"follower.radius": setup.radius} if setup.radius else {}
    # Gazebo's drive keeps its last command for ever, so a robot must not stay without a follower.
    followers = [
        PlannedNode("follower_node", name, driving, Role.RESTARTED, parameter_files) for name in site.names
    ]
    warnings = [f"{setup.world}: {warning}" for warning in _world_warnings(own_world)] if own_world else []
    if (on_loopback or is_kept_local()) and (count := len(site.robots)) > MAX_LOCAL_ROBOTS:
        warnings.append(
            f"on localhost, ROS is sure to find only {MAX_LOCAL_ROBOTS} robots in Gazebo, not {count}. "
            "Some may never move"
        )
    if not (headless or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        headless = True
        warnings.append("there is no display, so Gazebo runs without its window")
    # Not through gz_sim.launch.py, whose shell does not pass on the signal that ends the run.
    # Nor as one `gz sim` with a window, which forks a server that outlives it.
    environment = program_environment()
    programs = [Program("gazebo", [gazebo.gz, "sim", "-r", "-s", str(setup.world)], environment=environment)]
    if not headless:  # the window never shows a robot that is spawned while it loads
        window = [gazebo.gz, "sim", "-g"]
        programs.append(Program("gazebo_window", window, environment=environment, follows_setup=True))
    # Gazebo's topics are shared by all of a user's processes, whatever their ROS domains.
    partition = os.environ.get("GZ_PARTITION") or f"dkf_seek_{secrets.token_hex(4)}"
    shared = {"GZ_PARTITION": partition} | ({"GZ_IP": "127.0.0.1"} if on_loopback else {})
    exports = shlex.join(f"{name}={value}" for name, value in shared.items())
    notes = [f"To use gz's tools on this simulation: export {exports}"]
    notes += [marks.LEGEND] * (not headless and not own_world)
    return Plan([field, *seekers, *followers], [*programs, *_bridge(setup, gazebo)], shared, notes, warnings)


def _bridge(setup: GazeboSetup, gazebo: Gazebo) -> Iterator[Program]:
    """Yield the programs that spawn the robots and carry their topics: ros_gz's, or else our own."""
    parameters, environment = {"config_file": str(setup.bridge)}, program_environment()
    if gazebo.ros_gz:
        arguments = ros_arguments(PlannedNode("parameter_bridge", "", parameters))
        yield Program("bridge", [gazebo.ros_gz[0], *arguments], environment=environment)
    else:
        ours = PlannedNode("bridge_node", "", parameters | {"python": gazebo.python})
        yield Program("bridge", [*node_command(ours.executable), *ros_arguments(ours)])
    create = [gazebo.ros_gz[1]] if gazebo.ros_gz else [gazebo.python, relay.__file__, "create"]
    for spawn in setup.spawns:
        yield Program("create", [*create, *spawn], Role.SETUP, environment)


def _world_warnings(world: OwnWorld) -> Iterator[str]:
    """Yield warnings about the user's own world."""
    for system in world.missing_systems:
        yield f"the world lists systems, but not {system}, without which Harmonic runs no robot"
    if world.step < SHORT_STEP / 2:
        yield (
            f"the world sends /clock every {1000 * world.step:g} ms, which loads every Python node. "
            f"If rounds are skipped, set <max_step_size> to {SHORT_STEP}"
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
