"""Reads GeoTIFF and ESRI ASCII grids as fields of one frame."""

from __future__ import annotations

import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.frames import RecordedField, build_field, check_shape
from dkf_seek_ros.formats.numerals import NumberError, parse_numbers
from dkf_seek_ros.formats.options import ReaderOptions, checked_index

INSTALL_RASTERIO = 'rasterio, which is not installed: pip install rasterio, or the extra ".[gis]"'
_SQUARE_TOLERANCE = 1e-3  # the share by which a cell's sides may differ
_KEYS = "ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|dx|dy|nodata_value"
_HEADER_LINE = re.compile(rf"""^[ \t"]*({_KEYS})[ \t,;"]+([^\s;"]*[^\s,;"])[ \t,;"]*$""", re.I | re.M)


def read_geotiff(path: Path, options: ReaderOptions) -> RecordedField:
    """Read one band of a GeoTIFF, with its scale, offset and georeferencing."""
    try:
        import rasterio
    except ImportError:
        raise InputError(f"a GeoTIFF needs {INSTALL_RASTERIO}") from None
    options.refuse("a GeoTIFF", "variable", "columns")
    if options.select.keys() - {"band"}:
        raise InputError("field.select: a GeoTIFF has only `band`")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path, driver="GTiff") as raster:
                check_shape((1, *raster.shape))
                if raster.count > 1 and "band" not in options.select:
                    hint = "choose one with field.select: {band: 0}"
                    raise InputError(f"it has {raster.count} bands; {hint}")
                band = checked_index("band", options.select.get("band", 0), raster.count)
                values = raster.read(band + 1, masked=True).astype(float).filled(np.nan)
                values = values * raster.scales[band] + raster.offsets[band]
                transform, crs = raster.transform, raster.crs and raster.crs.to_wkt()
    except rasterio.errors.RasterioError:
        raise InputError("cut off or damaged") from None
    if transform.is_identity:
        return _field(values[::-1], None, (0.0, 0.0), None, options)
    if transform.b or transform.d:
        raise InputError("its grid is rotated; turn it north up first, with gdalwarp")
    rows, columns = values.shape
    corner = transform.c + min(0, columns * transform.a), transform.f + min(0, rows * transform.e)
    values = values[:: int(np.sign(transform.e)), :: int(np.sign(transform.a))]
    return _field(values, (abs(transform.a), abs(transform.e)), corner, crs, options)


def is_esri_grid(text: str) -> bool:
    """Return whether the text has the header lines of an ESRI ASCII grid."""
    return len(_HEADER_LINE.findall(text[:20_000])) > 1


def read_esri_grid(path: Path, text: str, options: ReaderOptions) -> RecordedField:
    """Read an ESRI ASCII grid, with its unit from any .prj file beside it.

    GDAL is not used, so that the file may have been through a spreadsheet, and a wrong count of values shows.
    """
    options.refuse("an ESRI grid", "variable", "columns", "select")
    lines = list(_HEADER_LINE.finditer(text[:20_000]))
    header = {line[1].lower().replace("centre", "center"): line[2].replace(",", ".") for line in lines}

    def number(*keys: str) -> float:
        written = next((header[key] for key in keys if key in header), None)
        if written is None or not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", written, re.I):
            raise InputError(f"the ESRI grid's header needs a number for {keys[0]}")
        return float(written)

    shape = round(number("nrows")), round(number("ncols"))
    sides = number("cellsize", "dx"), number("cellsize", "dy")
    check_shape((1, *shape))
    x, y = (
        number(f"{axis}llcorner", f"{axis}llcenter") - side / 2 * (f"{axis}llcorner" not in header)
        for axis, side in zip("xy", sides, strict=True)
    )
    values = _esri_values(text[lines[-1].end() :], shape, options)[::-1]
    if header.get("nodata_value", "nan").lower() != "nan":
        values[np.isclose(values, number("nodata_value"), rtol=1e-6, atol=0)] = np.nan
    projection = path.with_suffix(".prj")
    crs = projection.read_text(errors="replace") if projection.is_file() else None
    return _field(values, sides, (x, y), crs, options)


def _esri_values(body: str, shape: tuple[int, int], options: ReaderOptions) -> Floats:
    words = re.findall(r'[^\s;"]+', body)
    if len(words) != math.prod(shape):  # commas may separate the values, or be their decimal marks
        parted = re.findall(r'[^\s,;"]+', body)
        words = parted if len(parted) == math.prod(shape) else words
    if len(words) != math.prod(shape):
        raise InputError(f"it has {len(words):,} values, and its header promises {shape[0]} × {shape[1]}")
    try:
        return parse_numbers(words, options.decimal, " ").reshape(shape)
    except NumberError as error:
        raise InputError(f"row {error.index // shape[1] + 1} of the values: {error}") from None


def _field(
    values: Floats, sides: Point | None, corner: Point, crs: str | None, options: ReaderOptions
) -> RecordedField:
    """Make a field of `values`, whose lowest y comes first. `sides` and `corner` are in the unit of `crs`."""
    metres = _metres(crs)
    if sides is None or metres is None:
        if options.resolution is None:
            cause = "it has no cell size" if sides is None else "its cells are in degrees"
            raise InputError(f"{cause}; set field.resolution, or project it to metres with gdalwarp")
        size, corner = options.resolution, (0.0, 0.0)
    else:
        size, corner = sides[0] * metres, (corner[0] * metres, corner[1] * metres)
        is_square = math.isclose(*sides, rel_tol=_SQUARE_TOLERANCE)
        if not size > 0 or (not is_square and options.resolution is None):
            raise InputError(f"its cells of {sides[0]:g} × {sides[1]:g} are no squares; resample it")
        size = options.resolution or size
    x, y = options.origin or corner
    return build_field(np.ascontiguousarray(values)[None], None, (size, (x, y)), options.missing)


def _metres(crs: str | None) -> float | None:
    """Return the metres in one unit of the coordinate reference system, or None for degrees."""
    if not crs:
        return 1.0
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system: Any = CRS.from_user_input(crs)
    except CRSError:
        raise InputError("its projection cannot be read, so its unit is not known") from None
    return None if system.is_geographic else float(system.axis_info[0].unit_conversion_factor)
