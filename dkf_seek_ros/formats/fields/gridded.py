"""Frames out of an array with named dimensions, as in NetCDF and NumPy files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.axes import Axis, UnevenError, fit_lattice, placement
from dkf_seek_ros.formats.fields.frames import (
    RecordedField,
    blocks,
    check_shape,
    empty_frames,
    recorded_field,
)
from dkf_seek_ros.formats.options import ReaderOptions, checked_index, find, listed
from dkf_seek_ros.formats.times import counted_seconds, written_seconds
from dkf_seek_ros.formats.units import METRES


@dataclass(frozen=True, eq=False)
class Dimension:
    name: str
    size: int
    role: str = ""  # x, y, time or other; "" if only its place can tell
    coordinates: Any = None  # read, by [:], only once the sizes have passed the limits
    unit: str = ""


def check_numeric(dtype: Any) -> None:
    kind = getattr(dtype, "kind", "U")
    if kind not in "iuf":
        held = {"c": "complex numbers", "b": "booleans", "U": "text", "S": "text", "V": "records"}
        held["O"] = "Python objects, which are never unpickled"
        raise InputError(f"the array holds {held.get(kind, dtype)}; a field needs real numbers")


@dataclass(frozen=True, eq=False)
class FrameSlice:
    """Which dimensions of an array make the frames, and the index taken of each other one."""

    dimensions: Sequence[Dimension]
    places: dict[str, int]  # by role
    fixed: dict[int, int]  # by place

    @classmethod
    def of(cls, dimensions: Sequence[Dimension], options: ReaderOptions) -> FrameSlice:
        names = [dimension.name for dimension in dimensions]
        fixed = {}
        for name, index in options.select.items():
            place = find(name, names, "select")
            fixed[place] = checked_index(name, index, dimensions[place].size)
        places = {role: find(name, names, "columns") for role, name in options.columns.items()}
        if len({*places.values(), *fixed}) < len(places) + len(fixed):
            raise InputError("field.columns and field.select name one dimension twice")

        def left(*roles: str) -> list[int]:
            taken = {*places.values(), *fixed}
            return [at for at, one in enumerate(dimensions) if at not in taken and one.role in roles]

        for role in ("x", "y", "time"):
            if role not in places and left(role):
                places[role] = max(left(role), key=lambda at: dimensions[at].size)
        while len(unnamed := left("")) + len(places) > 3 and (
            single := [at for at in unnamed if dimensions[at].size == 1]
        ):
            fixed[single[0]] = 0
        for role in ("x", "y"):
            if role not in places and (unnamed := left("") or left("other")):
                places[role] = unnamed[-1]
        shape = ", ".join(f"{one.name}: {one.size}" for one in dimensions)
        if not places.keys() >= {"x", "y"}:
            raise InputError(f"a field needs two dimensions for y and x; the array's are ({shape})")
        if "time" not in places and len(left("")) == 1:
            places["time"] = left("")[0]
        rest = left("", "other", "x", "y", "time")
        if open_ := [names[at] for at in rest if dimensions[at].size != 1]:
            raise InputError(
                f"the array's dimensions are ({shape}); choose an index of {listed(open_)} "
                f"with field.select, such as {{{open_[0]}: 0}}"
            )
        cut = cls(dimensions, places, fixed | dict.fromkeys(rest, 0))
        check_shape(cut.shape)
        return cut

    @property
    def shape(self) -> tuple[int, ...]:
        sizes = {role: self.dimensions[place].size for role, place in self.places.items()}
        return sizes.get("time", 1), sizes["y"], sizes["x"]

    def take(self, array: Any, frames: slice = slice(None)) -> NDArray[Any]:
        """These frames as [time, row, column]; of a NumPy array, a view."""
        index = [self.fixed.get(place, slice(None)) for place in range(len(self.dimensions))]
        kept = sorted(self.places.values())
        order = [kept.index(self.places[role]) for role in ("time", "y", "x") if role in self.places]
        if "time" not in self.places:
            return array[tuple(index)].transpose(order)[None]
        index[self.places["time"]] = frames
        return array[tuple(index)].transpose(order)


def read_gridded(array: Any, cut: FrameSlice, options: ReaderOptions) -> RecordedField:
    (x, x_way), (y, y_way) = (_axis(cut.dimensions[cut.places[role]], options) for role in "xy")
    place = placement(x, y, options)
    times = _times(cut.dimensions[cut.places["time"]], options) if "time" in cut.places else None
    time_way = 1 if times is None else _direction("time", times)
    if isinstance(array, np.ndarray) and array.dtype in (np.float32, np.float64):
        frames = cut.take(array)
    else:
        is_single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
        frames = empty_frames(cut.shape, np.float32 if is_single else np.float64)
        for part in blocks(cut.shape):
            frames[part] = np.ma.filled(cut.take(array, part).astype(frames.dtype), np.nan)
    times = None if times is None else times[::time_way]
    return recorded_field(frames[::time_way, ::y_way, ::x_way], times, place, options.missing)


def _axis(dimension: Dimension, options: ReaderOptions) -> tuple[Axis | None, int]:
    if dimension.coordinates is None:
        return None, 1
    centres = _numbers(dimension.name, dimension.coordinates[:])
    way = _direction(dimension.name, centres)
    axis = Axis(dimension.name.casefold(), dimension.unit, centres[::way])
    if options.resolution is None and axis.unit in ("", *METRES):
        indices = fit_lattice(axis).indices
        if (jumps := np.diff(indices) != 1).any():
            raise UnevenError(axis, axis.centres[jumps.argmax() + 1], fit_lattice(axis).step)
    return axis, way


def _times(dimension: Dimension, options: ReaderOptions) -> Floats | None:
    if dimension.coordinates is None or dimension.size == 1:
        return None
    values = dimension.coordinates[:]
    if values.dtype.kind in "Mm":
        return _numbers(dimension.name, (values - values.min()) / np.timedelta64(1, "s"))
    if values.dtype.kind in "USO":
        return written_seconds(values.astype(str).tolist(), options.time_format)
    numbers = _numbers(dimension.name, values)
    return counted_seconds(numbers, dimension.name.casefold(), dimension.unit, options.time_format)


def _numbers(name: str, values: NDArray[Any]) -> Floats:
    if values.dtype.kind not in "iuf" or np.ma.is_masked(values) or not np.isfinite(values).all():
        raise InputError(f"the coordinate {name} has entries that are missing or not numbers")
    # By way of text, single precision's 0.1 becomes 0.1 and not 0.10000000149.
    plain = np.asarray(values)
    return (plain.astype(str) if plain.dtype == np.float32 else plain).astype(np.float64)


def _direction(name: str, values: Floats) -> int:
    way = -1 if values[-1] < values[0] else 1
    if (back := np.diff(values) * way <= 0).any():
        raise InputError(f"the coordinate {name} repeats or turns back at index {back.argmax() + 1}")
    return way
