"""Nested dissection of a grid: the order in which the sparse solver eliminates the cells.

Q links cells up to two steps apart, so a separator is two lines of cells. The lines run diagonally: such a
separator has √2 fewer cells per length than a straight one, and work grows as the cube of that number.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.common.arrays import Ints

LEAF_CELLS = 14
# A separator this short costs more in moving data than in arithmetic, so it joins its parent's front.
SHORT_SEPARATOR = 14

_STENCIL = [(up, across) for up in range(-2, 3) for across in range(-2, 3) if 0 < abs(up) + abs(across) <= 2]


@dataclass(frozen=True)
class Front:
    """A set of cells that are eliminated together, given by their ranks in the elimination order."""

    start: int
    size: int
    boundary: Ints  # the later cells that the elimination links to these, in rising order
    level: int  # in the elimination tree, 0 for a leaf; fronts of one level do not depend on each other


@dataclass(frozen=True)
class _Region:
    separator: Ints  # all of the cells, in a leaf
    parts: list[_Region]


def dissect(rows: int, columns: int) -> tuple[Ints, list[Front]]:
    """Return each cell's rank in the elimination order, and the fronts in rising order of rank."""
    row, column = np.divmod(np.arange(rows * columns), columns)
    regions = _children_first(_split(np.arange(rows * columns), np.stack([row + column, row - column])))
    order = np.concatenate([region.separator for region in regions])
    rank = np.argsort(order)

    padded = np.pad(rank.reshape(rows, columns), 2, constant_values=-1).ravel()
    padded_cells = ((row + 2) * (columns + 4) + column + 2)[order, None]
    offsets = np.array([up * (columns + 4) + across for up, across in _STENCIL])
    fronts: list[Front] = []
    orphans: list[Front] = []
    start = 0
    for region in regions:
        children = [orphans.pop() for _ in region.parts]
        stop = start + len(region.separator)
        neighbours = padded[padded_cells[start:stop] + offsets].ravel()
        linked = np.concatenate([neighbours, *(child.boundary for child in children)])
        level = max((child.level + 1 for child in children), default=0)
        fronts.append(Front(start, stop - start, np.unique(linked[linked >= stop]), level))
        orphans.append(fronts[-1])
        start = stop
    return rank, fronts


def _split(cells: Ints, diagonals: Ints) -> _Region:
    """Bisect the cells recursively, by diagonal separators across their longer extent."""
    if len(cells) <= LEAF_CELLS:
        return _Region(cells, [])
    across, along = diagonals[:, cells]
    if np.ptp(along) > np.ptp(across):
        across, along = along, across
    cut = (across.min() + across.max()) // 2
    below, above = across < cut, across > cut + 1
    on_cut = ~(below | above)
    # In this order, each side of a region is one run of ranks.
    separator = cells[on_cut][np.argsort(along[on_cut], kind="stable")]
    parts = []
    for side in (below, above):
        if side.any():
            part = _split(cells[side], diagonals)
            if part.parts and len(part.separator) <= SHORT_SEPARATOR:
                separator = np.concatenate([separator, part.separator])
                parts += part.parts
            else:
                parts.append(part)
    return _Region(separator, parts)


def _children_first(region: _Region) -> list[_Region]:
    return [below for part in region.parts for below in _children_first(part)] + [region]


def linked_cells(rows: int, columns: int) -> Ints:
    """Return each pair of cells that are at most two steps apart, once, as [2, pair]."""
    cells = np.arange(rows * columns).reshape(rows, columns)
    padded = np.pad(cells, 2, constant_values=-1)
    others = np.array([padded[2 + up :, 2 + across :][:rows, :columns] for up, across in _STENCIL])
    later = others > cells
    return np.stack([np.broadcast_to(cells, others.shape)[later], others[later]])
