"""The boxes of `field.unmapped`, put into a running Gazebo and taken out again."""

from __future__ import annotations

import json
import math
import subprocess
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.scenario.schema import UnmappedBox
from dkf_seek_ros.simulation.faults import is_due
from dkf_seek_ros.simulation.gazebo.sdf import box, document, material
from dkf_seek_ros.simulation.gazebo.world import OBSTACLE_HEIGHT

CLEARANCE = 0.4  # metres from a robot's centre; a box that appeared inside a robot would fling it
ANSWER_SECONDS = 10


class BoxSpawner:
    """Asks through the `gz` command, in the background. `complain` is told if that fails."""

    def __init__(self, crates: Sequence[UnmappedBox], world: str, complain: Callable[[str], object]) -> None:
        self._crates, self._world, self._complain = crates, world, complain
        self._standing: set[int] = set()
        self._requests = ThreadPoolExecutor(1)

    def update(self, step: int, robots: Collection[Point]) -> None:
        for index, crate in enumerate(self._crates):
            name = f"unmapped-{index}"  # no robot's name has a hyphen
            if index in self._standing and not is_due(crate.steps, step):
                self._standing.remove(index)
                self._requests.submit(self._ask, index, "remove", "Entity", f'name: "{name}" type: MODEL')
            elif index not in self._standing and is_due(crate.steps, step) and _is_clear(crate, robots):
                self._standing.add(index)
                request = f"sdf: {json.dumps(crate_sdf(crate, name))}"
                self._requests.submit(self._ask, index, "create", "EntityFactory", request)

    def close(self) -> None:
        self._requests.shutdown(cancel_futures=True)

    def _ask(self, index: int, verb: str, kind: str, request: str) -> None:
        service = f"/world/{self._world}/{verb}"
        command = ["gz", "service", "-s", service, "--timeout", str(1000 * ANSWER_SECONDS), "--req", request]
        command += ["--reqtype", f"gz.msgs.{kind}", "--reptype", "gz.msgs.Boolean"]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=2 * ANSWER_SECONDS)
            answer = done.stdout + done.stderr
        except (OSError, subprocess.TimeoutExpired) as error:
            answer = f"gz: {getattr(error, 'strerror', 'no answer')}"
        if "data: true" not in answer:  # gz exits with 0 after a timeout too
            self._complain(f"field.unmapped.{index}: Gazebo's {service} failed: {answer.strip()}")


def crate_sdf(crate: UnmappedBox, name: str) -> str:
    shape = box(*crate.size, OBSTACLE_HEIGHT)
    return document(f"""
        <model name="{name}">
          <static>true</static>
          <pose>{crate.at[0]} {crate.at[1]} {OBSTACLE_HEIGHT / 2} 0 0 0</pose>
          <link name="crate">
            <collision name="crate">{shape}</collision>
            <visual name="look">{shape}{material("#c8803c")}</visual>
          </link>
        </model>""")


def _is_clear(crate: UnmappedBox, robots: Collection[Point]) -> bool:
    (x, y), (width, height) = crate.at, crate.size
    gaps = ((abs(one[0] - x) - width / 2, abs(one[1] - y) - height / 2) for one in robots)
    return all(math.hypot(max(across, 0), max(along, 0)) >= CLEARANCE for across, along in gaps)
