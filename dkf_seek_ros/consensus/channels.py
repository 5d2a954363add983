"""The interface through which consensus adds up evidence, without knowing what it means."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from dkf_seek_ros.consensus.messages import Evidence, Table

NEGLIGIBLE = 1e-13  # of the greatest weight in a table


class MergeResult(NamedTuple):
    """The result of merging a neighbour's summary of a session with the part that was held already."""

    total: Table
    gain: Table  # what was not held before
    is_as_offered: bool  # whether the total equals the neighbour's summary


class Channel(Protocol):
    """One kind of evidence: weighted sums under keys below `size`, with `width` values for each key."""

    layers: ClassVar[int] = 1  # a summary may have this many times the keys
    is_revocable: ClassVar[bool] = True  # it is taken back with a faulty sensor's readings

    @property
    def size(self) -> int: ...

    @property
    def width(self) -> int: ...

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        """Return the sum as of `round`. It must not depend on how the pieces were grouped."""

    def is_plausible(self, evidence: Evidence) -> bool:
        """Return whether a sensor could have given these finite numbers."""

    def merge(self, held: Table, offered: Table) -> MergeResult:
        """Take the row of greater weight for each key. An offer lacks some of ours if it gave up a gap."""
        keys = np.union1d(held.keys, offered.keys)
        ours, theirs = held.spread(keys), offered.spread(keys)
        gain = theirs - ours
        rounding = 10 * NEGLIGIBLE * max(theirs[:, -1].max(initial=0), ours[:, -1].max(initial=0))
        lacks_some, is_new = bool((gain[:, -1] < -rounding).any()), gain[:, -1] > rounding
        gain[~is_new] = 0
        return MergeResult(Table(keys, ours + gain), Table(keys, gain).where(is_new), not lacks_some)


@dataclass(frozen=True)
class FleetConfig:
    """The settings that all robots of a fleet must share."""

    checksum: int  # of the site; packets with another are dropped
    cells: int  # in the grid
    channels: Sequence[Channel]  # a piece's `channel` is an index into this
    kept_rounds: int = 32  # readings this young are never summed up with others

    def totals(self, evidence: Sequence[Evidence], round: int) -> list[Table]:
        """Return the sum of the evidence as of `round`, as a table for each channel."""
        return [channel.total(of_channel(i, evidence), round) for i, channel in enumerate(self.channels)]


def of_channel(index: int, evidence: Iterable[Evidence]) -> list[Evidence]:
    """Return the pieces of evidence that belong to this channel."""
    return [piece for piece in evidence if piece.channel == index]
