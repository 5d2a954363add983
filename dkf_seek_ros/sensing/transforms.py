"""A TF tree for a robot's pose and its sensors. tf2_ros is not on PyPI, and a replay has no ROS."""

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
HELD_SECONDS = 5.0  # for which odometry carries a pose on, when localisation's correction is late


@dataclass
class _Link:
    parent: str
    is_static: bool
    stamps: list[float] = field(default_factory=list)
    values: list[tuple[float, ...]] = field(default_factory=list)  # a translation, and a quaternion

    def at(self, time: float) -> tuple[Floats, Rotation]:
        index = min(bisect_left(self.stamps, time), len(self.stamps) - 1)
        value = np.array(self.values[index], dtype=float)
        if index and time < self.stamps[index]:
            before = np.array(self.values[index - 1], dtype=float)
            before[3:] *= math.copysign(1, before[3:] @ value[3:])
            share = (self.stamps[index] - time) / (self.stamps[index] - self.stamps[index - 1])
            value += share * (before - value)
        return value[:3], Rotation.from_quat(value[3:])


class TfBuffer:
    """Buffers the transforms between frames, and interpolates them in time as tf2 does."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}  # by child

    def add(self, message: Any, is_static: bool = False) -> None:
        """Store a TransformStamped, unless it is no rigid motion."""
        child, parent = message.child_frame_id.lstrip("/"), message.header.frame_id.lstrip("/")
        shift, orientation, stamp = (
            message.transform.translation,
            message.transform.rotation,
            stamp_of(message),
        )
        value = shift.x, shift.y, shift.z, orientation.x, orientation.y, orientation.z, orientation.w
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

    def bases(self, base: str) -> list[str]:
        """Return the frames of this name, under any prefix. base_footprint stands in for base_link."""
        frames = dict.fromkeys([*self._links, *(link.parent for link in self._links.values())])
        for name in (base.lstrip("/"), "base_footprint")[: 1 + (base == "base_link")]:
            if found := [frame for frame in frames if name in (frame, frame.rpartition("/")[2])]:
                return found
        return []

    @property
    def has_motion(self) -> bool:
        """Whether any transform is not static."""
        return not all(link.is_static for link in self._links.values())

    def connects(self, first: str, second: str) -> bool:
        return self._ancestors(first.lstrip("/"))[-1] == self._ancestors(second.lstrip("/"))[-1]

    def is_above(self, first: str, second: str) -> bool:
        return first in self._ancestors(second)

    def is_rigid(self, first: str, second: str) -> bool:
        """Return whether static transforms alone join the two frames."""
        chains = self._chains(first, second) if self.connects(first, second) else None
        return chains is not None and all(link.is_static for chain in chains for link in chain)

    def distance(self, first: str, second: str) -> int:
        """Return the number of links between the two frames. Raises BadReading."""
        return sum(map(len, self._chains(first, second)))

    def newest(self, world: str, base: str) -> float:
        """Return the time in seconds of the newest pose of `base`; 0 if all is static. Raises BadReading.

        That is the time of the link nearest to the robot, its odometry. Localisation's link changes slowly,
        and is often late.
        """
        world_side, base_side = self._chains(world, base)
        stamps = [link.stamps[-1] for link in (*base_side, *world_side[::-1]) if not link.is_static]
        return min(stamps[0], min(stamps) + HELD_SECONDS) if stamps else 0.0

    def transform(self, parent: str, frame: str, time: float = math.inf) -> tuple[Floats, Rotation]:
        """Return the origin in metres and the rotation of `frame` in `parent`. Raises BadReading."""
        (origin, axes), (position, rotation) = (
            _compose(chain, time) for chain in self._chains(parent, frame)
        )
        return axes.inv().apply(position - origin), axes.inv() * rotation

    def pose(self, world: str, base: str, time: float) -> Pose:
        """Return the pose of the frame `base` in the frame `world`. Raises BadReading."""
        position, rotation = self.transform(world, base, time)
        (x, y, z), (east, north, _) = position.tolist(), rotation.apply([1, 0, 0])
        return Pose(x, y, math.atan2(north, east), z)

    def _chains(self, world: str, base: str) -> list[list[_Link]]:
        """Return the links from each of the two frames up to their common ancestor."""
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


def _compose(chain: list[_Link], time: float) -> tuple[Floats, Rotation]:
    position, orientation = np.zeros(3), Rotation.identity()
    for link in chain:
        shift, rotation = link.at(time)
        position, orientation = rotation.apply(position) + shift, rotation * orientation
    return position, orientation
