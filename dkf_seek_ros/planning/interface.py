"""The interfaces of planners and estimators. docs/extending.md shows how to write a plug-in."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Matrix


@dataclass(frozen=True)
class Setting:
    """What a planner or an estimator is given once, when its robot starts."""

    name: str
    grid: Grid
    step_period: float  # seconds
    prior_std: float
    separation: float  # metres between goals
    distances: Callable[[int], Floats]  # metres from a cell to each cell, round obstacles
    random: np.random.Generator
    options: dict[str, Any]  # `planner.options` or `filter.options`


@dataclass(frozen=True)
class Peer:
    """A robot that is known to be alive, as a planner sees it."""

    name: str
    cell: int
    goal: int  # the cell that it chose in the round before
    max_speed: float  # m/s


@dataclass(frozen=True)
class View:
    """What a planner is given in every round. The maps are flat, and count from the background."""

    round: int
    me: Peer
    robots: list[Peer]  # by name, this one included
    mean: Floats
    std: Floats
    score: Floats


class Planner(Protocol):
    """Picks one robot's goal in every round."""

    def choose(self, view: View) -> int:
        """Return the number of the free cell to go to."""


class Estimator(Protocol):
    """Turns the fleet's sums into flat maps, counted from the background in the field's unit."""

    def step(self, y: Floats, Y: Floats, A: Matrix | None) -> None: ...

    @property
    def mean(self) -> Floats: ...

    @property
    def variance(self) -> Floats: ...
