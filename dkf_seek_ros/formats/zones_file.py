"""Reads zones and equipment from GeoJSON."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from dkf_seek_ros.area.geodesy import to_metres
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_ZONES_BYTES
from dkf_seek_ros.formats.text import read_text

MAX_DISTANCE = 5000.0  # metres from the area, beyond which a file must be of another place
MIN_EXTENT = 0.05  # metres; places that all lie nearer together are in degrees


def read_zones(path: Path, grid: Grid, datum: Point | None) -> Zones:
    """Read a GeoJSON file, in degrees if there is a `datum`, and else in metres. Raises InputError."""
    text = read_text(path, MAX_ZONES_BYTES)
    try:
        return parse_zones(text, grid, datum)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def parse_zones(text: str, grid: Grid, datum: Point | None) -> Zones:
    """Parse the text of such a file. Raises ValueError."""
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: cut off, or not JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("its lists are nested too deeply") from None
    zones = Zones.from_geojson(data, _projection(data, datum)) if datum else Zones.from_geojson(data)
    if shapes := [place.shape for _, place in zones.places()]:
        left, right, bottom, top = grid.extent
        apart = shapely.distance(shapes, shapely.box(left, bottom, right, top)).min()
        extent = np.ptp(shapely.get_coordinates(shapes), axis=0).max()
        hint = "GeoJSON gives the longitude first" if datum else "If it is in degrees, give field.datum"
        if apart > MAX_DISTANCE:
            raise ValueError(f"all that it holds lies {apart / 1000:,.0f} km or more from the area. {hint}")
        if 0 < extent < MIN_EXTENT and not datum:
            raise ValueError(f"all that it holds lies within {extent:.2g} m. {hint}")
    return zones


def _projection(data: Any, datum: Point) -> Callable[[Floats], Floats]:
    """Return the function from the file's coordinates to metres. A GIS may have named its own system."""
    transformer = None
    if isinstance(data, dict) and data.get("crs"):
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            transformer = Transformer.from_crs(data["crs"]["properties"]["name"], "OGC:CRS84", always_xy=True)
        except (ProjError, LookupError, TypeError):
            raise ValueError("its `crs` is not known; export it in WGS 84") from None

    def project(points: Floats) -> Floats:
        longitude, latitude = transformer.transform(*points.T) if transformer else points.T
        if not ((np.abs(longitude) <= 180) & (np.abs(latitude) <= 90)).all():
            raise ValueError("with a field.datum, its coordinates must be [longitude, latitude] in degrees")
        return np.column_stack(to_metres(datum, latitude, longitude))

    return project
