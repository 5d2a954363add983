"""The measurement model, which the fit, the detection limit and the planner share.

A reading's expected enhancement is the sum of each leak's rate times its coupling, a Gaussian plume.
The physical constants of leaks/ are all here. docs/leaks.md has the equations.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.leaks.evidence import Samples, heading
from dkf_seek_ros.leaks.footprint import Footprint

# Metres of vertical spread for each metre downwind, by Pasquill class: Briggs (1973), open country.
# With no class stated, it is that of neutral to slightly unstable air.
VERTICAL_SPREADS = {"A": 0.20, "B": 0.12, "C": 0.08, "D": 0.06, "E": 0.03, "F": 0.016, None: 0.09}
MIN_WIND_SPEED = 0.5  # m/s; below this a plume has no direction: the US EPA's limit for Gaussian plumes
# Tuned on the METEC releases of 2022.
CROSSWIND_SPREAD = 0.2  # metres for each metre downwind, about a mean wind of a few seconds
MEANDER_SPEED = 0.3  # m/s; a light wind meanders, which adds this over its speed to that spread
STRAY_SHARE = 0.15  # of the gas, which spreads three times as fast, since plumes bend
STEADY_WIND_SPEED = 2.0  # m/s; a plume is a poor model in lighter air, so such readings weigh less
# Tuned on simulated surveys, walks and flights.
MAX_FIRST_DEPTH = 0.8  # metres of vertical spread at the leak itself
EDDY_SECONDS = 5.0  # a sensor that stands gives one independent reading in this time
PASS_SECONDS = 30.0  # for which a plume keeps to one course, so that the model errs alike
PAUSE_SECONDS = 60.0  # for which any leak may pause, though it has never been seen to
STEADY_SECONDS = 12.0  # for which a peak in still air must be read, since a plume's bumps come and go
CHANGE_SECONDS = 100.0  # in which the gas in a room may rise or fall by as much as it holds
FADING_SECONDS = 25.0  # in which a reading in still air gives way to a newer one at its place
VISIT_SECONDS = 60.0  # within which the readings of one test in still air must lie
RING_METRES = 0.9  # from a leak in a room, at which its gas has fallen steeply
GUST_SPEED = 0.05  # m/s; the air in a room wavers by about this
BURST_FACTOR = 16.0  # times the mean on a free plume's axis, which a burst may reach
MODEL_ERROR = 0.3  # the standard deviation of a rate's logarithm that no evidence removes
MAX_RANGE = 150.0  # metres beyond the area, within which a leak is looked for
SAME_LEAK_CELLS = 4.0  # leaks nearer to each other than this cannot be told apart


def ring_radius(grid: Grid) -> float:
    """Return the metres from a top in still air at which it is tested."""
    return max(RING_METRES, 3 * grid.resolution)


class Air(NamedTuple):
    """How a plume differs from the usual: factors on its two spreads, and the radians by which it veers."""

    deepening: Floats | float = 1.0
    widening: Floats | float = 1.0
    veer: Floats | float = 0.0


USUAL_AIR = Air()


class MeasurementModel:
    """Couples leaks between two `heights` in metres to readings. Rates are in the field's unit × m³/s."""

    def __init__(
        self, grid: Grid, flow: PotentialFlow, heights: tuple[float, float], stability: str | None = None
    ) -> None:
        self.grid, self.flow, self.heights = grid, flow, heights
        self.vertical_spread = VERTICAL_SPREADS[stability]
        # The standard deviation of the logarithm of that spread: two classes, or half of one.
        self.stability_error = 0.6 if stability is None else 0.2
        # A leak is not at its cell's centre, nor is a reading.
        self._width = 0.4 * grid.resolution
        self._depth = min(self._width, MAX_FIRST_DEPTH)
        self.anchor_reach = (
            2.01 * grid.resolution
        )  # metres from where it was confirmed, to which a leak may move
        self.footprint = lru_cache(maxsize=64)(self._footprint)

    def test_heights(self) -> list[float]:
        """Return the lowest, the middle and the highest leak height, without repeats."""
        return sorted({*self.heights, sum(self.heights) / 2})

    def air(self, normals: Floats) -> Air:
        """Turn [draw, 3] standard normal numbers into states of the air, each as a column."""
        deeper, wider, veer = normals.T[:, :, None]
        deepening = self.stability_error * deeper
        # Unstable air widens a plume too. The wind is measured at one place, and an anemometer may be askew.
        return Air(np.exp(deepening), np.exp(deepening / 2 + 0.4 * wider), 0.1 * veer)

    def plume(
        self,
        along: Floats,
        across: Floats,
        sensor_height: Floats | float,
        leak_height: Floats | float,
        slowness: Floats | float = 1 / STEADY_WIND_SPEED,
        air: Air = USUAL_AIR,
        width: float = 0.0,
    ) -> tuple[Floats, Floats]:
        """Return a unit rate's enhancement on the plume's axis, and the share of that at the sensor.

        `along` and `across` are metres downwind and crosswind of the leak, and `slowness` is in s/m.
        A source may have a `width` in metres.
        The ground reflects the gas, so the share can reach 2.
        """
        downwind = np.maximum(along, 0) ** 2
        grown = (CROSSWIND_SPREAD**2 + (MEANDER_SPEED * slowness) ** 2) * air.widening**2 * downwind
        first = max(self._width, width) ** 2
        main, stray = first + grown, first + 9 * grown
        aside = -0.5 * ((across - air.veer * along) ** 2 + np.minimum(along, 0) ** 2)
        share = (1 - STRAY_SHARE) * _exp(aside / main) + STRAY_SHARE * np.sqrt(main / stray) * _exp(
            aside / stray
        )
        vertical = self._depth**2 + (air.deepening * self.vertical_spread) ** 2 * downwind
        direct, reflected = (sensor_height - leak_height) ** 2, (sensor_height + leak_height) ** 2
        share *= _exp(-0.5 * direct / vertical) + _exp(-0.5 * reflected / vertical)
        return slowness / (math.tau * np.sqrt(main * vertical)), share

    def _footprint(
        self, sensor_height: float, leak_height: float, power: float, deepening: float
    ) -> Footprint:
        """Return the footprint of the share times a `power` of the axis's enhancement, at 1 m/s."""

        def kernel(along: Floats, across: Floats) -> Floats:
            axis, share = self.plume(along, across, sensor_height, leak_height, air=Air(deepening))
            return (axis * STEADY_WIND_SPEED) ** power * share ** max(1, power)

        return Footprint(self.grid, kernel)


class Couplings:
    """The model's couplings to one set of samples, which all have a wind."""

    def __init__(self, model: MeasurementModel, samples: Samples) -> None:
        self._model, self._samples, grid = model, samples, model.grid
        x, y = heading(samples.direction)
        self._along, self._across = np.array([x, y]), np.array([-y, x])
        local = (grid.centres(samples.cell) - grid.origin).T
        self._ahead, self._aside = (local * self._along).sum(axis=0), (local * self._across).sum(axis=0)
        if grid.has_obstacles:
            self._aside += (model.flow.deflection[samples.cell].T * self._along).sum(axis=0)
            rooms = grid.rooms.reshape(grid.shape)
            self._is_outdoors = np.isin(
                grid.rooms[samples.cell], [*rooms[[0, -1]].flat, *rooms[:, [0, -1]].flat]
            )

    def offsets(self, positions: Floats) -> tuple[Floats, Floats]:
        """Return the samples' metres downwind and crosswind of [leak, xy] positions, as [leak, sample]."""
        grid = self._model.grid
        local = positions - grid.origin
        along, across = self._ahead - local @ self._along, self._aside - local @ self._across
        if not grid.has_obstacles:
            return along, across
        cells = grid.cells_at(positions)
        is_inside = cells[:, None] >= 0
        is_joined = np.where(
            is_inside, grid.rooms[cells, None] == grid.rooms[self._samples.cell], self._is_outdoors
        )
        return np.where(is_joined, along, -1e9), across - is_inside * (
            self._model.flow.deflection[cells] @ self._along
        )

    def __call__(self, leaks: Floats, air: Air = USUAL_AIR, width: float = 0.0) -> Floats:
        """Return what a unit rate at each [x, y, height] row adds to each sample, as [leak, sample]."""
        if len(leaks) > 1 and len(leaks) * len(self._samples) > 2**19:  # in halves, to bound the memory
            halves = np.array_split(np.arange(len(leaks)), 2)
            columns = np.broadcast_arrays(*air, leaks[:, :1])[:3]
            return np.vstack([self(leaks[half], Air(*(c[half] for c in columns)), width) for half in halves])
        along, across = self.offsets(leaks[:, :2])
        samples, couplings = self._samples, np.zeros_like(along)
        reached = (along > -3 * max(self._model.grid.resolution, width)).any(axis=0)
        axis, share = self._model.plume(
            along[:, reached],
            across[:, reached],
            samples.height[reached],
            leaks[:, 2:],
            samples.slowness[reached],
            air,
            width,
        )
        # The far fringe of some huge leak would explain any reading, so its core must have been met.
        couplings[:, reached] = axis * share * (share > 0.1).any(axis=1, keepdims=True)
        return couplings


def _exp(exponents: Floats) -> Floats:
    """Return exp, floored so that products of it are never denormal numbers, which are slow."""
    return np.exp(np.maximum(exponents, -60))
