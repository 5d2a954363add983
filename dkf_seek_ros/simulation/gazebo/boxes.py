"""Spawns the boxes of `field.unmapped` in a running Gazebo, and removes them again."""

from __future__ import annotations

import json
import math
import subprocess
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.scenario.schema import UnmappedBox
from dkf_seek_ros.simulation.faults import is_due
from dkf_seek_ros.simulation.gazebo import sdf
from dkf_seek_ros.simulation.gazebo.world import OBSTACLE_HEIGHT

CLEARANCE = 0.4  # metres from a robot's centre; a box that appeared inside a robot would fling it
TIMEOUT_SECONDS = 10


class BoxSpawner:
    """Calls Gazebo's services through the `gz` command, in a thread. A failure is passed to `warn`."""

    def __init__(self, boxes: Sequence[UnmappedBox], world: str, warn: Callable[[str], object]) -> None:
        self._boxes, self._world, self._warn = boxes, world, warn
        self._spawned: set[int] = set()
        self._requests = ThreadPoolExecutor(1)

    def update(self, step: int, robots: Collection[Point]) -> None:
        """Spawn the boxes that are due and clear of the robots, and remove those whose steps are over."""
        for index, box in enumerate(self._boxes):
            name = f"unmapped-{index}"  # no robot's name has a hyphen
            if index in self._spawned and not is_due(box.steps, step):
                self._spawned.remove(index)
                self._requests.submit(self._call, index, "remove", "Entity", f'name: "{name}" type: MODEL')
            elif index not in self._spawned and is_due(box.steps, step) and _is_clear(box, robots):
                self._spawned.add(index)
                request = f"sdf: {json.dumps(box_sdf(box, name))}"
                self._requests.submit(self._call, index, "create", "EntityFactory", request)

    def close(self) -> None:
        """Cancel the queued requests, and wait for the running one."""
        self._requests.shutdown(cancel_futures=True)

    def _call(self, index: int, verb: str, kind: str, request: str) -> None:
        service = f"/world/{self._world}/{verb}"
        command = ["gz", "service", "-s", service, "--timeout", str(1000 * TIMEOUT_SECONDS), "--req", request]
        command += ["--reqtype", f"gz.msgs.{kind}", "--reptype", "gz.msgs.Boolean"]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=2 * TIMEOUT_SECONDS)
            answer = done.stdout + done.stderr
        except (OSError, subprocess.TimeoutExpired) as error:
            answer = f"gz: {getattr(error, 'strerror', 'no answer')}"
        if "data: true" not in answer:  # gz exits with 0 after a timeout too
            self._warn(f"field.unmapped.{index}: Gazebo's {service} failed: {answer.strip()}")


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
