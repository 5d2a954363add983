"""What consensus is told about the evidence that it carries: how it adds up, and no more."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from dkf_seek_ros.consensus.messages import Evidence, Table


class Channel(Protocol):
    """One kind of evidence: weighted sums under keys below `size`, with `width` values for each key."""

    @property
    def size(self) -> int: ...

    @property
    def width(self) -> int: ...

    def total(self, evidence: Iterable[Evidence], round: int) -> Table:
        """The sum as it stands in `round`, which must not depend on how the pieces were grouped."""

    def is_plausible(self, evidence: Evidence) -> bool:
        """Whether a sensor could have given these finite numbers."""


@dataclass(frozen=True)
class Terms:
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
