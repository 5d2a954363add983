"""Notes on a scenario that runs, but probably not as its author meant."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.leaks.wind import WEAKEST
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.simulation.world import World


def advice(site: Site, world: World) -> list[str]:
    return _cut_off(world) + _no_leaks(site)


def _no_leaks(site: Site) -> list[str]:
    has_wind = any(robot.wind_noise is not None for robot in site.robots)
    is_windy = has_wind or math.hypot(*site.dynamics.wind(0)) >= WEAKEST
    if site.scenario.network.consensus == "average" and is_windy:
        return ["average consensus carries no evidence of leaks, so none is listed"]
    return []


def _cut_off(world: World) -> list[str]:
    """A coarse grid closes a floor plan's doors, which is easy to miss."""
    grid, routes = world.grid, world.routes
    if not grid.has_obstacles:
        return []
    reached = np.any(
        [np.isfinite(routes.distances(grid.cell_at(at))) for at in world.positions.values()], axis=0
    )
    share = 1 - reached.sum() / len(grid.free_cells)
    return [f"no robot can get to {share:.0%} of the free cells"] if share >= 0.05 else []
