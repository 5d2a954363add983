"""Turning the stamps on one topic into moments on our own clock."""

from collections import deque

WINDOW = 10.0  # seconds for which the promptest message sets the offset


class ClockOffsetEstimator:
    """A stamp is believed while some messages arrive within `tolerance` of theirs.

    If all come later than that, or before they were stamped, the sender's clock is off: the promptest
    is then taken to have come at once. So a message that is later than the others still counts as late.
    """

    def __init__(self, tolerance: float) -> None:
        self.offset = 0.0  # our clock less the sender's
        self._tolerance = tolerance
        self._promptest: deque[tuple[float, float]] = deque()  # arrival and lateness, both rising

    def moment(self, stamp: float, arrival: float) -> float:
        """When it was measured, which is never after its arrival. A stamp of 0 is no stamp."""
        if stamp == 0:
            return arrival
        lateness, promptest = arrival - stamp, self._promptest
        while promptest and promptest[-1][1] >= lateness:
            promptest.pop()
        promptest.append((arrival, lateness))
        while abs(arrival - promptest[0][0]) > WINDOW:
            promptest.popleft()
        least = promptest[0][1]
        self.offset = 0.0 if 0 <= least <= self._tolerance else least
        return min(stamp + self.offset, arrival)

    @property
    def clock_is_off(self) -> bool:
        return abs(self.offset) > self._tolerance
