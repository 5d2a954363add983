"""Notes on a scenario that runs, but probably not as its author meant."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.leaks.wind import MIN_WIND_SPEED
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.simulation.world import World


def advice(site: Site, world: World) -> list[str]:
    """Return notes on cells that no robot can reach, and on settings that list no leaks."""
    return _unreachable_cells(world) + _no_leaks(site)


def _no_leaks(site: Site) -> list[str]:
    has_wind = any(robot.wind_noise is not None for robot in site.robots)
    is_windy = has_wind or math.hypot(*site.dynamics.wind(0)) >= MIN_WIND_SPEED
    if site.scenario.network.consensus == "average" and is_windy:
        return ["average consensus carries no evidence of leaks, so none is listed"]
    return []


def _unreachable_cells(world: World) -> list[str]:
    """Warn of unreachable free cells: a coarse grid closes a floor plan's doors, which is easy to miss."""
    grid, routes = world.grid, world.routes
    if not grid.has_obstacles:
        return []
    starts = [grid.cell_at(position) for position in world.positions.values()]
    reached = np.any([np.isfinite(routes.distances(cell)) for cell in starts], axis=0)
    share = 1 - reached.sum() / len(grid.free_cells)
    return [f"no robot can get to {share:.0%} of the free cells"] if share >= 0.05 else []
