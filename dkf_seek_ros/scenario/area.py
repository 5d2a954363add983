"""Builds the grid that a scenario describes, from its size, its recorded field or its floor plan."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_CELLS
from dkf_seek_ros.scenario.rules import READER_KEYS
from dkf_seek_ros.scenario.schema import Scenario

if TYPE_CHECKING:
    from dkf_seek_ros.formats.fields.recorded import RecordedField

_last_read: dict[str, RecordedField] = {}


def load_recording(scenario: Scenario) -> RecordedField | None:
    """Return the recorded field in `field.file`, or None if the scenario has none."""
    field = scenario.field
    if field.file is None:
        return None
    from dkf_seek_ros.formats.fields.recorded import read_field

    options = {name: getattr(field, name) for name in (*READER_KEYS, "resolution", "origin")}
    path = _existing(scenario, "file")
    # The grid and every trial need the file, which is read once unless it changes.
    version = repr((path, path.stat().st_mtime_ns, path.stat().st_size, options))
    if version not in _last_read:
        _last_read.clear()
        _last_read[version] = read_field(path, **options)
    return _last_read[version]


def load_grid(scenario: Scenario) -> Grid:
    """Return the scenario's grid, with the obstacles of its recorded field and of its floor plan."""
    field = scenario.field
    recording = load_recording(scenario)
    if field.map is None:
        return recording.grid if recording else _open_grid(scenario, field.size, field.origin)
    from dkf_seek_ros.formats.floor_plan import free_cells_on, read_map

    plan = read_map(_existing(scenario, "map"))
    left, right, bottom, top = plan.extent
    size, origin = field.size or (right - left, top - bottom), field.origin or plan.origin
    grid = recording.grid if recording else _open_grid(scenario, size, origin)
    free = grid.free & free_cells_on(plan, grid)
    if not free.any():
        raise scenario.origin.error(
            "field.map",
            f"leaves no cell free: the map covers {plan.describe_extent()}, "
            f"the field {grid.describe_extent()}. "
            "A cell with any wall in it is blocked, so a smaller field.resolution may help",
        )
    return Grid(free, grid.resolution, grid.origin)


def load_local_wind(scenario: Scenario, grid: Grid) -> Floats:
    """Return the wind in `field.wind_file`, as [frame, cell, xy] in m/s."""
    from dkf_seek_ros.formats.fields.wind_file import read_wind

    path = _existing(scenario, "wind_file")
    try:
        return read_wind(path, grid)
    except InputError as error:
        raise scenario.origin.error("field.wind_file", f"{path}: {error}") from None


def _existing(scenario: Scenario, name: str) -> Path:
    """Return the path in the key `field.NAME`, which must exist."""
    path = Path(getattr(scenario.field, name))
    if not path.exists():
        raise scenario.origin.error(f"field.{name}", f"no such file: {path}")
    return path


def _open_grid(scenario: Scenario, size: Point | None, origin: Point | None) -> Grid:
    """Return a grid with no obstacles that covers `size`, in metres."""
    resolution = scenario.field.resolution
    assert size is not None and resolution is not None  # `check_rules` ensures it
    columns, rows = (max(1, math.ceil(side / resolution - 1e-6)) for side in size)
    if rows * columns > MAX_CELLS:
        raise scenario.origin.error(
            "field.size" if scenario.field.size else "field.resolution",
            f"gives a grid of {rows * columns:.3g} cells at a resolution of {resolution:g} m, "
            f"and the limit is {MAX_CELLS:,} cells",
        )
    return Grid.open(rows, columns, resolution, origin or (0.0, 0.0))
