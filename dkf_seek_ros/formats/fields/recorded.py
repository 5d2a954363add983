"""Reads a recorded field in any of the supported formats. docs/files.md describes them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from dkf_seek_ros.common import limits
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.csv_file import read_csv
from dkf_seek_ros.formats.fields.frames import RecordedField
from dkf_seek_ros.formats.fields.netcdf_file import read_netcdf
from dkf_seek_ros.formats.fields.numpy_file import read_npy, read_npz
from dkf_seek_ros.formats.fields.rasters import is_esri_grid, read_esri_grid, read_geotiff
from dkf_seek_ros.formats.options import ReaderOptions, listed
from dkf_seek_ros.formats.text import check_file, read_text

__all__ = ["RecordedField", "read_field"]

ROLES = ("x", "y", "time")
CSV_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".tab", "")
# A file's first bytes say what it is more reliably than its name does.
_BINARY_READERS: dict[bytes, Callable[[Path, ReaderOptions], RecordedField]] = {
    b"\x93NUMPY": read_npy,
    **dict.fromkeys((b"PK\x03\x04", b"PK\x05\x06"), read_npz),
    **dict.fromkeys((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"), read_netcdf),
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), read_geotiff),
}
_UNSUPPORTED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which is never loaded; use numpy.save",
    (b"\x1f\x8b", b"BZh", b"\xfd7zXZ"): "compressed; unpack it first",
    (b"\xd0\xcf\x11\xe0",): "a spreadsheet; save it as CSV",
    (b"MATLAB", b"GRIB", b"\x89PNG", b"DSAA", b"# vtk"): "in no format that is read; convert it first",
}


def read_field(path: str | Path, **keys: Any) -> RecordedField:
    """Read a field. `keys` are those of `ReaderOptions`, as under `field` in a scenario, or None if unset."""
    path = Path(path)
    options = ReaderOptions(**{key: value for key, value in keys.items() if value is not None})
    for role in options.columns.keys() - ROLES:
        raise InputError(f"field.columns: {role!r} is not one of {listed(ROLES)}")
    read = _reader(path, options)
    try:
        return read(options)
    except InputError as error:
        raise InputError(f"{path}{',' if str(error).startswith('line ') else ':'} {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"{path}: the field does not fit in this computer's memory") from None


def _reader(path: Path, options: ReaderOptions) -> Callable[[ReaderOptions], RecordedField]:
    """Return the reader for the file's format, going by its magic bytes."""
    check_file(path)
    with path.open("rb") as file:
        start = file.read(8)
    for magic, read in _BINARY_READERS.items():
        if start.startswith(magic):
            options.refuse(f"{path}, which is not CSV", "encoding", "delimiter", "decimal", "layout")
            return partial(read, path)
    for magics, kind in _UNSUPPORTED.items():
        if start.startswith(magics) and not (start.isascii() and path.suffix.lower() == ".csv"):
            raise InputError(f"{path}: this file is {kind}")
    if path.suffix.lower() in (".npy", ".npz", ".nc", ".nc4", ".tif", ".tiff"):
        raise InputError(f"{path}: cut off, damaged, or not the {path.suffix} file that its name says")
    text = read_text(path, limits.MAX_CSV_BYTES, options.encoding)
    if is_esri_grid(text) and options.layout is None:
        return partial(read_esri_grid, path, text)
    return partial(read_csv, text, is_named_csv=path.suffix.lower() in CSV_SUFFIXES)
