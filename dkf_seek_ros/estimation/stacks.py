"""Batches fronts of like size: padded to one size and stacked, so that one NumPy call serves them all."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.estimation.dissection import Front

# A front with a boundary this long stands alone: its entries move faster as blocks than one by one.
LONG_BOUNDARY = 128
# The most boundary × boundary entries in a stack, so that it stays in the processor's cache.
STACK_ENTRIES = 60_000
# What the NumPy calls for one more stack cost, in the unit of `_cost`.
STACK_COST = 1_200_000


@dataclass(frozen=True)
class FrontStack:
    """Fronts of one level that are eliminated as a batch."""

    fronts: list[Front]

    @property
    def shape(self) -> tuple[int, int, int]:
        """The number of fronts, and the most cells and boundary cells that any has."""
        fronts = self.fronts
        return len(fronts), max(f.size for f in fronts), max(len(f.boundary) for f in fronts)

    @property
    def alone(self) -> bool:
        return len(self.fronts[0].boundary) >= LONG_BOUNDARY


def stack_fronts(fronts: list[Front]) -> list[FrontStack]:
    """Group the fronts into stacks, in an order in which they can be eliminated."""
    levels: dict[int, dict[tuple[int, int], list[Front]]] = defaultdict(lambda: defaultdict(list))
    for front in fronts:
        levels[front.level][front.size, len(front.boundary)].append(front)
    stacks = []
    for _, kinds in sorted(levels.items()):
        alike = [FrontStack(same) for _, same in sorted(kinds.items())]
        stacks += [FrontStack([front]) for stack in alike if stack.alone for front in stack.fronts]
        for stack in _merged([stack for stack in alike if not stack.alone]):
            stacks += _within_cache(stack)
    return stacks


def _cost(size: np.ndarray, width: np.ndarray) -> np.ndarray:
    """Estimate a front's time in floating-point operations, with the overhead of LAPACK and index maps."""
    return 4 * size * width**2 + 6 * size**2 * width + 400 * size**2 + 50 * width**2


def _merged(stacks: list[FrontStack]) -> list[FrontStack]:
    """Merge the pair that needs the least padding, as long as that costs less than it saves."""
    shapes = [stack.shape for stack in stacks]
    while len(stacks) > 1:
        count, size, width = np.array(shapes).T
        apart = count * _cost(size, width)
        padded = _cost(np.maximum.outer(size, size), np.maximum.outer(width, width))
        together = np.add.outer(count, count) * padded
        padding = together - np.add.outer(apart, apart)
        np.fill_diagonal(padding, STACK_COST)
        first, second = divmod(int(padding.argmin()), len(stacks))
        if padding[first, second] >= STACK_COST:
            break
        stacks[first] = FrontStack(stacks[first].fronts + stacks[second].fronts)
        shapes[first] = stacks[first].shape
        del stacks[second], shapes[second]
    return stacks


def _within_cache(stack: FrontStack) -> list[FrontStack]:
    """Split a stack into parts that fit the processor's cache."""
    count, _, width = stack.shape
    parts = max(1, math.ceil(count * width**2 / STACK_ENTRIES))
    fronts = sorted(stack.fronts, key=lambda front: front.start)
    return [FrontStack(fronts[count * i // parts : count * (i + 1) // parts]) for i in range(parts)]
