"""Planners that ignore the estimate, to compare against."""

from __future__ import annotations

import math

import numpy as np

from dkf_seek_ros.common.arrays import Ints
from dkf_seek_ros.planning.interface import Setting, View


class RandomWalk:
    """Goes to a random cell within one round's reach."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting

    def choose(self, view: View) -> int:
        setting, me = self._setting, view.me
        reach = me.max_speed * setting.step_period
        if reach < setting.grid.resolution and me.goal != me.cell:
            return me.goal
        distances = setting.distances(me.cell)
        near = np.isfinite(distances) & (distances <= max(reach, 1.5 * setting.grid.resolution))
        return int(setting.random.choice(np.flatnonzero(near)))


class Lawnmower:
    """Sweeps its own band of the area to and fro, in lanes as wide as its sensing disk."""

    def __init__(self, setting: Setting, sensor_radius: float, band: int, bands: int) -> None:
        self._setting = setting
        self._lane = 2 * int(sensor_radius / setting.grid.resolution + 1e-9) + 1
        self._band, self._bands = band, bands
        self._tour: Ints | None = None
        self._next = 0

    def choose(self, view: View) -> int:
        me, setting = view.me, self._setting
        if self._tour is None:
            self._tour = self._plan(me.cell)
            self._next = int(setting.distances(me.cell)[self._tour].argmin())
        if me.cell == self._tour[self._next]:
            reach = me.max_speed * setting.step_period / setting.grid.resolution
            stride = self._lane if math.isinf(reach) else min(max(1, int(reach + 0.5)), self._lane)
            self._next = (self._next + stride) % len(self._tour)
        # A cell that has been found blocked is left out.
        self._next += int(np.isfinite(setting.distances(me.cell)[np.roll(self._tour, -self._next)]).argmax())
        self._next %= len(self._tour)
        return int(self._tour[self._next])

    def _plan(self, start: int) -> Ints:
        """Return the reachable cells of a boustrophedon path over this robot's band, there and back."""
        rows, columns = self._setting.grid.shape
        low = rows * self._band // self._bands
        high = max(low + 1, rows * (self._band + 1) // self._bands)
        lanes = math.ceil((high - low) / self._lane)
        starts = [int(low + (lane + 0.5) * (high - low) / lanes) * columns for lane in range(lanes)]
        along = np.arange(columns)
        cells = np.concatenate([first + along[:: -1 if lane % 2 else 1] for lane, first in enumerate(starts)])
        reachable = np.isfinite(self._setting.distances(start))
        cells = cells[reachable[cells]] if reachable[cells].any() else np.flatnonzero(reachable)
        return np.concatenate([cells, cells[-2:0:-1]])
