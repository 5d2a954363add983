"""How much of a real floor plan stays open to the robots, as the cells grow."""

from __future__ import annotations

import numpy as np

from benchmarks.data.fetching import DATA
from benchmarks.lab import Lab
from benchmarks.pages import table
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.formats.floor_plan import free_cells_on, read_map

CELLS = (0.25, 0.5, 1.0)  # metres


def floor_plans(_lab: Lab) -> str:
    """Tabulate the share of each map's largest connected free area that remains, by cell size."""
    rows = []
    for name in ("warehouse", "depot", "tb3_sandbox"):
        plan, shares = read_map(DATA / "nav2_maps" / f"{name}.yaml"), []
        for cell in CELLS:
            shape = np.ceil(np.array(plan.shape) * plan.resolution / cell).astype(int)
            free = free_cells_on(plan, Grid.open(*shape, cell, plan.origin))
            shares.append(_largest_room(Grid(free, cell)) / _largest_room(plan))
        rows.append([f"`{name}`", *(f"{100 * share:.0f} %" for share in shares)])
    return table(["Map", *(f"{cell:g} m cells" for cell in CELLS)], rows)


def _largest_room(grid: Grid) -> float:
    """Return the area of the largest connected set of free cells, in m²."""
    return np.bincount(grid.rooms)[1:].max(initial=0) * grid.resolution**2
