"""Evidence of leaks: weighted sums, binned by cell, wind direction and time.

It is neither transported nor discounted. Its time bins grow with their age instead, which bounds its size.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from operator import attrgetter
from typing import Any, ClassVar, TypeVar

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.consensus.channels import Channel
from dkf_seek_ros.consensus.messages import Evidence, Table

DIRECTIONS = 32
CALM = DIRECTIONS  # the direction of a wind that is too weak, or not known
TIME_BINS = 32
MIN_BIN_ROUNDS = 32
MAX_WEIGHT = 1e12
# What a robot can have measured, with room for rounding. In place of the time, a table holds the age.
LIMITS = {
    "time": (0, 2**40),
    "enhancement": (-1e110, 1e110),
    "noise": (1e-110, 1e110),
    "slowness": (0, 3),
    "height": (0, 1e110),
    "rise": (-3, 3),
    "clean": (0, 2),
}

AnyRows = TypeVar("AnyRows", bound="BinnedRows")


def direction_of(wind: tuple[float, float]) -> int:
    """Return the direction bin of a wind vector."""
    return round(math.atan2(wind[1], wind[0]) / math.tau * DIRECTIONS) % DIRECTIONS


def heading(direction: Any) -> tuple[Any, Any]:
    """Return the downwind unit vector of a direction bin, or of an array of them."""
    return np.cos(direction * math.tau / DIRECTIONS), np.sin(direction * math.tau / DIRECTIONS)


@dataclass(frozen=True)
class BinnedRows:
    """The means of each bin, oldest first. `weight` counts independent readings; `time` is a round."""

    cell: Ints
    direction: Ints
    weight: Floats
    time: Floats

    def __len__(self) -> int:
        return len(self.cell)

    def where(self: AnyRows, which: Any) -> AnyRows:
        """Return the rows that a mask or an index array selects."""
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))


@dataclass(frozen=True)
class Samples(BinnedRows):
    """The readings, with the conditions in which they were taken."""

    enhancement: Floats  # above the background, in the field's unit
    noise: Floats  # the sensor's standard deviation
    slowness: Floats  # one over the wind's speed, in s/m; in a calm 1, or 0 if no wind was known
    height: Floats  # of the sensor, in metres


@dataclass(frozen=True)
class Contrasts(BinnedRows):
    """The readings compared with those taken just upwind of them, at nearly the same time."""

    rise: Floats  # the logarithm of the reading over the highest upwind
    clean: Floats  # the share that found no gas


@dataclass(frozen=True)
class BinnedChannel(Channel):
    """The channel of one kind of rows on a grid of `cells` cells. A table's first value is the age."""

    kind: type[BinnedRows]
    cells: int

    @property
    def size(self) -> int:
        return TIME_BINS * (DIRECTIONS + 1) * self.cells

    @property
    def width(self) -> int:
        return len(fields(self.kind)) - 3

    def table(self, cells: Ints, direction: int, weight: float, age: float, *means: Floats | float) -> Table:
        """Return a table for ascending cells, with the means in the order of the kind's own fields."""
        columns = np.empty((len(cells), self.width + 1))
        for column, mean in enumerate((age, *means, 1.0)):
            columns[:, column] = weight * mean
        return Table(direction * self.cells + cells, columns)

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        # In one order on every robot, so that equal evidence gives equal sums to the last bit.
        pieces = sorted(evidence, key=attrgetter("round", "origin", "session", "sequence", "part"))
        return self.merged([(piece.round, piece.table(self.width)) for piece in pieces], round)

    def merged(self, tables: list[tuple[int, Table]], round: int) -> Table:
        """Return the sum of (round, table) pairs, in the time bins of `round`."""
        if not tables:
            return Table(np.zeros(0, dtype=int), np.zeros((0, self.width + 1)))
        keys = np.concatenate([table.keys for _, table in tables])
        columns = np.concatenate([table.columns for _, table in tables])
        waited = np.repeat([round - then for then, _ in tables], [len(table.keys) for _, table in tables])
        keys, columns, waited = (array[columns[:, -1] > 0] for array in (keys, columns, waited))
        columns[:, 0] += waited * columns[:, -1]
        keys_per_bin = self.size // TIME_BINS
        keys = _time_bin(columns[:, 0] / columns[:, -1], round) * keys_per_bin + keys % keys_per_bin
        distinct, slots = np.unique(keys, return_inverse=True)
        sums = [np.bincount(slots, column, len(distinct)) for column in columns.T]
        return Table(distinct, np.column_stack(sums).astype(float))

    def rows(self, table: Table, round: int) -> Any:
        """Return a table from `merged` as rows of means, oldest first."""
        weight = table.columns[:, -1]
        age, *means = table.columns[:, :-1].T / weight
        direction, cell = np.divmod(table.keys % (self.size // TIME_BINS), self.cells)
        order = np.argsort(-age.round(6), kind="stable")
        return self.kind(cell, direction, weight, round - age, *means).where(order)

    @cached_property
    def _limits(self) -> Floats:
        return np.array([LIMITS[field.name] for field in fields(self.kind)[3:]]).T

    def is_plausible(self, evidence: Evidence) -> bool:
        columns = evidence.table(self.width).columns
        weights, (low, high) = columns[:, -1:], self._limits
        in_range = (low * weights <= columns[:, :-1]) & (columns[:, :-1] <= high * weights)
        return bool(weights.max(initial=0) < MAX_WEIGHT and in_range.all())


class WindChannel(Channel):
    """The channel of a round's measured wind, for robots that have no anemometer. None of it is kept."""

    size: ClassVar[int] = 1
    width: ClassVar[int] = 2
    MAX_SPEED: ClassVar[float] = 100.0  # m/s

    def table(self, wind: tuple[float, float] | None) -> Table:
        columns = np.reshape([] if wind is None else [*wind, 1.0], (-1, 3))
        return Table(np.zeros(len(columns), dtype=int), columns)

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        return self.table(None)

    def is_plausible(self, evidence: Evidence) -> bool:
        return bool((np.abs(evidence.values) <= self.MAX_SPEED).all())


def _time_bin(age: np.ndarray, round: int) -> Ints:
    """Return the time bin of each age in rounds.

    The bins double in length, with two of each length. Rows that share a bin will share one ever after.
    """
    now = round // MIN_BIN_ROUNDS
    then = np.minimum((round - np.ceil(age - 0.5).astype(np.int64)) // MIN_BIN_ROUNDS, now)
    level = np.maximum(np.frexp(now - then)[1] - 1, 0)
    level -= (level > 0) & ((now >> level) - (then >> level) < 2)
    return np.minimum(2 * level + (now >> level) - (then >> level), TIME_BINS - 1)
