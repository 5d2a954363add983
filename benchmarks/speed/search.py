"""A search with the sparse filter and the real planner, timed part by part."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints, Matrix
from dkf_seek_ros.estimation import Internal, SmoothPrior, SparseFilter, Weighting
from dkf_seek_ros.planning.interface import Peer, View
from dkf_seek_ros.planning.navigation_map import NavigationMap
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.assembly import make_beta, make_planner, make_setting
from dkf_seek_ros.scenario.loading import load_site
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.simulation.assembly import make_world

SEED = 0


def site_of_size(columns: int, rows: int) -> Site:
    scenario = load_scenario(Path(__file__).with_name("scenario.yaml"), [f"field.size=[{columns}, {rows}]"])
    return load_site(scenario)


@contextmanager
def timed(seconds: list[float]) -> Iterator[None]:
    """Append the block's CPU seconds. Unlike wall time, they hardly depend on other work."""
    started = time.process_time()
    yield
    seconds.append(time.process_time() - started)


@dataclass(frozen=True)
class Round:
    """What the fleet read, and the truth that a filter should then predict."""

    cells: Ints
    values: Floats
    noise_variance: float
    y: Floats
    Y: Floats
    A: Matrix
    truth: Floats


class Search:
    """A simulated search, which keeps the CPU seconds of each part of each round."""

    def __init__(self, columns: int, rows: int, weighting: Weighting | None = None) -> None:
        self.site = site = site_of_size(columns, rows)
        self.prior = SmoothPrior(site.grid.free, site.prior_std, site.correlation_cells)
        self.seconds: dict[str, list[float]] = defaultdict(list)
        self._filter = SparseFilter(self.prior, weighting or Internal(site.gamma))
        self._world, self._beta = make_world(site, SEED), make_beta(site)
        self._planners = [
            make_planner(site, make_setting(site, name, SEED, None), NavigationMap(site.routes))
            for name in site.names
        ]

    def round_seconds(self) -> float:
        return float(np.median(np.sum(list(self.seconds.values()), axis=0)))

    def run(self, rounds: int) -> list[Round]:
        return [self._round() for _ in range(rounds)]

    def _round(self) -> Round:
        site, world, grid = self.site, self._world, self.site.grid
        readings = [world.read(name) for name in site.names]
        cells = grid.cells_at(np.concatenate([reading.points for reading in readings]))
        values = np.concatenate([reading.values for reading in readings])
        noise = site.robots[0].noise_variance
        y, Y = np.bincount(cells, values, grid.size) / noise, np.bincount(cells, minlength=grid.size) / noise
        A = site.dynamics.matrix(world.step)
        occupied = [grid.cell_at(world.positions[name]) for name in site.names]
        peers = [
            Peer(robot.name, at, at, robot.max_speed) for robot, at in zip(site.robots, occupied, strict=True)
        ]

        with timed(self.seconds["step"]):
            self._filter.step(y, Y, A)
        with timed(self.seconds["mean"]):
            mean = self._filter.mean
        with timed(self.seconds["variance"]):
            variance = self._filter.variance
        with timed(self.seconds["planner"]):
            std = np.sqrt(variance)
            score = mean + self._beta(world.step + 1) * std
            views = [View(world.step, peer, peers, mean, std, score) for peer in peers]
            goals = [self._planners[0].choose(views[0])]

        goals += [planner.choose(view) for planner, view in zip(self._planners[1:], views[1:], strict=True)]
        for name, goal in zip(site.names, goals, strict=True):
            world.drive(name, grid.centre(goal))
        world.advance()
        return Round(cells, values, noise, y, Y, A, world.truth.copy())
