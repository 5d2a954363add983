"""The Gazebo half of our bridge: it spawns the robots, and relays messages as lines of JSON.

It runs as a script in Gazebo's own Python, which may have neither ROS nor this package.
It writes [topic, s, ns] for the clock, and [topic, s, ns, frame, position, quaternion] for a pose.
It reads [topic, linear, angular] for a command. The topics are ROS's.
"""

from __future__ import annotations

import importlib
import json
import os
import sys
import threading
import time
from functools import cache, partial
from typing import Any, TextIO

READY = "ready"
VERSIONS = (("14", "11"), ("13", "10"), ("", ""))  # of gz-transport and gz-msgs: Ionic, Harmonic, Jetty
LOADING_SECONDS = 120
REQUEST_MILLISECONDS = 30_000
TICK_NANOSECONDS = 50_000_000  # between the clocks that are passed on, since each wakes every node


class Relay:
    """A Gazebo node, which writes what it hears to `lines`."""

    def __init__(self, lines: TextIO) -> None:
        self._node, self._lines, self._writing = _bindings()[0].Node(), lines, threading.Lock()
        self._publishers: dict[str, Any] = {}
        self._tick: tuple[int, int] | None = None

    def connect(self, entry: dict[str, str]) -> None:
        """Subscribe to one topic, or advertise it."""
        topic, gz_topic = entry["ros_topic_name"], entry["gz_topic_name"]
        kind = entry["gz_type_name"].removeprefix("gz.msgs.").lower()
        if entry["direction"] == "ROS_TO_GZ":
            self._publishers[topic] = self._node.advertise(gz_topic, _kind(kind))
        else:
            hear = {"clock": self._on_clock, "pose": self._on_pose}[kind]
            self._node.subscribe(_kind(kind), gz_topic, partial(hear, topic))

    def command(self, topic: str, linear: list[float], angular: list[float]) -> None:
        """Publish a velocity command, in m/s and rad/s."""
        linear_xyz, angular_xyz = (dict(zip("xyz", part, strict=True)) for part in (linear, angular))
        self._publishers[topic].publish(_kind("twist")(linear=linear_xyz, angular=angular_xyz))

    def _on_clock(self, topic: str, clock: Any) -> None:
        if (tick := (clock.sim.sec, clock.sim.nsec // TICK_NANOSECONDS)) != self._tick:
            self._tick = tick
            self._write(topic, clock.sim.sec, clock.sim.nsec)

    def _on_pose(self, topic: str, pose: Any) -> None:
        stamp, at, turn = pose.header.stamp, pose.position, pose.orientation
        frame = next((pair.value[0] for pair in pose.header.data if pair.key == "frame_id"), "")
        self._write(topic, stamp.sec, stamp.nsec, frame, [at.x, at.y, at.z], [turn.x, turn.y, turn.z, turn.w])

    def _write(self, *fields: object) -> None:
        with self._writing:
            print(json.dumps(fields), file=self._lines, flush=True)


def create(flags: dict[str, str]) -> None:
    """Put a model into the world once that has loaded, by the flags of ros_gz_sim's `create`."""
    node, service = _bindings()[0].Node(), f"/world/{flags['-world']}/create"
    deadline = time.monotonic() + LOADING_SECONDS
    while service not in node.service_list():
        if time.monotonic() > deadline:
            raise RuntimeError(f"Gazebo has not offered {service} in {LOADING_SECONDS} s")
        time.sleep(0.2)
    factory, position = _kind("entity_factory"), {axis: float(flags[f"-{axis}"]) for axis in "xyz"}
    request = factory(name=flags["-name"], sdf_filename=flags["-file"], pose={"position": position})
    is_answered, reply = node.request(service, request, factory, _kind("boolean"), REQUEST_MILLISECONDS)
    if not (is_answered and reply.data):
        raise RuntimeError(f"Gazebo did not take the robot {flags['-name']}")


def carry(entries: list[dict[str, str]]) -> None:
    """Relay the topics of ros_gz_bridge's configuration until the standard input ends."""
    # Gazebo's libraries log to the standard output, which must carry our lines alone.
    relay = Relay(os.fdopen(os.dup(1), "w"))
    os.dup2(2, 1)
    for entry in entries:
        relay.connect(entry)
    for line in sys.stdin:
        relay.command(*json.loads(line))


@cache
def _kind(name: str) -> Any:
    """Return the message class of a name such as "entity_factory"."""
    return getattr(importlib.import_module(f"{_bindings()[1]}.{name}_pb2"), name.title().replace("_", ""))


def _bindings() -> tuple[Any, str]:
    """Return Gazebo's transport module, and the name of the package of its messages."""
    for transport, messages in VERSIONS:
        try:
            importlib.import_module(f"gz.msgs{messages}.clock_pb2")
            return importlib.import_module(f"gz.transport{transport}"), f"gz.msgs{messages}"
        except ImportError:
            continue
    raise RuntimeError(f"{sys.executable} does not have Gazebo's transport")


def main(task: str, *words: str) -> None:
    """Do one task: `create` with its flags, `carry` with its topics as JSON, or `check` for the bindings."""
    if task == "create":
        create(dict(zip(words[::2], words[1::2], strict=True)))
    elif task == "carry":
        carry(json.loads(words[0]))
    else:
        _bindings()
        print(READY)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except RuntimeError as error:
        sys.exit(f"dkf-seek: error: {error}")
