"""The Gaussian plume: what a leak of unit rate adds to a reading, on average. docs/leaks.md derives it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.leaks.evidence import BinnedRows, Samples, heading

# Metres of sideways spread for each metre downwind. A light wind meanders, which adds MEANDER / speed.
STEADY, MEANDER = 0.2, 0.3
SIDEWAYS = math.hypot(STEADY, MEANDER / 2)  # at 2 m/s
UPWARDS = 0.09  # in neutral to slightly unstable air
CELL_SPREAD = 0.4  # cells: a leak is not at its cell's centre, nor a reading
MAX_FIRST_DEPTH = 0.8  # metres
CORE = 2.0  # spreads to each side, and up and down
# A plume that bends, or swings far, puts some of its gas well to the side.
STRAY_SHARE, STRAY_SPREAD = 0.1, 3.0


class GaussianPlume:
    """A leak `leak_height` metres above the ground. Rates are in the field's unit × m³/s."""

    def __init__(self, grid: Grid, flow: PotentialFlow, leak_height: float) -> None:
        self.grid, self._flow, self._leak_height = grid, flow, leak_height
        self._width = CELL_SPREAD * grid.resolution

    def shape(
        self, along: Floats, across: Floats, height: Floats | float, sideways: Floats | float = SIDEWAYS
    ) -> Floats:
        """At these metres from the leak, in a wind of 1 m/s."""
        downwind = np.maximum(along, 0) ** 2
        deep = min(self._width, MAX_FIRST_DEPTH) ** 2 + UPWARDS**2 * downwind
        grown, aside = sideways**2 * downwind, -0.5 * (across**2 + np.minimum(along, 0) ** 2)
        main, stray = self._width**2 + grown, self._width**2 + STRAY_SPREAD**2 * grown
        level = (1 - STRAY_SHARE) * _exp(aside / main) / np.sqrt(main) + STRAY_SHARE * _exp(
            aside / stray
        ) / np.sqrt(stray)
        mixed: Floats | float = 2.0  # with its reflection in the ground
        if self._leak_height or np.any(height):
            offsets = (height - self._leak_height, height + self._leak_height)
            mixed = sum(_exp(-0.5 * offset**2 / deep) for offset in offsets)
        return level * mixed / (math.tau * np.sqrt(deep))

    def offsets(self, rows: BinnedRows) -> Callable[[Floats], tuple[Floats, Floats]]:
        """From places [leak, xy] to each row's metres downwind and aside, as [leak, row]."""
        (x, y), centres = heading(rows.direction), self.grid.centres(rows.cell)
        along, across = np.array([x, y]), np.array([-y, x])
        ahead, aside = (np.einsum("ri,ir->r", self._local(centres), axis) for axis in (along, across))
        if self.grid.has_obstacles:
            aside = aside + np.einsum("ri,ir->r", self._flow.deflection[rows.cell], along)

        def of(places: Floats) -> tuple[Floats, Floats]:
            local = self._local(places)
            downwind, beside = ahead - local @ along, aside - local @ across
            if not self.grid.has_obstacles:
                return downwind, beside
            cells = self.grid.cells_at(places)
            is_apart = self.grid.rooms[cells, None] != self.grid.rooms[rows.cell]
            return np.where(is_apart, -1e9, downwind), beside - self._flow.deflection[cells] @ along

        return of

    def responses(self, samples: Samples) -> Callable[[Floats], Floats]:
        """From places [leak, xy] to what a unit rate there adds to each sample, as [leak, sample]."""
        offsets = self.offsets(samples)
        sideways = np.hypot(STEADY, MEANDER * samples.slowness)
        # From this far downwind on, the plume's core is deep enough to reach each sample.
        first_depth = min(self._width, MAX_FIRST_DEPTH)
        depth = np.abs(samples.height - self._leak_height) / CORE
        nearest = np.where(
            depth > first_depth, np.sqrt(np.abs(depth**2 - first_depth**2)) / UPWARDS, -self._width
        )

        def of(places: Floats) -> Floats:
            along, across = offsets(places)
            is_in_core = (along >= nearest) & (np.abs(across) <= CORE * (self._width + sideways * along))
            # The far fringe of some huge leak would explain any reading, so its core must have been met.
            was_met = is_in_core.any(axis=1, keepdims=True)
            return self.shape(along, across, samples.height, sideways) * samples.slowness * was_met

        return of

    def _local(self, places: Floats) -> Floats:
        return places - self.grid.origin


def _exp(exponents: Floats) -> Floats:
    """Never so small that its square is a denormal number, which is slow."""
    return np.exp(np.maximum(exponents, -150))
