"""Reads fields from .npy and .npz files. Headers are checked first, and nothing is unpickled."""

from __future__ import annotations

import io
import math
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.frames import RecordedField, check_memory
from dkf_seek_ros.formats.fields.gridded import Dimension, FrameSlice, check_numeric, read_gridded
from dkf_seek_ros.formats.options import ReaderOptions, find, listed
from dkf_seek_ros.formats.units import split_label, with_role

Header = tuple[tuple[int, ...], np.dtype[Any]]


def read_npy(path: Path, options: ReaderOptions) -> RecordedField:
    """Read a .npy file through a memory map."""
    options.refuse("a .npy file", "variable", "time_format")
    array = map_npy(path, lambda shape: FrameSlice.of(_dimensions(shape), options))
    return read_gridded(array, FrameSlice.of(_dimensions(array.shape), options), options)


def map_npy(path: Path, check_shape: Callable[[tuple[int, ...]], object] = lambda _: None) -> NDArray[Any]:
    """Return a .npy file's array of numbers as a memory map."""
    with _reporting_damage(), path.open("rb") as file:
        shape, dtype = _header(file)
        check_numeric(dtype)
        check_shape(shape)
        needed, present = math.prod(shape) * dtype.itemsize, path.stat().st_size - file.tell()
        if present < needed:
            raise InputError(f"the file is cut off: it has {present:,} of its {needed:,} bytes of data")
        if file.seek(needed, 1) and file.read(6) == npy.MAGIC_PREFIX:
            raise InputError("several arrays were saved one after another; save np.stack(frames) instead")
        return np.load(path, mmap_mode="r", allow_pickle=False)


def read_npz(path: Path, options: ReaderOptions) -> RecordedField:
    """Read the field array of a .npz archive, with any coordinate arrays beside it."""
    with _reporting_damage(), zipfile.ZipFile(path) as archive:
        headers = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    headers[member.removesuffix(".npy")] = _header(file)
        if not headers:
            raise InputError("this archive holds no NumPy arrays; unpack it, or save a spreadsheet as CSV")
        axes = _axis_names(list(headers), options)
        name = _field_name(headers, axes, options)
        check_numeric(headers[name][1])
        selection = FrameSlice.of(_dimensions(headers[name][0]), replace(options, columns={}))
        needed = [headers[key] for key in (name, *axes.values())]
        check_memory(sum(math.prod(shape) * dtype.itemsize for shape, dtype in needed))
        coordinates = {role: (key, _array(archive, key)) for role, key in axes.items()}
        selection = _with_coordinates(selection, coordinates)
        array = _array(archive, name)
    return read_gridded(array, selection, options)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Turn the errors that a damaged file causes into an InputError."""
    try:
        yield
    except InputError:
        raise
    except (
        ValueError, EOFError, SyntaxError, TypeError, RuntimeError,
        tokenize.TokenError, zipfile.BadZipFile, zlib.error,
    ) as error:  # fmt: skip
        raise InputError(f"the file is cut off or damaged: {str(error)[:200]}") from None


def _header(file: IO[bytes]) -> Header:
    """Return an array's shape and type, and leave the file at the start of its data."""
    # Read from a short copy, as the header's own length field may ask for gigabytes.
    start = io.BytesIO(file.read(16384))
    read = npy.read_array_header_1_0 if npy.read_magic(start) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(start)
    file.seek(start.tell())
    return shape, dtype


def _array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with archive.open(f"{name}.npy") as file:
        return npy.read_array(file, allow_pickle=False)


def _dimensions(shape: tuple[int, ...]) -> list[Dimension]:
    return [Dimension(str(axis), size) for axis, size in enumerate(shape)]


def _axis_names(names: list[str], options: ReaderOptions) -> dict[str, str]:
    """Return the names of the coordinate arrays, by role."""
    axes = {role: names[find(name, names, "columns")] for role, name in options.columns.items()}
    others = [name for name in names if name != options.variable and name not in axes.values()]
    for role in ("x", "y", "time"):
        has_spare = len(others) > 1 - bool(options.variable)  # one array must be left for the field
        if role not in axes and has_spare and (found := with_role(role, others)):
            axes[role] = others.pop(found[0])
    return axes


def _field_name(headers: dict[str, Header], axes: dict[str, str], options: ReaderOptions) -> str:
    """Return the name of the array that the options choose, or else of the only one that can be a field."""
    names = list(headers)
    if options.variable is not None:
        return names[find(options.variable, names, "variable")]
    fields = [name for name in names if len(headers[name][0]) >= 2 and name not in axes.values()]
    fields = [name for name in fields if headers[name][1].kind in "iuf"] or fields or names
    if len(fields) > 1:
        raise InputError(f"the file holds {listed(fields)}; choose one with field.variable")
    return fields[0]


def _with_coordinates(selection: FrameSlice, arrays: dict[str, tuple[str, NDArray[Any]]]) -> FrameSlice:
    """Attach the x, y and time arrays to their dimensions. x and y may be a meshgrid."""
    axes, dimensions = dict(selection.axes), list(selection.dimensions)
    if "x" in arrays and "y" in arrays:
        x, y = arrays["x"][1], arrays["y"][1]
        is_mesh = x.ndim == y.ndim == 2 and x.size > 1 and y.size > 1
        if is_mesh and (x == x[:1]).all() and (y == y[:, :1]).all():
            x, y, swapped = x[0], y[:, 0], False
        elif is_mesh and (x == x[:, :1]).all() and (y == y[:1]).all():
            x, y, swapped = x[:, 0], y[0], True
        else:
            swapped = x.size != y.size and (x.size, y.size) == selection.shape[1:]
        if swapped:
            axes["x"], axes["y"] = axes["y"], axes["x"]
        arrays = arrays | {"x": (arrays["x"][0], x), "y": (arrays["y"][0], y)}
    for role, (label, values) in arrays.items():
        if role not in axes or values.ndim == 0:
            continue
        size = dimensions[axes[role]].size
        if values.shape != (size,):
            raise InputError(
                f"{label!r} has the shape {values.shape}, but the field, read as [time, row, column], "
                f"has {size} cells along {role}; field.columns names the coordinates"
            )
        name, unit = split_label(label)
        dimensions[axes[role]] = Dimension(name, size, role, values, unit)
    return FrameSlice(dimensions, axes, selection.fixed)
