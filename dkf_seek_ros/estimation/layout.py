"""The sparse solver's symbolic analysis: where each number is stored, and the index maps between them.

All of it depends on the grid's shape alone, and is worked out once. There are three flat arrays:

- entries: the matrix. For each stack, its fronts' own blocks [front, cell, cell], and then their links
  [front, cell, boundary cell]. The entry (i, j) lies in the row of whichever cell is eliminated first.
- terms: what is summed into the entries. First the matrix's diagonal and its links, and then each stack's
  updates [front, boundary cell, boundary cell].
- slots: a vector, with one slot for each row of each stack, padding included.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import sparse

from dkf_seek_ros.common.arrays import Floats, Ints, Matrix
from dkf_seek_ros.estimation.dissection import Front, dissect, linked_cells
from dkf_seek_ros.estimation.stacks import FrontStack, stack_fronts


@dataclass(frozen=True)
class Block:
    """A rectangle of a lone front's boundary × boundary matrix, and where it lies among the entries."""

    within: tuple[slice, slice]
    rows: slice
    row_length: int
    columns: slice

    def view(self, entries: Floats) -> Floats:
        """Return this rectangle as a writable view of the entries."""
        return entries[self.rows].reshape(-1, self.row_length)[:, self.columns]


@dataclass(frozen=True)
class StackLayout:
    """Where one stack's numbers are stored. It is one stage of the elimination."""

    count: int
    size: int
    width: int
    leaves: bool
    entries: slice
    slots: slice
    updates: slice
    boundary: Ints  # the slot of each [front, boundary cell, 1]
    boundary_entries: Ints | None  # [front, boundary cell, boundary cell]; a lone front has `blocks` instead
    blocks: list[Block]  # the upper triangle only

    def split(self, entries: Floats) -> tuple[Floats, Floats]:
        """Split this stack's entries into its fronts' own blocks and their links."""
        count, size = self.count, self.size
        middle = count * size * size
        return entries[:middle].reshape(count, size, size), entries[middle:].reshape(count, size, self.width)


class Layout:
    """The storage layout of the factorisation for one shape of grid."""

    def __init__(self, rows: int, columns: int, dtype: type = float) -> None:
        self.dtype: np.dtype = np.dtype(dtype)
        rank, fronts = dissect(rows, columns)
        stacks = stack_fronts(fronts)
        indexer = _Indexer(fronts, stacks)
        self.slot: Ints = indexer.slot[rank]  # by cell
        self.links = linked_cells(rows, columns)
        self.slots, self.entries = indexer.first_slot[-1], indexer.first_entry[-1]

        first, second = np.sort(rank[self.links], axis=0)
        targets = [indexer.diagonal(), indexer.entry(first, second)]
        self.terms = self.slots + len(first)
        sources: list[Ints] = [np.arange(self.terms)]
        self.stages: list[StackLayout] = []
        for index, stack in enumerate(stacks):
            self.stages.append(stage := indexer.stage(index, stack, self.terms))
            self.terms = stage.updates.stop
            if stage.boundary_entries is not None:
                widths = np.array([len(front.boundary) for front in stack.fronts])
                real = np.arange(stage.width) < widths[:, None, None]
                upper = np.flatnonzero(real & ~np.tri(stage.width, k=-1, dtype=bool))
                targets.append(stage.boundary_entries.take(upper).astype(np.int32))
                sources.append((upper + stage.updates.start).astype(np.int32))
        # For each stage, the matrix of ones that sums the terms into its entries.
        self.assembly = _summing_matrices(targets, sources, indexer.first_entry, self.terms, dtype)


@lru_cache(maxsize=2)
def layout_of(rows: int, columns: int, dtype: type = float) -> Layout:
    """Return the layout for this shape, from a cache."""
    return Layout(rows, columns, dtype)


class _Indexer:
    """Finds slots and entries from the cells' ranks."""

    def __init__(self, fronts: list[Front], stacks: list[FrontStack]) -> None:
        self._start = np.repeat([front.start for front in fronts], [front.size for front in fronts])
        self._cells = cells = len(self._start)
        self._keys = np.concatenate([front.start * cells + front.boundary for front in fronts])
        self._first_key = np.searchsorted(self._keys, self._start * cells)
        self._shapes = [stack.shape for stack in stacks]
        self.slot, self._own_row, self._link_row, self._size, self._width = np.zeros((5, cells), np.intp)
        self.first_entry, self.first_slot = [0], [0]
        for stack, (count, size, width) in zip(stacks, self._shapes, strict=True):
            ranks = np.concatenate([front.start + np.arange(front.size) for front in stack.fronts])
            rows = np.concatenate([i * size + np.arange(front.size) for i, front in enumerate(stack.fronts)])
            self.slot[ranks] = self.first_slot[-1] + rows
            self._own_row[ranks] = self.first_entry[-1] + rows * size
            self._link_row[ranks] = self.first_entry[-1] + count * size**2 + rows * width
            self._size[ranks], self._width[ranks] = size, width
            self.first_entry.append(self.first_entry[-1] + count * size * (size + width))
            self.first_slot.append(self.first_slot[-1] + count * size)

    def entry(self, first: Ints, second: Ints) -> Ints:
        """Return the entries of pairs of ranks, where first ≤ second."""
        start = self._start[first]
        link = np.searchsorted(self._keys, start * self._cells + second) - self._first_key[first]
        own = self._start[second] == start
        return np.where(own, self._own_row[first] + second - start, self._link_row[first] + link)

    def diagonal(self) -> Ints:
        """Return the diagonal entry of each slot."""
        found = []
        for first, (count, size, _) in zip(self.first_entry, self._shapes, strict=False):
            rows = np.arange(count * size)
            found.append(first + rows * size + rows % size)
        return np.concatenate(found)

    def stage(self, index: int, stack: FrontStack, first_term: int) -> StackLayout:
        """Return the layout of a stack whose updates start at `first_term`."""
        count, size, width = self._shapes[index]
        # The padding repeats a real cell. Its links are zero, so what it reads or adds counts for nothing.
        ranks = np.empty((count, width, 1), dtype=np.intp)
        for row, front in zip(ranks[:, :, 0], stack.fronts, strict=True):
            row[:] = front.boundary[-1:]
            row[: len(front.boundary)] = front.boundary
        across = ranks.transpose(0, 2, 1)
        entries = None if stack.alone else self.entry(np.minimum(ranks, across), np.maximum(ranks, across))
        return StackLayout(
            count,
            size,
            width,
            leaves=stack.fronts[0].level == 0,
            entries=slice(*self.first_entry[index : index + 2]),
            slots=slice(*self.first_slot[index : index + 2]),
            updates=slice(first_term, first_term + (0 if stack.alone else count * width**2)),
            boundary=self.slot[ranks],
            boundary_entries=entries,
            blocks=self._blocks(ranks.ravel()) if stack.alone else [],
        )

    def _blocks(self, ranks: Ints) -> list[Block]:
        """Return a boundary's rectangles of entries: one for each pair of its few runs of ranks."""
        breaks = np.flatnonzero((np.diff(ranks) != 1) | (np.diff(self._start[ranks]) != 0)) + 1
        runs = [slice(*ends) for ends in pairwise([0, *breaks.tolist(), len(ranks)])]
        blocks = []
        for index, down in enumerate(runs):
            first = ranks[down.start]
            seconds = ranks[[run.start for run in runs[index:]]]
            for across, second, corner in zip(runs[index:], seconds, self.entry(first, seconds), strict=True):
                own = self._start[first] == self._start[second]
                row = int((self._own_row if own else self._link_row)[first])
                length = int((self._size if own else self._width)[first])
                rows = slice(row, row + length * (down.stop - down.start))
                columns = slice(int(corner) - row, int(corner) - row + across.stop - across.start)
                blocks.append(Block((down, across), rows, length, columns))
        return blocks


def _summing_matrices(
    targets: list[Ints], sources: list[Ints], edges: list[int], terms: int, dtype: type
) -> list[Matrix]:
    """Return each stage's assembly matrix. It empties `targets` and `sources` to save memory."""
    target, source = np.concatenate(targets, dtype=np.int32), np.concatenate(sources, dtype=np.int32)
    del targets[:], sources[:]
    stage = np.repeat(np.arange(len(edges) - 1, dtype=np.min_scalar_type(len(edges))), np.diff(edges))[target]
    counts = np.bincount(stage)
    groups = np.split(np.argsort(stage, kind="stable"), np.cumsum(counts)[:-1])
    ones = np.ones(counts.max(), dtype)
    return [
        sparse.coo_matrix((ones[: len(group)], (target[group] - start, source[group])), (stop - start, terms))
        for group, (start, stop) in zip(groups, pairwise(edges), strict=True)
    ]
