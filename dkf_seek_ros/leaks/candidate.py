"""What the leak estimate tells the survey planner."""

from dataclasses import dataclass

from dkf_seek_ros.leaks.fit import FIT_SUPPORT


@dataclass(frozen=True)
class Candidate:
    """A cell that is worth a visit: a suspect, or a confirmed leak to look at again."""

    cell: int
    is_proven: bool
    last_tried: float  # a round
    support: float = FIT_SUPPORT
    tried: float = 0.0  # how much testing it has had, in independent readings
    cusum: float = 0.0  # how far that went toward confirming it
    is_in_doubt: bool = False  # a confirmed leak may have stopped, or begun again
    is_calm: bool = False  # it is tested in still air
