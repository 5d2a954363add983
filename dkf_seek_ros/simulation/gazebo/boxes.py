"""Spawns the boxes of `field.unmapped` in a running Gazebo, and removes them again."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.scenario.schema import UnmappedBox
from dkf_seek_ros.simulation.faults import is_due
from dkf_seek_ros.simulation.gazebo import sdf
from dkf_seek_ros.simulation.gazebo.models import ModelService
from dkf_seek_ros.simulation.gazebo.world import OBSTACLE_HEIGHT

CLEARANCE = 0.4  # metres from a robot's centre; a box that appeared inside a robot would fling it


class BoxSpawner:
    """Keeps each box in the world during its steps."""

    def __init__(self, boxes: Sequence[UnmappedBox], models: ModelService) -> None:
        self._boxes, self._models = boxes, models
        self._spawned: set[int] = set()

    def update(self, step: int, robots: Collection[Point]) -> None:
        """Spawn the boxes that are due and clear of the robots, and remove those whose steps are over."""
        for index, box in enumerate(self._boxes):
            name = f"unmapped-{index}"  # no robot's name has a hyphen
            if index in self._spawned and not is_due(box.steps, step):
                self._spawned.remove(index)
                self._models.remove(f"field.unmapped.{index}", name)
            elif index not in self._spawned and is_due(box.steps, step) and _is_clear(box, robots):
                self._spawned.add(index)
                self._models.create(f"field.unmapped.{index}", box_sdf(box, name))


def box_sdf(box: UnmappedBox, name: str) -> str:
    """Return the box as a static SDF model."""
    shape = sdf.box(*box.size, OBSTACLE_HEIGHT)
    return sdf.document(f"""
        <model name="{name}">
          <static>true</static>
          <pose>{box.at[0]} {box.at[1]} {OBSTACLE_HEIGHT / 2} 0 0 0</pose>
          <link name="crate">
            <collision name="crate">{shape}</collision>
            <visual name="look">{shape}{sdf.material("#c8803c")}</visual>
          </link>
        </model>""")


def _is_clear(box: UnmappedBox, robots: Collection[Point]) -> bool:
    (x, y), (width, height) = box.at, box.size
    gaps = ((abs(robot[0] - x) - width / 2, abs(robot[1] - y) - height / 2) for robot in robots)
    return all(math.hypot(max(across, 0), max(along, 0)) >= CLEARANCE for across, along in gaps)
