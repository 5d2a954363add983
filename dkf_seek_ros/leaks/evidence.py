"""Evidence that lasts: sums for each cell, direction of the wind and span of time.

It neither moves nor fades. Its spans grow with their age instead, which bounds its size.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Ints
from dkf_seek_ros.consensus.channels import Channel
from dkf_seek_ros.consensus.messages import Evidence, Table

DIRECTIONS = 32
CALM = DIRECTIONS  # the direction of a wind that is too weak, or not known
SPANS = 32
SHORTEST_SPAN = 32  # rounds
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
    return round(math.atan2(wind[1], wind[0]) / math.tau * DIRECTIONS) % DIRECTIONS


def heading(direction: Any) -> tuple[Any, Any]:
    """The unit vector along which the air goes."""
    return np.cos(direction * math.tau / DIRECTIONS), np.sin(direction * math.tau / DIRECTIONS)


@dataclass(frozen=True)
class BinnedRows:
    """A table as means, the oldest first. `weight` counts independent readings, and `time` is a round."""

    cell: Ints
    direction: Ints
    weight: Floats
    time: Floats

    def __len__(self) -> int:
        return len(self.cell)

    def where(self: AnyRows, which: Any) -> AnyRows:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))


@dataclass(frozen=True)
class Samples(BinnedRows):
    """What was read."""

    enhancement: Floats  # above the background, in the field's unit
    noise: Floats  # the sensor's standard deviation
    slowness: Floats  # one over the wind's speed, in s/m; in a calm 1, or 0 if no wind was known
    height: Floats  # of the sensor, in metres


@dataclass(frozen=True)
class Contrasts(BinnedRows):
    """Readings beside those taken just upwind of them, at nearly the same time."""

    rise: Floats  # the logarithm of the reading over the highest upwind
    clean: Floats  # the share that found no gas


@dataclass(frozen=True)
class BinnedChannel(Channel):
    """The channel of one kind of rows on a grid of `cells` cells. A table's first value is the age."""

    kind: type[BinnedRows]
    cells: int

    @property
    def size(self) -> int:
        return SPANS * (DIRECTIONS + 1) * self.cells

    @property
    def width(self) -> int:
        return len(fields(self.kind)) - 3

    def table(self, cells: Ints, direction: int, weight: float, age: float, *means: Floats | float) -> Table:
        """Of rising cells, with the means in the order of the kind's own fields."""
        columns = np.empty((len(cells), self.width + 1))
        for column, mean in enumerate((age, *means, 1.0)):
            columns[:, column] = weight * mean
        return Table(direction * self.cells + cells, columns)

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        # In one order on every robot, so that equal evidence gives equal sums to the last bit.
        pieces = sorted(
            evidence, key=lambda one: (one.round, one.origin, one.session, one.sequence, one.part)
        )
        return self.merged([(piece.round, piece.table(self.width)) for piece in pieces], round)

    def merged(self, tables: list[tuple[int, Table]], round: int) -> Table:
        """Tables of various rounds as one of this round."""
        if not tables:
            return Table(np.zeros(0, dtype=int), np.zeros((0, self.width + 1)))
        keys = np.concatenate([table.keys for _, table in tables])
        columns = np.concatenate([table.columns for _, table in tables])
        waited = np.repeat([round - then for then, _ in tables], [len(table.keys) for _, table in tables])
        keys, columns, waited = (one[columns[:, -1] > 0] for one in (keys, columns, waited))
        columns[:, 0] += waited * columns[:, -1]
        places = self.size // SPANS
        keys = _span(columns[:, 0] / columns[:, -1], round) * places + keys % places
        distinct, slots = np.unique(keys, return_inverse=True)
        sums = [np.bincount(slots, column, len(distinct)) for column in columns.T]
        return Table(distinct, np.column_stack(sums).astype(float))

    def rows(self, table: Table, round: int) -> Any:
        """Of a table from `merged`."""
        weight = table.columns[:, -1]
        age, *means = table.columns[:, :-1].T / weight
        direction, cell = np.divmod(table.keys % (self.size // SPANS), self.cells)
        order = np.argsort(-age.round(6), kind="stable")
        return self.kind(cell, direction, weight, round - age, *means).where(order)

    @cached_property
    def _limits(self) -> Floats:
        return np.array([LIMITS[field.name] for field in fields(self.kind)[3:]]).T

    def is_plausible(self, evidence: Evidence) -> bool:
        columns = evidence.table(self.width).columns
        weights, (least, most) = columns[:, -1:], self._limits
        in_range = (least * weights <= columns[:, :-1]) & (columns[:, :-1] <= most * weights)
        return bool(weights.max(initial=0) < MAX_WEIGHT and in_range.all())


class WindChannel(Channel):
    """The channel of a round's measured wind, for robots that have no anemometer. None of it is kept."""

    size: ClassVar[int] = 1
    width: ClassVar[int] = 2
    FASTEST: ClassVar[float] = 100.0  # m/s

    def table(self, wind: tuple[float, float] | None) -> Table:
        columns = np.reshape([] if wind is None else [*wind, 1.0], (-1, 3))
        return Table(np.zeros(len(columns), dtype=int), columns)

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        return self.table(None)

    def is_plausible(self, evidence: Evidence) -> bool:
        return bool((np.abs(evidence.values) <= self.FASTEST).all())


def _span(age: np.ndarray, round: int) -> Ints:
    """Spans double in length, two of each. Rows that share one now will share one ever after."""
    now = round // SHORTEST_SPAN
    then = np.minimum((round - np.ceil(age - 0.5).astype(np.int64)) // SHORTEST_SPAN, now)
    level = np.maximum(np.frexp(now - then)[1] - 1, 0)
    level -= (level > 0) & ((now >> level) - (then >> level) < 2)
    return np.minimum(2 * level + (now >> level) - (then >> level), SPANS - 1)
