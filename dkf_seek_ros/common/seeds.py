"""One random stream for each purpose, so that changing one setting leaves the other draws alone."""

import hashlib
import zlib
from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The purposes for which random numbers are drawn."""

    POSITIONS = 0
    INTERFERENCE = 1
    STARTS = 2
    NOISE = 3
    POLICY = 4
    ANEMOMETER = 5
    WANDER = 6
    PUFFS = 7


def simulated_session_id(name: str, life: int) -> int:
    """Return a simulated robot's session id after `life` restarts. A physical one draws its id at random."""
    return int.from_bytes(hashlib.blake2b(f"{name} {life}".encode(), digest_size=8).digest(), "little")


def generator(seed: int, stream: Stream, name: str = "") -> np.random.Generator:
    """Return the random generator for this seed, purpose and robot name."""
    return np.random.default_rng([seed, stream, zlib.crc32(name.encode())])
