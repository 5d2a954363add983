"""The type that every field format is read into, and the checks that all formats share."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common import limits
from dkf_seek_ros.common.arrays import Bools, Floats, Point
from dkf_seek_ros.common.errors import InputError

Frames = NDArray[np.floating[Any]]

_BLOCK_VALUES = 4_000_000
# Loggers' sentinels for "no reading". Taken as a concentration, one would swamp the whole field.
_SENTINELS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32767, -32768)
_IMPLAUSIBLE_VALUE = 1e30


@dataclass(frozen=True, eq=False)
class RecordedField:
    """A field's frames on their grid, with their times in seconds where the file has any."""

    grid: Grid
    frames: Frames  # [time, row, column]; at obstacles it may hold anything, NaN too
    times: Floats | None  # seconds from the first frame, if the file has them


def check_shape(shape: tuple[int, ...]) -> None:
    """Refuse a shape of (frames, rows, columns) that is empty or beyond the limits."""
    count, rows, columns = (int(size) for size in shape)
    if min(shape) < 1:
        raise InputError(f"the field is empty: {count} frames of {rows} × {columns} cells")
    for amount, most, what in (
        (rows * columns, limits.MAX_CELLS, f"cells ({rows} × {columns})"),
        (count, limits.MAX_FRAMES, "frames"),
        (count * rows * columns, limits.MAX_FIELD_VALUES, "values (frames × cells)"),
    ):
        if amount > most:
            raise InputError(f"the field has {amount:,} {what}; the limit is {most:,}")


def check_memory(size: int) -> None:
    """Refuse to load a field of `size` bytes if that is beyond the limit."""
    if size > limits.MAX_LOADED_BYTES:
        raise InputError(
            f"unpacked, the field takes {size:,} bytes; the limit is {limits.MAX_LOADED_BYTES:,}. "
            "A .npy file of floats is read from the disk, and may be larger"
        )


def empty_frames(shape: tuple[int, ...], dtype: Any) -> Frames:
    """Return frames filled with NaN, after checking their size against the limits."""
    check_shape(shape)
    check_memory(math.prod(shape) * np.dtype(dtype).itemsize)
    return np.full(shape, np.nan, dtype=dtype)


def blocks(shape: tuple[int, ...]) -> Iterator[slice]:
    """Yield slices of frames that are small enough to process at once."""
    length = max(1, _BLOCK_VALUES // (shape[1] * shape[2]))
    return (slice(start, min(start + length, shape[0])) for start in range(0, shape[0], length))


def build_field(
    frames: Frames, times: Floats | None, geometry: tuple[float, Point], missing: float | None
) -> RecordedField:
    """Check the frames, and put them on a grid whose `geometry` is the cell size and corner in metres.

    A cell that is NaN or `missing` in some frame is an obstacle in all, for walls do not move.
    """
    free = np.ones(frames.shape[1:], dtype=bool)
    for part in blocks(frames.shape):
        block = np.asarray(frames[part])
        absent = np.isnan(block)
        if missing is not None:
            absent |= _is_sentinel(block, missing)
        _check_values(np.where(absent, 0, block), part.start, find_sentinels=missing is None)
        if (blank := absent.all(axis=(1, 2))).any():
            raise InputError(f"frame {part.start + blank.argmax()} has no values, only missing ones")
        free &= ~absent.any(axis=0)
    if not free.any():
        raise InputError("no cell has a value in every frame, so all are obstacles")
    has_times = times is not None and len(times) > 1
    return RecordedField(Grid(free, *geometry), frames, times if has_times else None)


def _is_sentinel(values: Frames, sentinel: float) -> Bools:
    """Return where the values equal the sentinel to seven digits.

    A sentinel is often stored in single precision, and typed with fewer digits.
    """
    slack = 0.0 if abs(sentinel) < 1e7 and sentinel == round(sentinel) else abs(sentinel) * 1e-6
    with np.errstate(over="ignore", invalid="ignore"):
        return (values == sentinel) | (np.abs(values - sentinel) <= min(slack, 1e300))


def _check_values(block: Frames, start: int, find_sentinels: bool) -> None:
    """Refuse a block whose minimum or maximum is infinite, or looks like an undeclared sentinel."""
    for index in (block.argmin(), block.argmax()):
        value = float(block.flat[index])
        frame, row, column = np.unravel_index(index, block.shape)
        where = f"frame {start + frame}, row {row}, column {column}"
        if math.isinf(value):
            raise InputError(f"{where} is infinite; write NaN where there is no value")
        if abs(value) >= _IMPLAUSIBLE_VALUE or (find_sentinels and round(value, 3) in _SENTINELS):
            raise InputError(
                f"{where} is {value:.7g}, which looks like a mark for a missing value; "
                f"if it is one, set field.missing: {value:.7g}"
            )
