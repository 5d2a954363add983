"""Builds the simulator from a scenario, as scenario/assembly.py builds a seeker."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dkf_seek_ros.common.arrays import Ints, Point
from dkf_seek_ros.common.plugins import is_plugin
from dkf_seek_ros.common.seeds import Stream, generator, simulated_session_id
from dkf_seek_ros.report.folder import RECORDING, UNFINISHED, mark_incomplete
from dkf_seek_ros.report.results import Result, Trial, TrueLeak, frame_stride
from dkf_seek_ros.scenario.area import load_local_wind, load_recording
from dkf_seek_ros.scenario.assembly import make_belief, make_seeker
from dkf_seek_ros.scenario.site import Site, check_position, start_positions
from dkf_seek_ros.seeker.session import Session
from dkf_seek_ros.simulation.advice import advice
from dkf_seek_ros.simulation.draught import make_draught
from dkf_seek_ros.simulation.field import TrueField
from dkf_seek_ros.simulation.filaments import Filaments
from dkf_seek_ros.simulation.fleet import Fleet
from dkf_seek_ros.simulation.monitor import TrialMonitor
from dkf_seek_ros.simulation.puffs import MAX_DISTANCE_OUTSIDE, GaussianPuffs
from dkf_seek_ros.simulation.radio import Radio
from dkf_seek_ros.simulation.regret import RegretScorer
from dkf_seek_ros.simulation.wind import LocalWind
from dkf_seek_ros.simulation.world import World

if TYPE_CHECKING:
    from dkf_seek_ros.formats.bags.writer import BagWriter

VENT_RADIUS = 0.4  # metres


def make_field(site: Site, seed: int) -> TrueField:
    """Build the true field. Raise InputError for gas at a position where none can be."""
    scenario, settings = site.scenario, site.scenario.field
    wanted = [
        entry.at if entry.at == "random" else place(site, f"field.{kind}.{index}.at", entry.at)
        for kind, place in (
            ("patches", _emission_point),
            ("leaks", _emission_point),
            ("releases", _release_point),
        )
        for index, entry in enumerate(getattr(settings, kind))
    ]
    recording = load_recording(scenario)
    random = generator(seed, Stream.PUFFS)

    inlets, outlets = (_vents(site, kind) for kind in ("inlets", "outlets"))
    local_wind = None if settings.wind_file is None else LocalWind(load_local_wind(scenario, site.grid))
    if settings.draught is not None:
        local_wind = make_draught(site.grid, inlets, outlets, settings.draught.speed, random)

    def make_puffs(leaks: list[TrueLeak]) -> GaussianPuffs | Filaments:
        scale, height = site.rate_scale or 1.0, scenario.plume.sensor_height
        if local_wind is None:
            return GaussianPuffs(site.grid, leaks, scale, height, random)
        is_outlet = np.isin(np.arange(site.grid.size), np.concatenate([[], *outlets]))
        return Filaments(site.routes, leaks, scale, height, is_outlet, random)

    return TrueField(
        settings, site.routes, site.true_dynamics, scenario.step_period, recording, make_puffs, seed, wanted,
        sum(site.leak_heights) / 2, local_wind,
    )  # fmt: skip


def _vents(site: Site, kind: str) -> list[Ints]:
    """Return the cells of each of the draught's inlets, or outlets."""
    vents: list[Ints] = []
    for index, position in enumerate(getattr(site.scenario.field.draught, kind, [])):
        check_position(site, f"field.draught.{kind}.{index}", position)
        vents.append(np.flatnonzero(site.routes.distances(site.grid.cell_at(position)) <= VENT_RADIUS))
    return vents


def _release_point(site: Site, key: str, position: Point) -> Point:
    """Return the checked position of a release, which may lie outside the area."""
    field = site.scenario.field
    if site.grid.contains(position) or field.draught or field.wind_file:  # a local wind ends at the edge
        return _emission_point(site, key, position)
    if site.grid.distance_outside(position) > MAX_DISTANCE_OUTSIDE:
        written = "[{:.10g}, {:.10g}]".format(*position)
        cause = f"{written} is over {MAX_DISTANCE_OUTSIDE:,.0f} m outside the area"
        raise site.scenario.origin.error(key, f"{cause}: {site.grid.describe_extent()}")
    return position


def _emission_point(site: Site, key: str, position: Point) -> Point:
    """Return the checked position at which an entry emits its gas.

    A cell that a wall only grazes is blocked, so gas from its free part comes out in the nearest free cell.
    """
    grid, plan = site.grid, site.scenario.field.map
    if plan is not None and grid.contains(position) and not grid.free.flat[grid.cell_at(position)]:
        from dkf_seek_ros.formats.floor_plan import nearest_free_centre, read_map

        position = nearest_free_centre(read_map(plan), grid, position) or position
    check_position(site, key, position)
    return position


def make_world(site: Site, seed: int) -> World:
    """Build the true field, with the robots at their starts."""
    return World(
        make_field(site, seed), site.routes, site.robots, start_positions(site, seed), site.scenario, seed
    )


def make_radio(site: Site, name: str, seed: int) -> Radio:
    """Build the simulated radio of the robot `name`."""
    return Radio(name, site.names, site.scenario.network, site.scenario.step_period, seed)


def make_scorer(site: Site) -> RegretScorer:
    """Build the regret scorer, with the scenario's separation and background."""
    background = site.scenario.field.background if site.learns_background else site.background
    return RegretScorer(site.separation, background)


def make_monitor(
    site: Site,
    world: World,
    seed: int,
    *,
    scorer: RegretScorer | None = None,
    frames: bool = True,
    record: Path | None = None,
) -> TrialMonitor:
    """Build a trial's monitor. It keeps maps for the player if `frames`, and a bag in the folder `record`."""
    steps = site.scenario.steps
    monitor = TrialMonitor(
        world,
        seed,
        scorer or make_scorer(site),
        (site.background, site.prior_std),
        {*range(0, steps, frame_stride(steps, site.grid.size)), steps - 1} if frames else (),
        None if record is None else make_recorder(site, record, seed),
    )
    monitor.notes += advice(site, world)
    return monitor


def make_recorder(site: Site, folder: Path, seed: int) -> BagWriter:
    """Build the writer of the recording in this output folder."""
    from dkf_seek_ros.formats.bags.writer import BagWriter  # its libraries may be missing

    scenario = site.scenario
    mark_incomplete(folder)
    about = {"name": scenario.origin.name, "scenario": scenario.origin.as_yaml({"seed": seed})}
    about["default_filter"] = "adaptive"
    about["zones"] = json.dumps(site.zones.as_geojson())
    files = folder / UNFINISHED, folder / RECORDING
    return BagWriter(*files, site.grid, scenario.frame, scenario.step_period, scenario.steps, about)


def make_fleet(
    site: Site, world: World, monitor: TrialMonitor, seed: int, scratch: Path, share_solves: bool = True
) -> Fleet:
    """Build the fleet. The folder `scratch` takes the checkpoints of robots that the scenario restarts."""
    # A user's estimator may depend on its robot, or resist being copied.
    can_share = share_solves and not is_plugin(site.scenario.filter.method)
    shared = make_belief(site, expects_late=not site.has_perfect_network) if can_share else None

    def start(name: str, life: int) -> tuple[Session, Radio]:
        session_id = simulated_session_id(name, life)
        seeker = make_seeker(site, name, session_id, seed, belief=None if life else shared)
        checkpoint = scratch / f"{name}.checkpoint" if name in site.restarted else None
        return Session(seeker, checkpoint, checkpoint and checkpoint.with_suffix(".orders")), make_radio(
            site, name, seed
        )

    return Fleet(world, monitor, start)


def as_result(site: Site, trials: list[Trial], complete: bool) -> Result:
    """Return the trials as a Result, with the scenario's settings."""
    origin, radii = site.scenario.origin, {robot.name: robot.sensor_radius for robot in site.robots}
    seed = {"seed": trials[0].seed} if trials else {}
    period, datum = site.scenario.step_period, site.scenario.field.datum
    is_survey = site.scenario.planner.policy == "survey"
    return Result(
        origin.name, origin.as_yaml(seed), period, radii, trials, complete, site.rate_unit, datum, is_survey,
        site.unit, site.leak_heights, site.scenario.mission.gas_limit,
    )  # fmt: skip
