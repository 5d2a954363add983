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
from dkf_seek_ros.leaks.still_air.ring import CORE, Ring
from dkf_seek_ros.leaks.tracks import Track

# Shares of a top's level, to which the gas must dip between it and a higher one. Tuned on simulated rooms.
BODY_SHARE = 0.1  # for it to have a body of its own
APART_SHARE = 0.3  # for it to be confirmed inside another's body
PROMINENT_SHARE = 0.5  # for it to be worth a visit there
SUMMIT_SHARE = 0.7  # for it to count with no steep side
FED_SHARE = 0.6  # of the level that feeds a top, below which it is no leak of its own
STRONG_SHARE = 0.25  # of the highest level, which gas seldom regains once it has thinned out
SEARCHED_SHARE = 0.9  # of the ground, after which a top that nothing could feed may lean on a wall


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

    def stands_out(self, top: int) -> bool:
        """Return whether a top is too high, and too far apart, to be put down to another leak's gas."""
        gas = self.gas
        return bool(gas.level[top] >= STRONG_SHARE * gas.level.max()) and gas.crowns(top, APART_SHARE)

    def stands_free(self, top: int) -> bool:
        """Return whether a top counts without a steep side: no wall heaps it up, or no leak could feed it."""
        gas, grid = self.gas, self._grid
        is_unfed = gas.level[top] >= FED_SHARE * gas.level.max() and gas.crowns(top, BODY_SHARE)
        if is_unfed and gas.searched[grid.rooms == grid.rooms[top]].mean() > SEARCHED_SHARE:
            return True
        summit = ndimage.binary_dilation(gas.body(top, SUMMIT_SHARE).reshape(grid.shape))
        return not (summit & ~grid.free).any() and gas.crowns(top, SUMMIT_SHARE)

    def core(self, track: Track) -> Samples:
        """Return the samples at a track's place."""
        samples = self.gas.samples
        return samples.where(np.isin(samples.cell, self._grid.disk(track.cell, CORE * self.gas.radius)))

    def ring(self, track: Track) -> Ring:
        """Return the ring round a track, with the readings of the last minutes."""
        cells = self.core(track).cell
        nearest = cells[np.argmin([self._grid.cells_apart(cell, track.cell) for cell in cells.tolist()])]
        return Ring(self.gas, int(nearest), None, laps=2, level=self.gas.level[cells].max())

    def _had_gas(self, track: Track) -> bool:
        """Return whether readings still bear a track out. Those that confirmed it may be retracted."""
        core = self.core(track)
        return bool(core.weight @ (core.enhancement > GAS_SIGMAS * core.noise) >= 2)

    def _is_bump(self, track: Track, tracks: list[Track]) -> bool:
        """Return whether a track is a shoulder of a higher one, or lies in gas that comes from far higher."""
        gas = self.gas
        if not track.is_open:
            return False
        top, summit = gas.highest_near(track.cell), gas.body(track.cell, PROMINENT_SHARE)
        level, others = gas.level[top], [other for other in tracks if other.is_open and other is not track]
        rivals = {other.cell: gas.level[gas.highest_near(other.cell)] for other in others}
        for cell, rival in rivals.items():
            if level < rival and summit[cell] and gas.way(cell, track.cell) < 3 * gas.radius:
                return True
        if level == gas.level.max():
            return False
        if level < BODY_SHARE * gas.feeds(top, APART_SHARE):
            return True
        ring = self.ring(track)
        if ring.may_be_sharp:
            return False
        # A plume that has passed over the sensors comes down as a broad, faint patch.
        is_faint = level < BODY_SHARE * max(rivals.values(), default=0)
        return bool(is_faint or (not ring.is_smooth and level < FED_SHARE * gas.feeds(top, BODY_SHARE)))
