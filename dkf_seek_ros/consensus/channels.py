"""What consensus is told about the evidence that it carries: how it adds up, and no more."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from dkf_seek_ros.consensus.messages import Evidence, Table

NEGLIGIBLE = 1e-13  # of the greatest weight in a table


class MergeResult(NamedTuple):
    """What comes of a neighbour's summary of a session, of which some was held already."""

    total: Table
    gain: Table
    is_as_offered: bool


class Channel(Protocol):
    """One kind of evidence: weighted sums under keys below `size`, with `width` values for each key."""

    layers: ClassVar[int] = 1  # a summary may have this many times the keys

    @property
    def size(self) -> int: ...

    @property
    def width(self) -> int: ...

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        """The sum as it stands in `round`, which must not depend on how the pieces were grouped."""

    def is_plausible(self, evidence: Evidence) -> bool:
        """Whether a sensor could have given these finite numbers."""

    def merge(self, held: Table, offered: Table) -> MergeResult:
        """An offer lacks some of ours if its robot gave up a gap."""
        keys = np.union1d(held.keys, offered.keys)
        ours, theirs = held.spread(keys), offered.spread(keys)
        gain = theirs - ours
        rounding = 10 * NEGLIGIBLE * max(theirs[:, -1].max(initial=0), ours[:, -1].max(initial=0))
        lacks_some, is_new = bool((gain[:, -1] < -rounding).any()), gain[:, -1] > rounding
        gain[~is_new] = 0
        return MergeResult(Table(keys, ours + gain), Table(keys, gain).where(is_new), not lacks_some)


@dataclass(frozen=True)
class FleetConfig:
    """What the robots of one fleet must agree on."""

    checksum: int  # of the site; packets with another are dropped
    cells: int  # in the grid
    channels: Sequence[Channel]  # a piece's `channel` counts into this
    kept_rounds: int = 32  # readings this young are never summed up with others

    def totals(self, evidence: Sequence[Evidence], round: int) -> list[Table]:
        return [
            channel.total(of_channel(number, evidence), round) for number, channel in enumerate(self.channels)
        ]


def of_channel(number: int, evidence: Iterable[Evidence]) -> list[Evidence]:
    return [piece for piece in evidence if piece.channel == number]
