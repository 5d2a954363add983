"""A TF tree, as far as one robot's pose needs it. tf2_ros is not on PyPI, and a replay has no ROS."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.sensing.calibration import BadReading
from dkf_seek_ros.sensing.messages import stamp_of
from dkf_seek_ros.sensing.poses import Pose

KEPT_SECONDS, MAX_KEPT = 10.0, 5000  # of each link
MAX_FRAMES = 10_000


@dataclass
class _Link:
    parent: str
    is_static: bool
    stamps: list[float] = field(default_factory=list)
    values: list[tuple[float, ...]] = field(default_factory=list)  # a translation, and a quaternion

    def at(self, moment: float) -> tuple[Floats, Rotation]:
        index = min(bisect_left(self.stamps, moment), len(self.stamps) - 1)
        value = np.array(self.values[index], dtype=float)
        if index and moment < self.stamps[index]:
            before = np.array(self.values[index - 1], dtype=float)
            before[3:] *= math.copysign(1, before[3:] @ value[3:])
            share = (self.stamps[index] - moment) / (self.stamps[index] - self.stamps[index - 1])
            value += share * (before - value)
        return value[:3], Rotation.from_quat(value[3:])


class TfBuffer:
    """The links between frames. Like tf2, it takes the latest moment for which all on the way are known."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}  # by child

    def add(self, message: Any, is_static: bool = False) -> None:
        """A TransformStamped. One that is no rigid motion is left out."""
        child, parent = message.child_frame_id.lstrip("/"), message.header.frame_id.lstrip("/")
        shift, turn, stamp = message.transform.translation, message.transform.rotation, stamp_of(message)
        value = shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w
        if not (math.isfinite(sum(value)) and 0.5 < math.hypot(*value[3:]) < 2) or child == parent:
            return
        link = self._links.get(child)
        if link is None and len(self._links) >= MAX_FRAMES:
            return
        was_set_back = link is not None and stamp < link.stamps[-1] - KEPT_SECONDS
        if link is None or is_static or link.is_static or link.parent != parent or was_set_back:
            link = self._links[child] = _Link(parent, is_static)
        index = bisect_left(link.stamps, stamp)
        same = slice(index, index + (link.stamps[index : index + 1] == [stamp]))
        link.stamps[same], link.values[same] = [stamp], [value]
        old = max(bisect_left(link.stamps, link.stamps[-1] - KEPT_SECONDS), len(link.stamps) - MAX_KEPT)
        del link.stamps[:old], link.values[:old]

    @property
    def frames(self) -> list[str]:
        """Those that have a parent."""
        return list(self._links)

    def newest(self, world: str, base: str) -> float:
        """The moment of the newest pose, in seconds; 0 if nothing moves. Raises BadReading."""
        ways = self._ways(world, base)
        return min((link.stamps[-1] for way in ways for link in way if not link.is_static), default=0.0)

    def pose(self, world: str, base: str, moment: float) -> Pose:
        """Raises BadReading."""
        (origin, axes), (place, turn) = (_composed(way, moment) for way in self._ways(world, base))
        (x, y, _), (east, north, _) = axes.inv().apply([place - origin, turn.apply([1, 0, 0])]).tolist()
        return Pose(x, y, math.atan2(north, east))

    def _ways(self, world: str, base: str) -> list[list[_Link]]:
        """From each of the two up to the first frame that they share."""
        lines = [self._ancestors(frame.lstrip("/")) for frame in (world, base)]
        shared = next((frame for frame in lines[1] if frame in lines[0]), None)
        if shared is None:
            raise BadReading(f"no transform from '{base}' to '{world}': its links end at '{lines[1][-1]}'")
        return [[self._links[frame] for frame in line[: line.index(shared)]] for line in lines]

    def _ancestors(self, frame: str) -> list[str]:
        line = [frame]
        while line[-1] in self._links and self._links[line[-1]].parent not in line:
            line.append(self._links[line[-1]].parent)
        return line


def _composed(way: list[_Link], moment: float) -> tuple[Floats, Rotation]:
    place, turn = np.zeros(3), Rotation.identity()
    for link in way:
        shift, rotation = link.at(moment)
        place, turn = rotation.apply(place) + shift, rotation * turn
    return place, turn
