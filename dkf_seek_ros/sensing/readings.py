"""Calibrated gas readings, with their positions, times and heights."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Floats, Ints, Point

COLUMNS = ("points", "values", "variances", "times", "heights")


@dataclass(init=False)
class Readings:
    """One robot's readings of a round or a log. Each array has a row for each; a scalar stands for all."""

    points: Floats  # [reading, xy] in metres in the world frame
    values: Floats  # concentrations in the field's unit
    variances: Floats  # 0 is the robot's own
    times: Floats  # seconds on the robot's clock, or the log's
    heights: Floats  # of the sensor in metres above the ground; NaN is the scenario's plume.sensor_height
    wind: Point | None  # the round's mean velocity of the air in m/s; None without an anemometer

    def __init__(
        self,
        points: Floats,
        values: Floats,
        variances: Floats | float = 0.0,
        times: Floats | float = math.nan,
        heights: Floats | float = math.nan,
        wind: Point | None = None,
    ) -> None:
        self.points, self.values, self.wind = points, values, wind
        columns = (np.full(len(values), column, dtype=float) for column in (variances, times, heights))
        self.variances, self.times, self.heights = columns

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Bools | slice) -> Readings:
        return Readings(**{name: getattr(self, name)[rows] for name in COLUMNS}, wind=self.wind)

    @classmethod
    def concatenate(cls, parts: Sequence[Readings]) -> Readings:
        """Join readings in order. The wind is the last part's."""
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in COLUMNS}
        return cls(**columns, wind=parts[-1].wind)

    def highest(self) -> float:
        """Return the highest value, or NaN if there is none."""
        return float(np.fmax.reduce(self.values, initial=math.nan))

    def heights_in(self, own_cells: Ints, cells: Ints, default: float) -> Floats | float:
        """Return the mean height in metres in each of the ascending `cells`, given each reading's cell."""
        if np.isnan(self.heights).all():
            return default
        is_used = np.isin(own_cells, cells)
        slots, heights = np.searchsorted(cells, own_cells[is_used]), np.nan_to_num(self.heights, nan=default)
        return np.bincount(slots, heights[is_used], len(cells)) / np.bincount(slots, minlength=len(cells))


def mean_wind(winds: Floats) -> Point | None:
    """Return the mean of [x, y] rows: None if there are none, and NaN if all are, as from a broken sensor."""
    usable = winds[np.isfinite(winds).all(axis=1)]
    x, y = usable.mean(axis=0).tolist() if len(usable) else (math.nan, math.nan)
    return (x, y) if len(winds) else None
