"""One random stream for each purpose, so that changing one setting leaves the other draws alone."""

import zlib
from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    PLACES = 0
    INTERFERENCE = 1
    STARTS = 2
    NOISE = 3
    POLICY = 4


def generator(seed: int, stream: Stream, name: str = "") -> np.random.Generator:
    return np.random.default_rng([seed, stream, zlib.crc32(name.encode())])
