"""Sorts the tops of a gas map: those of confirmed leaks, those in their gas, and those that are new."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import ndimage

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools
from dkf_seek_ros.leaks.airflow import Airflow
from dkf_seek_ros.leaks.evidence import CALM, GAS_SIGMAS, Samples
from dkf_seek_ros.leaks.model import SAME_LEAK_CELLS, ring_radius
from dkf_seek_ros.leaks.still_air.gas_map import GasMap
from dkf_seek_ros.leaks.still_air.ring import CORE
from dkf_seek_ros.leaks.tracks import Track

# Shares of a top's level, to which the gas must dip between it and a higher one. Tuned on simulated rooms.
BODY_SHARE = 0.1  # for it to have a body of its own
APART_SHARE = 0.3  # for it to be confirmed inside another's body
PROMINENT_SHARE = 0.5  # for it to be worth a visit there
SUMMIT_SHARE = 0.7  # for it to count with no steep side
SEARCHED_SHARE = 0.9  # of the ground, after which the highest top may lean on a wall


def same_leak_metres(grid: Grid) -> float:
    """Return the distance within which two tops are one leak."""
    return max(SAME_LEAK_CELLS * grid.resolution, 1.7 * ring_radius(grid))


def is_calm_at(grid: Grid, samples: Samples, cell: int) -> bool:
    """Return whether most of the readings round the cell were taken in a calm."""
    near = samples.where(np.isin(samples.cell, grid.disk(cell, same_leak_metres(grid))))
    return bool(near.weight @ (near.direction == CALM) > near.weight.sum() / 2)


class Tops:
    """The tops of a map of the calm `samples`, beside the `tracks` that were confirmed in still air."""

    def __init__(self, gas: GasMap, samples: Samples, airflow: Airflow | None, tracks: list[Track]) -> None:
        self.gas, self.airflow, self._grid, self._samples = gas, airflow, gas.grid, samples
        self.tracks = [track for track in tracks if self._had_gas(track) and not self._is_bump(track, tracks)]
        self.withdrawn = [track for track in tracks if track not in self.tracks]

    @cached_property
    def new(self) -> list[int]:
        """The tops in a calm that are no open track's, the highest first."""
        known, apart = [track.cell for track in self.tracks if track.is_open], same_leak_metres(self._grid)
        tops = (top for top in self.gas.tops if all(self.gas.way(cell, top) >= apart for cell in known))
        is_all_calm = len(self._samples) == len(self.gas.samples)
        return [top for top in tops if is_all_calm or is_calm_at(self._grid, self._samples, top)]

    @cached_property
    def explained(self) -> Bools:
        """The cells whose gas a confirmed leak accounts for: its body, and what lies downwind."""
        gas, explained = self.gas, np.zeros(self._grid.size, dtype=bool)
        for track in self.tracks:
            if not track.is_open:
                is_near = gas.routes.distances(track.cell) < 2 * same_leak_metres(self._grid)
                explained |= is_near & (gas.time <= track.events[-1].time)
                continue
            level = gas.level[gas.highest_near(track.cell)]
            is_faint = gas.filled < BODY_SHARE * level
            reached = gas.body(track.cell, BODY_SHARE / 2) | (gas.body(track.cell, 0.0) & is_faint)
            if self.airflow is not None:
                cells = self.airflow.trace(gas.cells[reached[gas.cells]], 4 * gas.radius)[1]
                reached[cells] |= is_faint[cells]
            explained |= reached & (gas.filled <= level)
        return explained

    def has_own_body(self, top: int) -> bool:
        """Return whether neither a higher top nor a confirmed leak accounts for this one."""
        return not self.explained[top] and self.gas.crowns(top, BODY_SHARE)

    def stands_free(self, top: int) -> bool:
        """Return whether a top counts without a steep side: no wall heaps it up, or no leak could feed it."""
        gas, grid = self.gas, self._grid
        if top == gas.tops[0] and gas.searched[grid.rooms == grid.rooms[top]].mean() > SEARCHED_SHARE:
            return True
        summit = ndimage.binary_dilation(gas.body(top, SUMMIT_SHARE).reshape(grid.shape))
        return not (summit & ~grid.free).any() and gas.crowns(top, SUMMIT_SHARE)

    def core(self, track: Track) -> Samples:
        """Return the samples at a track's place."""
        samples = self.gas.samples
        return samples.where(np.isin(samples.cell, self._grid.disk(track.cell, CORE * self.gas.radius)))

    def _had_gas(self, track: Track) -> bool:
        """Return whether readings still bear a track out. Those that confirmed it may be retracted."""
        core = self.core(track)
        return bool(core.weight @ (core.enhancement > GAS_SIGMAS * core.noise) >= 2)

    def _is_bump(self, track: Track, tracks: list[Track]) -> bool:
        """Return whether a track is a mere shoulder of a higher one, or a bump in the gas of a far higher."""
        gas, others = self.gas, [other for other in tracks if other.is_open and other is not track]
        if not (track.is_open and others):
            return False
        summit, level = gas.body(track.cell, PROMINENT_SHARE), gas.level[gas.highest_near(track.cell)]
        for other in (other for other in others if summit[other.cell]):
            share = 1.0 if gas.way(other.cell, track.cell) < 3 * gas.radius else APART_SHARE
            if level < share * gas.level[gas.highest_near(other.cell)]:
                return True
        return False
