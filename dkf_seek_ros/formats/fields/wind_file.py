"""Reads the true local wind of a simulation from a .npy file."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.fields.numpy_file import map_npy

MAX_SPEED = 100.0  # m/s


def read_wind(path: Path, grid: Grid) -> Floats:
    """Return the wind as [frame, cell, xy] in m/s. What it holds in obstacles is not checked."""
    try:
        winds = map_npy(path)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    rows, columns = grid.shape
    if winds.ndim not in (3, 4) or winds.shape[-3:] != (rows, columns, 2) or not len(winds):
        raise InputError(
            f"its shape is {list(winds.shape)}, but the area needs [{rows}, {columns}, 2] "
            "for [row, column, xy], or the same for each frame"
        )
    winds = winds.reshape(-1, grid.size, 2)
    for frame, wind in enumerate(winds):
        if len(bad := grid.free_cells[~(np.abs(wind[grid.free_cells]) <= MAX_SPEED).all(axis=1)]):
            row, column = divmod(int(bad[0]), columns)
            where = f"frame {frame}, row {row}, column {column}"
            raise InputError(f"{wind[bad[0]].tolist()} in {where} is no wind of up to {MAX_SPEED:g} m/s")
    return winds
