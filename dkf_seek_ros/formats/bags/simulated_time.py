"""Retimes a bag of a simulation that was recorded on the wall clock, while its stamps are simulated time."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.formats.bags.topic_rows import TopicRows

STAMP_TOLERANCE = 1.0  # seconds by which stamps may wander against the recorder's clock
SEGMENTS = 20  # the clock's rate is measured in each of this many parts of the bag
RATE_TOLERANCE = 0.02  # relative
MAX_SIM_TIME = 1e8  # seconds; a wall clock's stamps are larger


def retime_to_stamps(topics: Collection[TopicRows]) -> str | None:
    """Put all topics on the header stamps' clock if it runs at another rate, and return a note if so."""
    stamped = [topic for topic in topics if len(topic.clocks) >= 4 * SEGMENTS and topic.role != "wind"]
    for topic in sorted(stamped, key=lambda rows: -len(rows.clocks)):
        arrivals, stamps = np.reshape(topic.clocks, (-1, 2)).T
        ends = np.linspace(0, len(stamps) - 1, SEGMENTS + 1).astype(int)
        rates = np.diff(stamps[ends]) / np.diff(arrivals[ends]).clip(min=1e-9)
        has_drifted = np.ptp((arrivals - stamps)[ends]) > STAMP_TOLERANCE
        if has_drifted and (abs(np.median(rates) - 1) > RATE_TOLERANCE or stamps.max() < MAX_SIM_TIME):
            # A simulation that was reset has no clock of use, and the bag's must serve.
            clock = arrivals if np.diff(stamps).min() < -STAMP_TOLERANCE else np.maximum.accumulate(stamps)
            for rows in topics:
                rows.retime(partial(_to_clock, arrivals, clock))
            note = f"{topic.topic}: its stamps run at {np.median(rates):.2g} times the bag's clock"
            return f"{note}, so all topics are put on {'that' if clock is arrivals else 'their'} time"
    return None


def _to_clock(known: Floats, clock: Floats, arrivals: Floats, stamps: Floats) -> Floats:
    """Interpolate arrival times onto `clock`, in seconds, keeping each stamp that agrees with it."""
    times = np.interp(arrivals, known, clock) + arrivals - arrivals.clip(known[0], known[-1])
    return np.where((stamps > 0) & (np.abs(stamps - times) <= STAMP_TOLERANCE), stamps, times)
