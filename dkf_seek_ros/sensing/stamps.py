"""Converts the stamps on one topic to times on our own clock."""

from collections import deque

WINDOW_SECONDS = 10.0  # for which the promptest message sets the offset
NOTED_OFFSET = 1.0  # seconds
MAX_LATENCY = 3.0  # seconds that localisation or a driver may take; a clock that is off is seldom so near


class ClockOffsetEstimator:
    """Estimates the sender's clock offset in seconds, as the minimum latency in a sliding window.

    Stamps are believed while some messages arrive within MAX_LATENCY of theirs.
    If all come later than that, or before they were stamped, the sender's clock is off: the promptest
    is then taken to have come at once. So a message that is later than the others still counts as late.
    """

    def __init__(self) -> None:
        self.offset = 0.0  # our clock less the sender's
        self.latency = 0.0  # of the promptest message, once the offset is taken off
        self._promptest: deque[tuple[float, float]] = deque()  # arrival and latency, both rising

    def measured_at(self, stamp: float, arrival: float) -> float:
        """Return the time of measurement, which is never after the arrival. A stamp of 0 is no stamp."""
        if stamp == 0:
            return arrival
        latency, promptest = arrival - stamp, self._promptest
        while promptest and promptest[-1][1] >= latency:
            promptest.pop()
        promptest.append((arrival, latency))
        while abs(arrival - promptest[0][0]) > WINDOW_SECONDS:
            promptest.popleft()
        least = promptest[0][1]
        self.offset = 0.0 if 0 <= least <= MAX_LATENCY else least
        self.latency = least - self.offset
        return min(stamp + self.offset, arrival)

    @property
    def clock_is_off(self) -> bool:
        return abs(self.offset) > NOTED_OFFSET
