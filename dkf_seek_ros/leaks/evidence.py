"""The channels of leak evidence: samples, contrasts, events and the wind."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats, Ints
from dkf_seek_ros.consensus.channels import Channel
from dkf_seek_ros.consensus.messages import Evidence, Table

CALM = 32  # the number of wind sectors, and the sector of a wind that is too weak or not known
GAS_SIGMAS = 4.0  # of the sensor, above which a reading holds gas


def direction_of(wind: tuple[float, float]) -> int:
    """Return the sector of a wind vector."""
    return round(math.atan2(wind[1], wind[0]) / math.tau * CALM) % CALM


def heading(direction: Any) -> tuple[Any, Any]:
    """Return the downwind unit vector of a sector, or of an array of them."""
    return np.cos(direction * math.tau / CALM), np.sin(direction * math.tau / CALM)


@dataclass(frozen=True)
class Samples:
    """The means of each bin of readings, oldest first."""

    cell: Ints
    direction: Ints  # the wind's sector
    weight: Floats  # how many independent readings the bin holds
    time: Floats  # a round
    enhancement: Floats  # above the background, in the field's unit
    noise: Floats  # the sensor's standard deviation
    slowness: Floats  # one over the wind's speed, in s/m; in a calm 1, or 0 if no wind was known
    height: Floats  # of the sensor, in metres

    def __len__(self) -> int:
        return len(self.cell)

    def where(self, which: Any) -> Samples:
        """Return the rows that a mask or an index array selects."""
        return Samples(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def has_gas(self) -> Bools:
        return self.enhancement > GAS_SIGMAS * self.noise


def weighted_table(keys: Ints, weight: float, *means: Floats | float) -> Table:
    """Return a table of ascending keys, whose values are these means times the weight."""
    columns = np.empty((len(keys), len(means) + 1))
    for column, mean in enumerate((*means, 1.0)):
        columns[:, column] = weight * mean
    return Table(keys, columns)


def _has_means_within(evidence: Evidence, *limits: tuple[float, float]) -> bool:
    columns, (low, high) = evidence.table(len(limits)).columns, np.transpose(limits)
    values, weights = columns[:, :-1], columns[:, -1:]
    return bool(
        weights.max(initial=0) < 1e12 and ((low * weights <= values) & (values <= high * weights)).all()
    )


@dataclass(frozen=True)
class SampleChannel(Channel):
    """Sums readings by cell, wind sector, height, span of time, and whether they hold gas.

    Nothing fades. The spans grow with their age instead, which bounds the size. Since gas and clean air
    never share a bin, a leak's start and end outlast that. The values are an age in rounds, and then the
    last four fields of `Samples`.
    """

    cells: int
    width: ClassVar[int] = 5

    @property
    def size(self) -> int:
        return 2 * math.prod(self._bins()) * (CALM + 1) * self.cells

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        # In one order on every robot, so that equal evidence gives equal sums to the last bit.
        pieces = sorted(evidence, key=attrgetter("round", "origin", "session", "sequence", "part"))
        return self.merged([(piece.round, piece.table(self.width)) for piece in pieces], round)

    def merged(self, tables: list[tuple[int, Table]], round: int) -> Table:
        """Return the sum of (round, table) pairs, in the bins of `round`."""
        if not tables:
            return weighted_table(np.zeros(0, dtype=int), 0, *[0] * self.width)
        keys = np.concatenate([table.keys for _, table in tables])
        columns = np.concatenate([table.columns for _, table in tables])
        waited = np.repeat([round - then for then, _ in tables], [len(table.keys) for _, table in tables])
        keys, columns, waited = (array[columns[:, -1] > 0] for array in (keys, columns, waited))
        columns[:, 0] += waited * columns[:, -1]
        (spans, layers), places = self._bins(), (CALM + 1) * self.cells
        age, enhancement, noise, _, height = columns[:, :-1].T / columns[:, -1]
        # Layers thicken with height, as plumes do, and reach 100 m.
        layer = np.minimum(np.log1p(height / 3) * layers / 3.5, layers - 1).astype(int)
        bins = 2 * (layers * np.minimum(_span(age, round), spans - 1) + layer) + (
            enhancement > GAS_SIGMAS * noise
        )
        distinct, slots = np.unique(bins * places + keys % places, return_inverse=True)
        sums = [np.bincount(slots, column, len(distinct)) for column in columns.T]
        return Table(distinct, np.column_stack(sums).astype(float))

    def samples(self, tables: list[tuple[int, Table]]) -> Samples:
        """Return the rows of (round, table) pairs as means, oldest first."""
        tables = tables or [(0, self.merged([], 0))]
        keys = np.concatenate([table.keys for _, table in tables])
        columns = np.concatenate([table.columns for _, table in tables])
        age, *means = columns[:, :-1].T / columns[:, -1]
        time = np.repeat([then for then, _ in tables], [len(table.keys) for _, table in tables]) - age.round(
            6
        )
        direction, cell = np.divmod(keys % ((CALM + 1) * self.cells), self.cells)
        return Samples(cell, direction, columns[:, -1], time, *means).where(np.argsort(time, kind="stable"))

    def is_plausible(self, evidence: Evidence) -> bool:
        return _has_means_within(evidence, (0, 2**40), (-1e110, 1e110), (1e-110, 1e110), (0, 3), (0, 1e110))

    def _bins(self) -> tuple[int, int]:
        """Return how many spans and layers there are. A huge grid has fewer, since a key has 32 bits."""
        room = 2**31 // ((CALM + 1) * self.cells)
        return min(room, 64), min(max(room // 64, 1), 16)


@dataclass(frozen=True)
class ContrastChannel(Channel):
    """Carries each reading's contrast with the air upwind, by sector and cell. Summaries omit it.

    The values are an age in rounds, the logarithm of the ratio, and 1 for clean air.
    """

    cells: int
    width: ClassVar[int] = 3

    @property
    def size(self) -> int:
        return 32 * (CALM + 1) * self.cells  # checkpoints of format 2 hold them in 32 spans of time

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        return weighted_table(np.zeros(0, dtype=int), 0, 0, 0, 0)

    def is_plausible(self, evidence: Evidence) -> bool:
        return _has_means_within(evidence, (0, 2**40), (-3, 3), (0, 2))


@dataclass(frozen=True)
class EventChannel(Channel):
    """Keeps every confirmation and every end of a leak for good, by a serial number and the cell.

    The values are the round of the verdict, the round in which gas was first or last seen, 1 for a
    confirmation, and 1 in still air.
    """

    cells: int
    width: ClassVar[int] = 4
    SERIALS: ClassVar[int] = 256

    @property
    def size(self) -> int:
        return self.SERIALS * self.cells

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        rows: dict[int, Floats] = {}
        for piece in sorted(evidence, key=attrgetter("round", "sequence")):
            rows.update(zip(piece.keys.tolist(), piece.table(self.width).columns, strict=True))
        keys = sorted(rows)
        return Table(np.array(keys, dtype=int), np.reshape([rows[key] for key in keys], (-1, self.width + 1)))

    def is_plausible(self, evidence: Evidence) -> bool:
        times, flag = (-(2**62), 2**62), (0, 1)
        return bool((evidence.weights == 1).all()) and _has_means_within(evidence, times, times, flag, flag)


class WindChannel(Channel):
    """The channel of a round's measured wind, for robots that have no anemometer. Summaries omit it."""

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


def _span(age: Floats, round: int) -> Ints:
    """Return the span of time for each age in rounds.

    The shortest spans last 32 rounds. They double in length, with about four of each length.
    Rows that share a span will share one ever after.
    """
    now = round // 32
    then = np.minimum((round - np.ceil(age - 0.5).astype(np.int64)) // 32, now)
    level = np.maximum(np.frexp(now - then)[1] - 2, 0)
    level -= (level > 0) & ((now >> level) - (then >> level) < 4)
    level -= (level > 0) & ((now >> level) - (then >> level) < 4)
    return 4 * level + (now >> level) - (then >> level)
