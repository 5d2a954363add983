"""The Gaussian plume: what a leak of unit rate adds to a reading, on average. docs/leaks.md derives it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.leaks.evidence import BinnedRows, Samples, heading

# Metres of sideways spread for each metre downwind. A light wind meanders, which adds MEANDER_SPEED / speed.
STEADY_SPREAD, MEANDER_SPEED = 0.2, 0.3
SIDEWAYS_SPREAD = math.hypot(STEADY_SPREAD, MEANDER_SPEED / 2)  # at 2 m/s
VERTICAL_SPREAD = 0.09  # in neutral to slightly unstable air
CELL_SPREAD = 0.4  # cells: a leak is not at its cell's centre, nor a reading
MAX_FIRST_DEPTH = 0.8  # metres
CORE_SIGMAS = 2.0  # the plume's core, to each side, and up and down
# A plume that bends, or swings far, puts some of its gas well to the side.
STRAY_SHARE, STRAY_SPREAD = 0.1, 3.0


class GaussianPlume:
    """The plume of a leak `leak_height` metres above the ground. Rates are in the field's unit × m³/s."""

    def __init__(self, grid: Grid, flow: PotentialFlow, leak_height: float) -> None:
        self.grid, self._flow, self._leak_height = grid, flow, leak_height
        self._width = CELL_SPREAD * grid.resolution

    def shape(
        self, along: Floats, across: Floats, height: Floats | float, spread: Floats | float = SIDEWAYS_SPREAD
    ) -> Floats:
        """Return the enhancement for a unit rate in a wind of 1 m/s, with reflection at the ground.

        `along` and `across` are metres downwind and crosswind of the leak, and `height` is metres above the
        ground. `spread` is the crosswind spread for each metre downwind.
        """
        downwind = np.maximum(along, 0) ** 2
        z_variance = min(self._width, MAX_FIRST_DEPTH) ** 2 + VERTICAL_SPREAD**2 * downwind
        grown, aside = spread**2 * downwind, -0.5 * (across**2 + np.minimum(along, 0) ** 2)
        main, stray = self._width**2 + grown, self._width**2 + STRAY_SPREAD**2 * grown
        crosswind = (1 - STRAY_SHARE) * _exp(aside / main) / np.sqrt(main)
        crosswind = crosswind + STRAY_SHARE * _exp(aside / stray) / np.sqrt(stray)
        vertical: Floats | float = 2.0  # with its reflection in the ground
        if self._leak_height or np.any(height):
            offsets = (height - self._leak_height, height + self._leak_height)
            vertical = sum(_exp(-0.5 * offset**2 / z_variance) for offset in offsets)
        return crosswind * vertical / (math.tau * np.sqrt(z_variance))

    def offsets(self, rows: BinnedRows) -> Callable[[Floats], tuple[Floats, Floats]]:
        """Return a function from positions [leak, xy] to metres downwind and crosswind, as [leak, row]."""
        (x, y), centres = heading(rows.direction), self.grid.centres(rows.cell)
        along, across = np.array([x, y]), np.array([-y, x])
        ahead, aside = (np.einsum("ri,ir->r", self._local(centres), axis) for axis in (along, across))
        if self.grid.has_obstacles:
            aside = aside + np.einsum("ri,ir->r", self._flow.deflection[rows.cell], along)

        def offsets_from(positions: Floats) -> tuple[Floats, Floats]:
            local = self._local(positions)
            downwind, beside = ahead - local @ along, aside - local @ across
            if not self.grid.has_obstacles:
                return downwind, beside
            cells = self.grid.cells_at(positions)
            is_apart = self.grid.rooms[cells, None] != self.grid.rooms[rows.cell]
            return np.where(is_apart, -1e9, downwind), beside - self._flow.deflection[cells] @ along

        return offsets_from

    def responses(self, samples: Samples) -> Callable[[Floats], Floats]:
        """Return a function from positions [leak, xy] to a unit rate's enhancements, as [leak, sample]."""
        offsets = self.offsets(samples)
        sideways = np.hypot(STEADY_SPREAD, MEANDER_SPEED * samples.slowness)
        # From this far downwind on, the plume's core is deep enough to reach each sample.
        first_depth = min(self._width, MAX_FIRST_DEPTH)
        depth = np.abs(samples.height - self._leak_height) / CORE_SIGMAS
        growth = np.sqrt(np.abs(depth**2 - first_depth**2))
        nearest = np.where(depth > first_depth, growth / VERTICAL_SPREAD, -self._width)

        def responses_to(positions: Floats) -> Floats:
            along, across = offsets(positions)
            half_width = CORE_SIGMAS * (self._width + sideways * along)
            is_in_core = (along >= nearest) & (np.abs(across) <= half_width)
            # The far fringe of some huge leak would explain any reading, so its core must have been met.
            was_met = is_in_core.any(axis=1, keepdims=True)
            return self.shape(along, across, samples.height, sideways) * samples.slowness * was_met

        return responses_to

    def _local(self, positions: Floats) -> Floats:
        return positions - self.grid.origin


def _exp(exponents: Floats) -> Floats:
    """Return exp, floored so that its square is never a denormal number, which is slow."""
    return np.exp(np.maximum(exponents, -150))
