"""Extracts frames from an array with named dimensions, as in NetCDF and NumPy files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.axes import Axis, UnevenError, fit_lattice, placement
from dkf_seek_ros.formats.fields.frames import RecordedField, blocks, build_field, check_shape, empty_frames
from dkf_seek_ros.formats.options import ReaderOptions, checked_index, find, listed
from dkf_seek_ros.formats.times import numeric_seconds, text_seconds
from dkf_seek_ros.formats.units import METRES


@dataclass(frozen=True, eq=False)
class Dimension:
    """One dimension of an array, with its coordinates if the file has them."""

    name: str
    size: int
    role: str = ""  # x, y, time or other; "" if only its order can tell
    coordinates: Any = None  # read, by [:], only once the sizes have passed the limits
    unit: str = ""


def check_numeric(dtype: Any) -> None:
    """Refuse an array whose type is not integer or floating-point."""
    kind = getattr(dtype, "kind", "U")
    if kind not in "iuf":
        held = {"c": "complex numbers", "b": "booleans", "U": "text", "S": "text", "V": "records"}
        held["O"] = "Python objects, which are never unpickled"
        raise InputError(f"the array holds {held.get(kind, dtype)}; a field needs real numbers")


@dataclass(frozen=True, eq=False)
class FrameSlice:
    """The dimensions of an array that make the frames, and the index taken along each other one."""

    dimensions: Sequence[Dimension]
    axes: dict[str, int]  # the axis of each role
    fixed: dict[int, int]  # the index along each other axis

    @classmethod
    def of(cls, dimensions: Sequence[Dimension], options: ReaderOptions) -> FrameSlice:
        """Choose the x, y and time dimensions: by the options, else by their roles, else by their order."""
        names = [dimension.name for dimension in dimensions]
        fixed = {}
        for name, index in options.select.items():
            axis = find(name, names, "select")
            fixed[axis] = checked_index(name, index, dimensions[axis].size)
        axes = {role: find(name, names, "columns") for role, name in options.columns.items()}
        if len({*axes.values(), *fixed}) < len(axes) + len(fixed):
            raise InputError("field.columns and field.select name one dimension twice")

        def unassigned(*roles: str) -> list[int]:
            taken = {*axes.values(), *fixed}
            return [at for at, dim in enumerate(dimensions) if at not in taken and dim.role in roles]

        for role in ("x", "y", "time"):
            if role not in axes and unassigned(role):
                axes[role] = max(unassigned(role), key=lambda at: dimensions[at].size)
        while len(unnamed := unassigned("")) + len(axes) > 3 and (
            single := [at for at in unnamed if dimensions[at].size == 1]
        ):
            fixed[single[0]] = 0
        for role in ("x", "y"):
            if role not in axes and (unnamed := unassigned("") or unassigned("other")):
                axes[role] = unnamed[-1]
        shape = ", ".join(f"{dim.name}: {dim.size}" for dim in dimensions)
        if not axes.keys() >= {"x", "y"}:
            raise InputError(f"a field needs two dimensions for y and x; the array's are ({shape})")
        if "time" not in axes and len(unassigned("")) == 1:
            axes["time"] = unassigned("")[0]
        rest = unassigned("", "other", "x", "y", "time")
        if ambiguous := [names[at] for at in rest if dimensions[at].size != 1]:
            raise InputError(
                f"the array's dimensions are ({shape}); choose an index of {listed(ambiguous)} "
                f"with field.select, such as {{{ambiguous[0]}: 0}}"
            )
        selection = cls(dimensions, axes, fixed | dict.fromkeys(rest, 0))
        check_shape(selection.shape)
        return selection

    @property
    def shape(self) -> tuple[int, ...]:
        sizes = {role: self.dimensions[axis].size for role, axis in self.axes.items()}
        return sizes.get("time", 1), sizes["y"], sizes["x"]

    def take(self, array: Any, frames: slice = slice(None)) -> NDArray[Any]:
        """Return these frames as [time, row, column]. Of a NumPy array, this is a view."""
        index = [self.fixed.get(axis, slice(None)) for axis in range(len(self.dimensions))]
        kept = sorted(self.axes.values())
        order = [kept.index(self.axes[role]) for role in ("time", "y", "x") if role in self.axes]
        if "time" not in self.axes:
            return array[tuple(index)].transpose(order)[None]
        index[self.axes["time"]] = frames
        return array[tuple(index)].transpose(order)


def read_gridded(array: Any, selection: FrameSlice, options: ReaderOptions) -> RecordedField:
    """Read the selected frames, flipped so that time, y and x all rise."""
    by_role = {role: selection.dimensions[axis] for role, axis in selection.axes.items()}
    (x, x_sign), (y, y_sign) = (_axis(by_role[role], options) for role in "xy")
    geometry = placement(x, y, options)
    times = _times(by_role["time"], options) if "time" in by_role else None
    time_sign = 1 if times is None else _direction("time", times)
    if isinstance(array, np.ndarray) and array.dtype in (np.float32, np.float64):
        frames = selection.take(array)
    else:
        is_single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
        frames = empty_frames(selection.shape, np.float32 if is_single else np.float64)
        for part in blocks(selection.shape):
            frames[part] = np.ma.filled(selection.take(array, part).astype(frames.dtype), np.nan)
    times = None if times is None else times[::time_sign]
    return build_field(frames[::time_sign, ::y_sign, ::x_sign], times, geometry, options.missing)


def _axis(dimension: Dimension, options: ReaderOptions) -> tuple[Axis | None, int]:
    """Return the axis with rising centres, if it has coordinates, and its direction in the file: 1 or -1."""
    if dimension.coordinates is None:
        return None, 1
    centres = _numbers(dimension.name, dimension.coordinates[:])
    sign = _direction(dimension.name, centres)
    axis = Axis(dimension.name.casefold(), dimension.unit, centres[::sign])
    if options.resolution is None and axis.unit in ("", *METRES):
        indices = fit_lattice(axis).indices
        if (jumps := np.diff(indices) != 1).any():
            raise UnevenError(axis, axis.centres[jumps.argmax() + 1], fit_lattice(axis).step)
    return axis, sign


def _times(dimension: Dimension, options: ReaderOptions) -> Floats | None:
    """Return the frames' times in seconds from the earliest, or None if the file gives none."""
    if dimension.coordinates is None or dimension.size == 1:
        return None
    values = dimension.coordinates[:]
    if values.dtype.kind in "Mm":
        return _numbers(dimension.name, (values - values.min()) / np.timedelta64(1, "s"))
    if values.dtype.kind in "USO":
        return text_seconds(values.astype(str).tolist(), options.time_format)
    numbers = _numbers(dimension.name, values)
    return numeric_seconds(numbers, dimension.name.casefold(), dimension.unit, options.time_format)


def _numbers(name: str, values: NDArray[Any]) -> Floats:
    if values.dtype.kind not in "iuf" or np.ma.is_masked(values) or not np.isfinite(values).all():
        raise InputError(f"the coordinate {name} has entries that are missing or not numbers")
    # Converted through text, single precision's 0.1 becomes 0.1 and not 0.10000000149.
    plain = np.asarray(values)
    return (plain.astype(str) if plain.dtype == np.float32 else plain).astype(np.float64)


def _direction(name: str, values: Floats) -> int:
    """Return 1 for rising values and -1 for falling ones, and refuse any that are not strictly monotonic."""
    sign = -1 if values[-1] < values[0] else 1
    if (back := np.diff(values) * sign <= 0).any():
        raise InputError(f"the coordinate {name} repeats or turns back at index {back.argmax() + 1}")
    return sign
