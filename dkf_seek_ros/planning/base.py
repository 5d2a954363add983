"""The interface to a robot's base: Nav2, our path follower, or anything else that drives to a pose."""

from enum import Enum, auto
from typing import Protocol

from dkf_seek_ros.sensing.poses import Pose


class GoalResult(Enum):
    """How a navigator ended a goal."""

    SUCCEEDED = auto()  # or it came as near as it can
    NO_PATH = auto()
    TOO_FAR = auto()  # beyond the map that it plans on
    FAILED = auto()


class Base(Protocol):
    """Drives the robot to poses in the world frame. The defaults suit a base that gives no feedback."""

    def send_goal(self, goal: Pose) -> None:
        """Replace the present goal."""

    def halt(self) -> None:
        """Stop the robot where it is."""

    def halt_blind(self) -> None:
        """Stop the robot without naming a position, since the base may read one in another frame."""
        self.halt()

    def close(self) -> bool:
        """Cancel the goal at shutdown, if the base can; a topic cannot. Return False to be asked again."""
        return True

    def take_result(self) -> GoalResult | None:
        """Return the result of the newest goal, if it has ended since the last call."""
        return None

    @property
    def is_driving(self) -> bool:
        """Whether the base is known to be working on the newest goal."""
        return False

    @property
    def problem(self) -> str | None:
        """Why the base accepts no goals at present, or None."""
        return None
