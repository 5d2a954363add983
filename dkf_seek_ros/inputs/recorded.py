"""A recorded field, from any of the formats that are read."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dkf_seek_ros.arrays import Floats
from dkf_seek_ros.errors import InputError
from dkf_seek_ros.inputs.text import check_file
from dkf_seek_ros.world.grid import Grid


@dataclass(frozen=True, eq=False)
class RecordedField:
    grid: Grid
    frames: NDArray[np.floating[Any]]  # [time, row, column]; may be NaN at obstacles
    times: Floats | None  # seconds from the first frame


def read_field(
    path: str | Path, *, resolution: Any = None, origin: Any = None, **options: Any
) -> RecordedField:
    path = Path(path)
    check_file(path)
    if path.suffix != ".npy":
        raise InputError(f"{path}: only .npy is read so far")
    if resolution is None:
        raise InputError(f"{path}: the file has no coordinates; give the cell size as field.resolution")
    frames = np.load(path, mmap_mode="r", allow_pickle=False)
    frames = frames[None] if frames.ndim == 2 else frames
    free = ~np.isnan(frames).any(axis=0)
    return RecordedField(Grid(np.array(free), resolution, tuple(origin or (0.0, 0.0))), frames, None)
