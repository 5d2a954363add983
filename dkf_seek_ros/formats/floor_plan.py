"""Reads Nav2 occupancy maps, and finds which cells of a field they leave free."""

from __future__ import annotations

import logging
import math
import os
import warnings
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common import limits
from dkf_seek_ros.common.arrays import Bools, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.text import check_file
from dkf_seek_ros.formats.yaml_file import Lines, read_yaml

# From mid-grey on, a pixel is a wall: a thin line that was scaled or smoothed gets no darker.
_WALL_OCCUPANCY = 0.49
# Edges nearer than this share of a pixel or cell coincide: maps store their numbers in single precision.
_EDGE_TOLERANCE = 1e-3
_TRUE_WORDS, _FALSE_WORDS = ("1", "1.0", "true", "yes", "on"), ("0", "0.0", "false", "no", "off")
_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG")  # PPM is Pillow's name for PGM too


@dataclass(frozen=True, eq=False)
class FloorPlan(Grid):
    """A Nav2 map, in metres."""

    unknown: Bools | None = None  # the pixels that are neither free nor walls


def read_map(path: str | Path) -> FloorPlan:
    """Read a Nav2 map, with row 0 at the bottom. A pixel is free if Nav2's map_server calls it free."""
    if Path(path).suffix.lower() in (".pgm", ".png", ".bmp", ".jpg"):
        raise InputError(f"{path}: give the map's YAML file, which names this image and its scale")
    keys = _MapYaml(Path(path), *read_yaml(path))
    resolution = keys.number("resolution")
    if resolution <= 0:
        raise keys.error("resolution", "must be above 0")
    origin = keys.origin()
    free_below, occupied_above = keys.number("free_thresh", 0.196), keys.number("occupied_thresh", 0.65)
    if not 0 <= free_below <= occupied_above <= 1:
        raise keys.error("free_thresh", "must lie between 0 and occupied_thresh, which is at most 1")
    mode, negate = str(keys.data.get("mode", "trinary")).lower(), str(keys.data.get("negate", 0)).lower()
    if mode not in ("trinary", "scale", "raw"):
        raise keys.error("mode", "must be trinary, scale or raw")
    if negate not in _TRUE_WORDS + _FALSE_WORDS:
        raise keys.error("negate", "must be 0 or 1")
    grey, opaque = _pixels(keys.image())
    shades = np.arange(256)
    if mode == "raw":  # percentages, with anything above 100 unknown
        occupancy, known = shades / 100, (shades <= 100)[grey]
    else:
        occupancy, known = (shades if negate in _TRUE_WORDS else 255 - shades) / 255, opaque
    free = (occupancy <= free_below)[grey] & known
    if not free.any():
        raise InputError(f"{path}: no pixel of the map is free; check negate and free_thresh")
    wall = (occupancy >= min(occupied_above, _WALL_OCCUPANCY))[grey] & known
    return FloorPlan(free, resolution, origin, ~free & ~wall)


def free_cells_on(plan: Grid, grid: Grid) -> Bools:
    """Return the mask of the cells of `grid` that no wall touches and that lie mostly on free pixels.

    Unknown pixels count only by their area, for a SLAM map is streaked with them between laser rays.
    """
    unknown = plan.unknown if isinstance(plan, FloorPlan) else None
    walls = ~plan.free if unknown is None else ~plan.free & ~unknown
    up, across = _overlaps(plan, grid, 1), _overlaps(plan, grid, 0)

    def share(pixels: Bools) -> NDArray[Any]:
        return (across @ (up @ pixels.astype(np.float32)).T).T

    return (share(walls) == 0) & (share(plan.free) > 0.5 + _EDGE_TOLERANCE)


def nearest_free_centre(plan: Grid, grid: Grid, position: Point) -> Point | None:
    """Return the centre of the first free cell that a flood fill of free pixels from `position` reaches."""
    if not plan.contains(position):
        return None
    reached = np.zeros(plan.shape, bool)
    reached.flat[plan.cell_at(position)] = plan.free.flat[plan.cell_at(position)]
    frontier = reached.copy()
    while frontier.any():
        cells = grid.cells_at(plan.centres(np.flatnonzero(frontier)))
        if centres := [grid.centre(cell) for cell in cells[cells >= 0] if grid.free.flat[cell]]:
            return min(centres, key=lambda centre: math.dist(centre, position))
        frontier = ndimage.binary_dilation(frontier) & plan.free & ~reached
        reached |= frontier
    return None


def _overlaps(plan: Grid, grid: Grid, axis: int) -> sparse.csr_matrix:
    """Return the share of each cell that each pixel covers along x (axis 0) or y (1), as [cell, pixel]."""
    cells, pixels = grid.shape[1 - axis], plan.shape[1 - axis]
    cell_edges = grid.origin[axis] - plan.origin[axis] + np.arange(cells + 1) * grid.resolution
    pixel_edges = np.arange(pixels + 1) * plan.resolution
    edges = np.union1d(cell_edges, pixel_edges)
    middles, lengths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    cell, pixel = np.searchsorted(cell_edges, middles) - 1, np.searchsorted(pixel_edges, middles) - 1
    kept = (cell >= 0) & (cell < cells) & (pixel >= 0) & (pixel < pixels)
    kept &= lengths > _EDGE_TOLERANCE * min(plan.resolution, grid.resolution)
    shares = (lengths[kept] / grid.resolution).astype(np.float32)
    return sparse.csr_matrix((shares, (cell[kept], pixel[kept])), shape=(cells, pixels))


@dataclass(frozen=True)
class _MapYaml:
    """The keys of a map's YAML file, with validation that names the line at fault."""

    path: Path
    data: Any
    lines: Lines

    def __post_init__(self) -> None:
        for key in ("image", "resolution", "origin"):
            if not isinstance(self.data, dict) or key not in self.data:
                raise InputError(f"{self.path}: not a Nav2 map: the key {key} is missing")

    def error(self, key: str, cause: str) -> InputError:
        line = f", line {self.lines[(key,)]}" if (key,) in self.lines else ""
        return InputError(f"{self.path}{line}: {key} {cause}")

    def number(self, key: str, default: float | None = None) -> float:
        return self._finite(key, self.data.get(key, default))

    def _finite(self, key: str, value: Any) -> float:
        try:
            number = float(str(value))  # map_server reads numbers in quotes too
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self.error(key, f"must be a finite number, not {value!r}")
        return number

    def origin(self) -> tuple[float, float]:
        """Return the map's lower left corner in metres. A rotated map is refused."""
        values = self.data["origin"]
        if not isinstance(values, list) or len(values) not in (2, 3):
            raise self.error("origin", "must be [x, y, yaw]")
        # Some versions of ROS 1's map_saver write the yaw as nan or -nan.
        yaw = 0.0 if len(values) == 2 or "nan" in str(values[2]) else self._finite("origin", values[2])
        if abs(math.remainder(yaw, math.tau)) > 1e-4:
            cause = f"has a yaw of {yaw:g}; a rotated map is not supported, so turn the image and set it to 0"
            raise self.error("origin", cause)
        return self._finite("origin", values[0]), self._finite("origin", values[1])

    def image(self) -> Path:
        """Return the image's path, falling back on a file of the same name beside the YAML file."""
        name = self.data["image"]
        if not isinstance(name, str) or not name:
            raise self.error("image", "must be a file's name")
        image, beside = self.path.parent / name, self.path.parent / PureWindowsPath(name).name
        if not os.path.exists(image) and os.path.isfile(beside):
            logging.getLogger(__name__).warning("%s: there is no %s, so %s is used", self.path, name, beside)
            image = beside
        try:
            check_file(image)
        except InputError as error:
            raise self.error("image", f"cannot be opened: {error}") from None
        return image


def _pixels(path: Path) -> tuple[NDArray[np.uint8], Bools]:
    """Return each pixel's grey level, 0 to 255, and whether it is opaque, with the bottom row first."""
    from PIL import Image

    too_large = InputError(f"{path}: the image has more pixels than the limit of {limits.MAX_MAP_PIXELS:,}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path, formats=_IMAGE_FORMATS)
        with image:
            if image.width * image.height > limits.MAX_MAP_PIXELS:
                raise too_large
            if image.mode.startswith("I"):  # 16 bits
                grey = (np.asarray(image) >> 8).astype(np.uint8)
                alpha = np.full_like(grey, 255)
            else:
                has_alpha = "A" in image.mode or "transparency" in image.info
                grey_alpha = np.asarray((image.convert("RGBA") if has_alpha else image).convert("LA"))
                grey, alpha = grey_alpha[..., 0], grey_alpha[..., 1]
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except Image.UnidentifiedImageError:
        raise InputError(f"{path}: cut off, or not a PGM, PNG, BMP or JPEG image") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: the image is cut off or damaged ({error})") from None
    return grey[::-1], alpha[::-1] == 255
