"""The plan of each launch file, from its arguments. All input is checked before the first process starts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.values import one_of, robot_name
from dkf_seek_ros.report.folder import prepare_folder
from dkf_seek_ros.ros.launch.arguments import Arguments
from dkf_seek_ros.ros.launch.domains import robot_environment
from dkf_seek_ros.ros.launch.gazebo import gazebo_plan, gazebo_setup
from dkf_seek_ros.ros.launch.installed import find_gazebo, program_environment, required_executable
from dkf_seek_ros.ros.launch.plan import (
    Plan,
    PlannedNode,
    Program,
    Role,
    check_local_fleet,
    fleet_plan,
    scenario_parameters,
)
from dkf_seek_ros.ros.view.config import anchor_arguments, rviz_config
from dkf_seek_ros.ros.view.map_choice import MAPS
from dkf_seek_ros.scenario.site import Site, check_member


def _sim(arguments: Arguments, scratch: Path) -> Plan:
    site, files, record = arguments.site(), arguments.parameter_files(), arguments.flag("record")
    realtime = arguments.flag("realtime", if_empty=arguments.flag("rviz"))
    view, out = _prepare_simulation(arguments, site, scratch)
    seed = site.scenario.seed
    nodes = fleet_plan(site, seed, out, scratch, realtime=realtime, record=record, parameter_files=files)
    return Plan([*nodes, *view.nodes], view.programs)


def _gazebo(arguments: Arguments, scratch: Path) -> Plan:
    site, files, record = arguments.site(), arguments.parameter_files(), arguments.flag("record")
    setup = gazebo_setup(site, site.scenario.seed, scratch, arguments.path("world"), arguments.path("model"))
    headless, gazebo = arguments.flag("headless"), find_gazebo()
    view, out = _prepare_simulation(arguments, setup.site, scratch)
    plan = gazebo_plan(setup, gazebo, out, headless=headless, record=record, parameter_files=files)
    return replace(plan, nodes=[*plan.nodes, *view.nodes], programs=[*plan.programs, *view.programs])


def _prepare_simulation(arguments: Arguments, site: Site, scratch: Path) -> tuple[Plan, Path]:
    """Make the last checks. Return the view's plan, which is empty without `rviz`, and the output folder."""
    check_local_fleet(site)
    arguments.checked("robot", one_of(*site.names))
    arguments.checked("map", one_of(*MAPS))
    view = _view_of(site, arguments, scratch) if arguments.flag("rviz") else Plan([])
    out, overwrite = arguments.path("out"), arguments.flag("overwrite")
    try:
        return view, prepare_folder(out, site.scenario.origin.name, overwrite).resolve()
    except InputError as error:
        problem = str(error).replace("--overwrite", "overwrite:=true").replace("--out", "out:=")
        raise InputError(problem) from None


def _robot(arguments: Arguments, scratch: Path) -> Plan:
    site, name, files = arguments.site(), arguments.text["name"], arguments.parameter_files()
    check_member(site, name)
    common = scenario_parameters(site)
    # Passed only when given, so that a parameter file can set them instead.
    common |= {"use_sim_time": True} if arguments.flag("use_sim_time") else {}
    own = {key: arguments.text[key] for key in ("checkpoint", "out") if arguments.text[key]}
    nodes = [PlannedNode("seeker_node", name, common | own, Role.RESTARTED, files)]
    if arguments.flag("follow"):
        # Not started again if it dies: a base may keep its last command, so somebody should look.
        nodes.append(PlannedNode("follower_node", name, common, Role.ESSENTIAL, files))
    return Plan(nodes, environment=robot_environment(), is_tethered=False)


def _view(arguments: Arguments, scratch: Path) -> Plan:
    return _view_of(arguments.site(), arguments, scratch)


def _view_of(site: Site, arguments: Arguments, scratch: Path) -> Plan:
    """Return the view node and, with `rviz`, RViz."""
    parameters = scenario_parameters(site) | {"robot": arguments.checked("robot", robot_name) or ""}
    parameters["map"] = arguments.checked("map", one_of(*MAPS)) or ""
    nodes = [PlannedNode("view_node", "", parameters)]
    if not arguments.flag("rviz"):
        return Plan(nodes)
    config, environment = scratch / "fleet.rviz", program_environment()
    config.write_text(rviz_config(site), encoding="utf-8")
    rviz = [required_executable("rviz2", "rviz2"), "-d", str(config)]
    anchor = [required_executable("tf2_ros", "static_transform_publisher"), *anchor_arguments(site)]
    programs = [
        Program("anchor", anchor, Role.EXPENDABLE, environment),
        Program("rviz2", rviz, Role.ESSENTIAL, environment),
    ]
    return Plan(nodes, programs)


# Each takes an empty folder for its files, which must last as long as the launch.
PLANS: dict[str, Callable[[Arguments, Path], Plan]] = {
    "sim": _sim,
    "gazebo": _gazebo,
    "robot": _robot,
    "view": _view,
}
