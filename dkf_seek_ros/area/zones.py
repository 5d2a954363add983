"""Zones: where robots may go, apart from walls, and the equipment that leaks are attributed to."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Bools, Floats, Point
from dkf_seek_ros.common.values import shown

BOUNDARY, KEEP_OUT, EQUIPMENT = "boundary", "keep_out", "equipment"
CLEARANCE = 0.4  # metres between a route and a zone, since a base may stop that far from a corner
MAX_NAME_LETTERS, MAX_NAMED = 80, 5
_AREAS = ("Polygon", "MultiPolygon")
_SHAPES = (*_AREAS, "Point", "MultiPoint", "LineString", "MultiLineString")
_KIND_KEYS = ("kind", "type", "zone", "role", "name")
_KINDS = {"boundary": BOUNDARY, "keepout": KEEP_OUT, "nogo": KEEP_OUT, "equipment": EQUIPMENT}


class Place(NamedTuple):
    """A Shapely geometry in metres, with its name or ""."""

    name: str
    shape: Any


@dataclass(frozen=True)
class Zones:
    """Robots stay inside the `boundaries`, if there are any, and out of the `keep_outs`."""

    boundaries: tuple[Place, ...] = ()
    keep_outs: tuple[Place, ...] = ()
    equipment: tuple[Place, ...] = ()

    @classmethod
    def from_geojson(cls, data: Any, project: Callable[[Floats], Floats] = lambda xy: xy) -> Zones:
        """Read parsed GeoJSON, whose [x, y] rows `project` turns into metres. Raises ValueError."""
        places: dict[str, list[Place]] = {BOUNDARY: [], KEEP_OUT: [], EQUIPMENT: []}
        for number, (properties, geometry) in enumerate(_features(data), 1):
            name = "" if properties.get("name") is None else " ".join(str(properties["name"]).split())
            name = "".join(filter(str.isprintable, name))[:MAX_NAME_LETTERS]
            try:
                shape = _shape(geometry, project)
                for kind in _kinds(properties, shape):
                    if kind != EQUIPMENT:
                        places[kind].append(Place(name, _as_area(shape, properties.get("radius"), kind)))
                    elif name:
                        places[kind].append(Place(name, shape))
            except ValueError as error:
                raise ValueError(f"feature {number}{f' ({shown(name)})' * bool(name)}: {error}") from None
        return cls(*map(tuple, places.values()))

    def as_geojson(self) -> dict[str, Any]:
        """Return a FeatureCollection in metres."""
        features = [
            {
                "type": "Feature",
                "properties": {"kind": kind, "name": name},
                "geometry": shape.__geo_interface__,
            }
            for kind, (name, shape) in self.places()
        ]
        return {"type": "FeatureCollection", "features": features}

    def places(self) -> list[tuple[str, Place]]:
        """Return every place, with its kind."""
        kinds = {BOUNDARY: self.boundaries, KEEP_OUT: self.keep_outs, EQUIPMENT: self.equipment}
        return [(kind, place) for kind, places in kinds.items() for place in places]

    def changed_to(self, new: Zones) -> Zones:
        """Return the new zones, with this boundary and this equipment if they have none."""
        return Zones(new.boundaries or self.boundaries, new.keep_outs, new.equipment or self.equipment)

    def objection(self, point: Point) -> str | None:
        """Say why a robot may not be at this point, or return None if it may."""
        for name, shape in self.keep_outs:
            if shapely.contains_xy(shape, *point):
                return f"inside the keep-out {shown(name)}" if name else "inside a keep-out"
        is_within = any(shapely.intersects_xy(shape, *point) for _, shape in self.boundaries)
        return "outside the boundary" if self.boundaries and not is_within else None

    def attribution(self, point: Point, radius: float) -> str | None:
        """Name the equipment within `radius` metres, the nearest first, as in "T-1 or T-2"."""
        apart = sorted((shape.distance(shapely.Point(point)), name) for name, shape in self.equipment)
        names = list(dict.fromkeys(name for metres, name in apart if metres <= radius))
        if len(names) > MAX_NAMED:
            names[MAX_NAMED - 1 :] = [f"{len(names) - MAX_NAMED + 1} others"]
        return " or ".join(names) or None

    def ground(self, grid: Grid) -> Bools:
        """Mark the free cells within the boundary, which a survey is to clear. Do not write to them."""
        return _ground(self.boundaries, grid)

    def closed_cells(self, grid: Grid) -> Bools:
        """Mark the cells that no route may use. Do not write to them."""
        return _closed_cells(self.boundaries, self.keep_outs, grid)


def outlines(shape: Any) -> list[Floats]:
    """Return the shape's rings, lines and points, each as [x, y] rows."""
    parts = shapely.get_parts(shape)
    lines = shapely.get_rings(parts) if shape.geom_type in _AREAS else parts
    return [shapely.get_coordinates(line) for line in lines]


def polygon(corners: list[Point]) -> Any:
    """Return the polygon with these corners. Raises ValueError if it is none."""
    if len(set(corners)) < 3:
        raise ValueError("a polygon needs at least three different corners")
    return _checked(shapely.Polygon(corners))


@lru_cache(maxsize=4)
def _ground(boundaries: tuple[Place, ...], grid: Grid) -> Bools:
    if not boundaries:
        return grid.free.ravel()
    inside = shapely.union_all([shape for _, shape in boundaries])
    return grid.free.ravel() & shapely.intersects_xy(inside, *grid.centres(np.arange(grid.size)).T)


@lru_cache(maxsize=4)
def _closed_cells(boundaries: tuple[Place, ...], keep_outs: tuple[Place, ...], grid: Grid) -> Bools:
    left, right, bottom, top = grid.extent
    shapes = [shape for _, shape in keep_outs]
    if boundaries:
        inside = shapely.union_all([shape for _, shape in boundaries])
        shapes.append(shapely.box(left, bottom, right, top).difference(inside))
    if not shapes:
        return np.zeros(grid.size, dtype=bool)
    # Routes already keep a quarter of a cell from a closed one.
    barred = shapely.union_all(shapes).buffer(max(0.0, CLEARANCE - grid.resolution / 4))
    centres, half = grid.centres(np.arange(grid.size)), 0.499 * grid.resolution
    closed = shapely.intersects_xy(barred, *centres.T)
    edge = np.flatnonzero(shapely.intersects_xy(barred.buffer(1.5 * half), *centres.T) & ~closed)
    shapely.prepare(barred)
    closed[edge] = shapely.intersects(
        barred, shapely.box(*(centres[edge] - half).T, *(centres[edge] + half).T)
    )
    return np.asarray(closed)


def _features(data: Any) -> Iterator[tuple[Mapping[str, Any], Any]]:
    """Yield each geometry with its feature's properties, whose keys are in lower case."""
    kind = data.get("type") if isinstance(data, dict) else None
    if kind not in ("FeatureCollection", "Feature", "GeometryCollection", *_SHAPES):
        raise ValueError('this is not GeoJSON, which begins as {"type": "FeatureCollection", ...}')
    features = data.get("features") if kind == "FeatureCollection" else [data]
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise ValueError("its `features` must be a list of objects")
    for feature in features:
        written = feature.get("properties")
        properties = {key.lower(): written[key] for key in written} if isinstance(written, dict) else {}
        geometry = feature.get("geometry", feature)
        parts = geometry.get("geometries") if isinstance(geometry, dict) else None
        for part in parts if isinstance(parts, list) else [geometry]:
            yield properties, part


def _kinds(properties: Mapping[str, Any], shape: Any) -> tuple[str, ...]:
    """Return what a feature is. An area that does not say is kept out of, to be safe."""
    for key in _KIND_KEYS:
        word = re.sub(r"[^a-z]|zone$|^site", "", str(properties.get(key)).lower())
        if word in _KINDS:
            return (_KINDS[word],)
    return (KEEP_OUT, EQUIPMENT) if shape.geom_type in _AREAS else (EQUIPMENT,)


def _shape(geometry: Any, project: Callable[[Floats], Floats]) -> Any:
    if not isinstance(geometry, dict) or geometry.get("type") not in _SHAPES:
        raise ValueError(f"its geometry must be one of {', '.join(_SHAPES)}")
    try:
        with np.errstate(invalid="ignore"):
            shape = shapely.force_2d(shapely.geometry.shape(geometry))
    except Exception:  # Shapely fails in many ways on lists of the wrong depth or length
        raise ValueError(f"its coordinates do not make a {geometry['type']}") from None
    if shape.is_empty or not (np.abs(shapely.get_coordinates(shape)) < 1e9).all():
        raise ValueError("its coordinates are missing, or are no finite numbers")
    return shapely.transform(_checked(shape), lambda xy: project(xy).round(4))


def _as_area(shape: Any, radius: Any, kind: str) -> Any:
    """Return the area of a zone: a polygon, a closed line, or all within a `radius` in metres."""
    if radius is not None:
        if isinstance(radius, bool) or not isinstance(radius, int | float) or not 0 <= radius < 1e6:
            raise ValueError(f"its radius must be a number of metres, not {shown(radius)}")
        shape = shapely.transform(shape.buffer(1.005 * radius, quad_segs=8), lambda xy: xy.round(4))
    elif shape.geom_type == "LineString" and shape.is_closed:
        shape = polygon(list(shape.coords))
    if shape.geom_type not in _AREAS or shape.is_empty:
        raise ValueError(f"a {kind} must be a polygon, or have a `radius` in metres")
    if shape.area < 1e-3:
        raise ValueError("it is next to nothing in size. If it is in degrees, give field.datum")
    return _checked(shape)


def _checked(shape: Any) -> Any:
    """Return a valid shape. Parts of a MultiPolygon may overlap."""
    for part in shapely.get_parts(shape) if shape.geom_type in _AREAS else ():
        if not part.is_valid:
            cause, _, where = shapely.is_valid_reason(part).rstrip("]").partition("[")
            words = "crosses itself" if "intersection" in cause.lower() else f"is not valid ({cause.lower()})"
            near = ", ".join(f"{float(number):.9g}" for number in where.split())
            raise ValueError(f"the polygon {words} at [{near}]; list its corners in order round it")
    return shape if shape.is_valid else shapely.union_all(shapely.get_parts(shape))
