"""Converts between the world frame's metres and WGS 84 degrees, by an azimuthal equidistant projection."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from dkf_seek_ros.common.arrays import Point


def to_metres(datum: Point, latitude: Any, longitude: Any) -> tuple[Any, Any]:
    """Return the metres east and north of the datum, which is [latitude, longitude] in degrees."""
    return _projection(datum)(longitude, latitude)


def to_degrees(datum: Point, x: float, y: float) -> Point:
    """Return the latitude and longitude of the point x metres east and y metres north of the datum."""
    longitude, latitude = _projection(datum)(x, y, inverse=True)
    return latitude, longitude


def projection_text(datum: Point) -> str:
    """Return the world frame's PROJ string, for a GIS."""
    return f"+proj=aeqd +lat_0={datum[0]!r} +lon_0={datum[1]!r} +datum=WGS84 +units=m"


@lru_cache(maxsize=4)
def _projection(datum: Point) -> Any:
    from pyproj import Proj  # slow to import, and most sites have no datum

    return Proj(projection_text(datum))
