"""Converts what an anemometer publishes into the velocity of the air."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.sensing.mounts import Mount

CONVENTIONS = ("to", "from", "compass")


@dataclass(frozen=True)
class Anemometer:
    """A driver's `convention`, and the radians by which the sensor is turned to the left on its robot.

    `to` and `from` count as ROS does, anticlockwise from x. `compass` is where the air comes from,
    clockwise from the sensor's front or from north. That north lies `declination` degrees east of y.
    With no `yaw`, the sensor is turned as its mount is.
    """

    convention: str | None
    yaw: float | None = None
    declination: float = 0.0

    @classmethod
    def of(cls, setting: Callable[[str], Any]) -> Anemometer:
        return cls(*(setting(f"wind.{key}") for key in ("convention", "yaw", "declination")))

    def check(self, gives_angles: bool) -> None:
        """Raise ValueError if the convention does not suit the kind of message."""
        if gives_angles and self.convention is None:
            raise ValueError(
                "wind.convention must be set for an Anemometer, since drivers disagree on its direction: "
                f"{', '.join(CONVENTIONS)}"
            )
        if not gives_angles and self.convention == "compass":
            raise ValueError("wind.convention: compass is for an Anemometer's angle; a vector is to or from")

    def vectors(self, raw: Floats, is_angle: bool, mount: Mount) -> Floats:
        """Convert rows of x and y, or of a speed and an angle, to the air's velocity in m/s.

        Each row has x and y as if the sensor had the world's axes, and then as if it turned with the robot.
        """
        is_usable = np.isfinite(raw).all(axis=1) & ((raw[:, 0] >= 0) | (not is_angle))
        first, second = np.where(is_usable, raw.T, np.nan)
        sense = -1 if self.convention == "compass" else 1
        own = first * np.exp(1j * sense * second) if is_angle else first + 1j * second
        own = -own if self.convention in ("from", "compass") else own
        world = (
            own * (1j if self.convention == "compass" else 1) * np.exp(-1j * math.radians(self.declination))
        )
        level = Rotation.identity()
        on_robot = mount.rotation if mount.is_carried else level
        on_robot = on_robot if self.yaw is None else Rotation.from_euler("z", self.yaw)
        return np.hstack(
            [_turned(world, level if mount.is_carried else mount.rotation), _turned(own, on_robot)]
        )


def _turned(vectors: np.ndarray, rotation: Rotation) -> Floats:
    return np.column_stack([vectors.real, vectors.imag]) @ rotation.as_matrix()[:2, :2].T
