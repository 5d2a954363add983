"""Where a sensor sits, by TF: on its robot, or fixed in the world."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.poses import same_frame
from dkf_seek_ros.sensing.transforms import TfBuffer

# REP 105's names, and those of MAVROS and robot_localization.
_FIXED_NAMES = re.compile(r"(.*/)?(map|odom|world|earth|utm|enu|local_enu|local_origin)")


class Mount(NamedTuple):
    """A frame's origin in metres and its rotation: on the robot if it `is_carried`, else in the world."""

    shift: Floats
    rotation: Rotation
    is_carried: bool


UNKNOWN_MOUNT = Mount(np.zeros(3), Rotation.identity(), True)


class Mounts:
    """Looks a frame up in the first of the `trees` that has it. pose.offset turns TF by `yaw` radians."""

    def __init__(self, trees: Sequence[TfBuffer], world: str, base: str, yaw: float = 0.0) -> None:
        self._trees, self._world, self._base = trees, world, base
        self._turn = Rotation.from_euler("z", yaw)
        self._found: dict[str, Mount] = {}

    def of(self, frame: str) -> Mount:
        """Return the frame's mount. One that TF does not know is taken to be the robot's own."""
        if frame not in self._found:
            self._found[frame] = self._look_up(frame.lstrip("/"))
        return self._found[frame]

    def refresh(self) -> None:
        """Look each frame up anew, since transforms may have come."""
        self._found.clear()

    def _look_up(self, frame: str) -> Mount:
        for tree in () if same_frame(frame, self._world) else self._trees:
            bases = [base for base in tree.bases(self._base) if tree.connects(base, frame)]
            is_carried = any(tree.is_rigid(base, frame) or tree.is_above(base, frame) for base in bases)
            stands = tree.is_rigid(self._world, frame) or any(tree.is_above(frame, base) for base in bases)
            with suppress(BadReading):
                if stands and not is_carried:
                    shift, rotation = tree.transform(self._world, frame)
                    return Mount(shift, self._turn * rotation, False)
                if bases:
                    base = min(bases, key=lambda base: tree.distance(base, frame))
                    return Mount(*tree.transform(base, frame), True)
        if same_frame(frame, self._world) or _FIXED_NAMES.fullmatch(frame):
            return Mount(np.zeros(3), self._turn, False)
        return UNKNOWN_MOUNT
