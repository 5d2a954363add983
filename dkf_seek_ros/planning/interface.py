"""What a planner or an estimator is given. docs/extending.md shows how to write one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Matrix


@dataclass(frozen=True)
class Setting:
    """Given once, when a robot starts."""

    name: str
    grid: Grid
    step_period: float
    prior_std: float
    separation: float
    distances: Callable[[int], Floats]  # metres from a cell to each cell, round obstacles
    random: np.random.Generator
    options: dict[str, Any]  # `planner.options` or `filter.options`


@dataclass(frozen=True)
class Peer:
    """A robot that is known to be alive."""

    name: str
    cell: int
    goal: int  # the cell that it chose in the round before
    max_speed: float


@dataclass(frozen=True)
class View:
    """Given in every round. The maps are flat, and count from the background."""

    round: int
    me: Peer
    robots: list[Peer]  # by name, this one included
    mean: Floats
    std: Floats
    score: Floats


class Planner(Protocol):
    """Picks one robot's goal in every round."""

    def choose(self, view: View) -> int:
        """The cell to go to."""


class Estimator(Protocol):
    """Turns the fleet's sums into flat maps, counted from the background in the field's unit."""

    def step(self, y: Floats, Y: Floats, A: Matrix | None) -> None: ...

    @property
    def mean(self) -> Floats: ...

    @property
    def variance(self) -> Floats: ...
