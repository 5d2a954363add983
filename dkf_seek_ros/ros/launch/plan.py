"""Which processes to start, and what each one's exit means, for `dkf-seek run` and the launch files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any

from dkf_seek_ros.common.errors import BAD_INPUT
from dkf_seek_ros.scenario.feasibility import check_filter_memory
from dkf_seek_ros.scenario.site import Site

# With ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST, processes past the 32nd never find the others.
MAX_LOCAL_ROBOTS = 28


class Reaction(Enum):
    """What to do when a process has ended."""

    NOTHING = auto()
    RESTART = auto()
    END = auto()  # the whole run
    FAIL = auto()


class Role(Enum):
    """How much a run needs a process."""

    ESSENTIAL = auto()  # the run ends with it
    SETUP = auto()  # it ends by itself, and must succeed
    RESTARTED = auto()  # after a crash or a kill
    EXPENDABLE = auto()

    def reaction(self, status: int) -> Reaction:
        """Return what an exit with this status calls for. After bad input, a restart would not help."""
        if status == BAD_INPUT or (status and self in (Role.ESSENTIAL, Role.SETUP)):
            return Reaction.FAIL
        if self is Role.ESSENTIAL:
            return Reaction.END
        return Reaction.RESTART if status and self is Role.RESTARTED else Reaction.NOTHING


@dataclass(frozen=True)
class PlannedNode:
    """One of our nodes, with its ROS parameters, which win over those of its files."""

    executable: str
    namespace: str
    parameters: dict[str, Any]
    role: Role = Role.EXPENDABLE
    parameter_files: Sequence[str] = ()  # only the launch files have any
    follows_setup = False
    last_signal = "TERM"  # if what started it is killed

    @property
    def node_name(self) -> str:
        return self.executable.removesuffix("_node")

    @property
    def name(self) -> str:
        """Return what the log calls the process, such as "alpha.seeker"."""
        return f"{self.namespace}.{self.node_name}".lstrip(".")


@dataclass(frozen=True)
class Program:
    """Any other process."""

    name: str
    command: Sequence[str]
    role: Role = Role.ESSENTIAL
    environment: dict[str, str] = field(default_factory=dict)  # variables to add
    follows_setup: bool = False  # whether it starts only once every program of that role is done
    last_signal = "KILL"


Process = PlannedNode | Program


@dataclass(frozen=True)
class Plan:
    """All that one run starts. In a simulation, the first node is the field node."""

    nodes: Sequence[PlannedNode]
    programs: Sequence[Program] = ()
    environment: dict[str, str] = field(default_factory=dict)  # variables to add for every process
    notes: Sequence[str] = ()  # for the user, at the start
    warnings: Sequence[str] = ()
    is_tethered: bool = True  # whether the processes end if what started them is killed

    def due(self, setups_done: int) -> list[Process]:
        """Return the processes to start at the moment when so many programs of the role SETUP are done."""
        setups = sum(program.role is Role.SETUP for program in self.programs)
        processes: list[Process] = [*self.nodes, *self.programs]
        return [process for process in processes if setups_done == setups * process.follows_setup]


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
    parameter_files: Sequence[str] = (),
) -> list[PlannedNode]:
    """Return the field node, and then the seekers. The run is over when the field node exits.

    `out` comes from `prepare_folder`, and `scratch` is an empty folder for checkpoints. Without `lockstep`,
    another simulator gives the clock and the poses. `parameter_files` are for the seekers.
    """
    check_local_fleet(site)
    common = {**scenario_parameters(site), "seed": seed, "lockstep": lockstep, "use_sim_time": not lockstep}
    output = {"out": str(out), "overwrite": True, "realtime": realtime, "record": record}
    nodes = [PlannedNode("field_node", "", common | output, Role.ESSENTIAL)]
    for name in site.names:
        restarts = lockstep and name in site.restarted
        own = {"checkpoint": str(scratch / f"{name}.checkpoint")} if restarts else {}
        own |= {} if lockstep else {"sensor.type": "readings"}
        role = Role.RESTARTED if restarts else Role.EXPENDABLE
        nodes.append(PlannedNode("seeker_node", name, common | own, role, parameter_files))
    return nodes
