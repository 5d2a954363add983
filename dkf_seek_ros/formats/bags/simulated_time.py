"""A bag of a simulation whose recorder kept the wall's time. Its stamps run at a pace of their own."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.formats.bags.topic_rows import STAMP_TOLERANCE, TopicRows

PARTS = 20  # of the bag, in each of which the pace is taken
SAME_PACE = 0.02
SIMULATED = 1e8  # seconds; a stamp below this is not of a wall's clock


def follow_the_stamps(tracks: Collection[TopicRows]) -> str | None:
    """Put all tracks on the stamps' clock, if that has another pace. Returns a note if so."""
    stamped = [track for track in tracks if len(track.clocks) >= 4 * PARTS and track.role != "wind"]
    for track in sorted(stamped, key=lambda one: -len(one.clocks)):
        arrivals, stamps = np.reshape(track.clocks, (-1, 2)).T
        ends = np.linspace(0, len(stamps) - 1, PARTS + 1).astype(int)
        paces = np.diff(stamps[ends]) / np.diff(arrivals[ends]).clip(min=1e-9)
        has_drifted = np.ptp((arrivals - stamps)[ends]) > STAMP_TOLERANCE
        if has_drifted and (abs(np.median(paces) - 1) > SAME_PACE or stamps.max() < SIMULATED):
            # A simulation that was reset has no clock of use, and the bag's must serve.
            clock = arrivals if np.diff(stamps).min() < -STAMP_TOLERANCE else np.maximum.accumulate(stamps)
            for one in tracks:
                one.retime(partial(_moments, arrivals, clock))
            pace = f"{track.topic}: its stamps run at {np.median(paces):.2g} times the bag's clock"
            return f"{pace}, so all topics are put on {'that' if clock is arrivals else 'their'} time"
    return None


def _moments(known: Floats, clock: Floats, arrivals: Floats, stamps: Floats) -> Floats:
    moments = np.interp(arrivals, known, clock) + arrivals - arrivals.clip(known[0], known[-1])
    return np.where((stamps > 0) & (np.abs(stamps - moments) <= STAMP_TOLERANCE), stamps, moments)
