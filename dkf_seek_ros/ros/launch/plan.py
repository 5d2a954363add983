"""The nodes of a simulated fleet. `dkf-seek run` and the launch files both start what this lists."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dkf_seek_ros.scenario.feasibility import check_filter_memory
from dkf_seek_ros.scenario.site import Site

# With ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST, processes past the 32nd never find the others.
MAX_LOCAL_ROBOTS = 28


@dataclass(frozen=True)
class PlannedNode:
    """One process to start, with its ROS parameters."""

    executable: str
    namespace: str
    parameters: dict[str, Any]
    respawn: bool = False  # an event kills it, and a later one needs it back


def scenario_parameters(site: Site) -> dict[str, Any]:
    """Return the ROS parameters with which a node loads this site."""
    origin = site.scenario.origin
    return {"scenario": str(origin.path.resolve()), "overrides": origin.overrides_as_text()}


def check_local_fleet(site: Site) -> None:
    """Raise InputError if the fleet has too many robots, or needs too much memory, for one machine."""
    if (count := len(site.robots)) > MAX_LOCAL_ROBOTS:
        cause = f"ROS finds at most {MAX_LOCAL_ROBOTS} robots on one machine, not {count}; use `dkf-seek sim`"
        raise site.scenario.origin.error("fleet.robots", cause)
    check_filter_memory(site, count)


def fleet_plan(
    site: Site,
    seed: int,
    out: Path,
    scratch: Path,
    *,
    lockstep: bool = True,
    realtime: bool = False,
    record: bool = False,
) -> list[PlannedNode]:
    """Return the field node, and then the seekers. The run is over when the field node exits.

    `out` comes from `prepare_folder`, and `scratch` is an empty folder for checkpoints. Without `lockstep`,
    another simulator gives the clock and the poses.
    """
    check_local_fleet(site)
    common = {**scenario_parameters(site), "seed": seed, "lockstep": lockstep, "use_sim_time": not lockstep}
    field = {"out": str(out), "overwrite": True, "realtime": realtime, "record": record}
    nodes = [PlannedNode("field_node", "", common | field)]
    for name in site.names:
        restarts = lockstep and name in site.restarted
        own = {"checkpoint": str(scratch / f"{name}.checkpoint")} if restarts else {}
        own |= {} if lockstep else {"sensor.type": "readings"}
        nodes.append(PlannedNode("seeker_node", name, common | own, restarts))
    return nodes
