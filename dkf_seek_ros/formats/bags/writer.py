"""Writes recording.mcap: a run's poses, readings, goals and field, as a ROS 2 bag."""

from __future__ import annotations

import io
import math
import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from mcap.writer import Writer

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.errors import RunError
from dkf_seek_ros.formats.bags import schemas

MAX_FIELD_VALUES = 5_000_000  # 40 MB; beyond that, only every n-th step's field is kept
CHUNK_BYTES = 256 * 1024  # the most that a killed run loses


class BagWriter:
    """Writes a run to an MCAP file on a background thread.

    Give it the steps in order, and close it whatever happens. It then renames `unfinished` to `path`.
    `period` is in seconds, and `metadata` holds the scenario's `name` and its YAML, as `scenario`.
    """

    def __init__(
        self,
        unfinished: Path,
        path: Path,
        grid: Grid,
        frame: str,
        period: float,
        steps: int,
        metadata: dict[str, str],
    ) -> None:
        self._unfinished, self._path = unfinished, path
        self._grid, self._frame, self._period = grid, frame, period
        self._store = schemas.typestore()
        self._field_stride = math.ceil(max(steps, 1) * grid.size / MAX_FIELD_VALUES)
        self._goals: dict[str, Point] = {}
        self._step = 0
        self._batch: list[tuple[str, Any]] = []
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}
        self._file = unfinished.open("wb")
        self._writer = Writer(self._file, chunk_size=CHUNK_BYTES)
        # Ctrl-C interrupts only the main thread, and so never leaves half a record.
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] = self._thread.submit(self._write_start, metadata)

    def add(
        self,
        step: int,
        name: str,
        position: Point,
        points: Floats,
        values: Floats,
        goal: Point,
        wind: Point | None = None,
    ) -> None:
        """Record a live robot's step: its position, the `values` read at `points`, its goal and its wind."""
        header = self._header(step)
        x, y = np.array(np.reshape(points, (-1, 2)).T, dtype=float, order="C")
        # A noise variance of 0 stands for the scenario's, which a replay may then change.
        readings = self._new(schemas.READINGS, header, x, y, np.array(values, dtype=float), 0.0)
        messages = [(f"/{name}/pose", self._pose(header, position)), (f"/{name}/readings", readings)]
        if wind is not None:
            vector = self._new("geometry_msgs/msg/Vector3", *wind, 0.0)
            messages.append((f"/{name}/wind", self._new(schemas.VECTOR, header, vector)))
        if self._goals.get(name) != (goal[0], goal[1]):
            self._goals[name] = (goal[0], goal[1])
            messages.append((f"/{name}/goal_pose", self._pose(header, goal)))
        self._batch += messages

    def add_field(self, step: int, values: Floats) -> None:
        """Record the true field, at every n-th step only if the run is large."""
        if step % self._field_stride:
            return
        grid, header = self._grid, self._header(step)
        area = self._new("dkf_seek_ros/msg/Area", *grid.shape, grid.resolution, *grid.origin)
        cells = grid.as_map(values).astype(float).ravel()
        self._batch.append(("/field/state", self._new(schemas.FIELD, header, step, area, cells)))

    def close(self) -> None:
        """Write what is left, finish the file and rename it. A second call does nothing."""
        if self._file.closed:
            return
        try:
            self._flush()
            self._wait()
            self._writing = self._thread.submit(self._write_end)
            self._wait()
        finally:
            self._thread.shutdown()
            self._file.close()

    def _new(self, kind: str, *fields: Any) -> Any:
        return self._store.types[kind](*fields)

    def _header(self, step: int) -> Any:
        """Return the header for a step, first flushing the batch of the step before."""
        if step != self._step:
            self._flush()
            self._step = step
        stamp = self._new("builtin_interfaces/msg/Time", *divmod(self._time(), schemas.SECOND))
        return self._new("std_msgs/msg/Header", stamp, self._frame)

    def _time(self) -> int:
        """Return the current step's time in nanoseconds."""
        return round(self._step * self._period * schemas.SECOND)

    def _pose(self, header: Any, point: Point) -> Any:
        position = self._new("geometry_msgs/msg/Point", float(point[0]), float(point[1]), 0.0)
        identity = self._new("geometry_msgs/msg/Quaternion", 0.0, 0.0, 0.0, 1.0)
        return self._new(schemas.POSE, header, self._new("geometry_msgs/msg/Pose", position, identity))

    def _flush(self) -> None:
        """Pass the batch to the writing thread, once that has finished the one before."""
        self._wait()
        batch, self._batch = self._batch, []
        self._writing = self._thread.submit(self._write, self._time(), batch)

    def _wait(self) -> None:
        try:
            self._writing.result()
        except OSError as error:
            raise RunError(f"{self._path}: cannot be written: {error.strerror}") from error

    def _write_start(self, metadata: dict[str, str]) -> None:
        """Write what a replay needs first, so that a truncated file still has it."""
        grid, packed = self._grid, io.BytesIO()
        np.savez_compressed(packed, free=grid.free, resolution=grid.resolution, origin=grid.origin)
        self._writer.start(profile="ros2")
        self._writer.add_metadata(schemas.METADATA, {"format": str(schemas.FORMAT), **metadata})
        self._writer.add_attachment(0, 0, schemas.GRID, "application/zip", packed.getvalue())

    def _write(self, time: int, batch: list[tuple[str, Any]]) -> None:
        for topic, message in batch:
            kind = message.__msgtype__
            data = bytes(self._store.serialize_cdr(message, kind))
            self._writer.add_message(self._channel(topic, kind), time, data, time)

    def _channel(self, topic: str, kind: str) -> int:
        """Return the topic's MCAP channel id, registering it and its schema on first use."""
        if kind not in self._schemas:
            definition, _ = self._store.generate_msgdef(kind, ros_version=2)
            self._schemas[kind] = self._writer.register_schema(kind, "ros2msg", definition.encode())
        if topic not in self._channels:
            # Humble and Jazzy spell QoS profiles differently, but both take none for the default.
            qos = {"offered_qos_profiles": ""}
            self._channels[topic] = self._writer.register_channel(topic, "cdr", self._schemas[kind], qos)
        return self._channels[topic]

    def _write_end(self) -> None:
        self._writer.finish()
        self._file.flush()
        os.fsync(self._file.fileno())
        self._unfinished.replace(self._path)
