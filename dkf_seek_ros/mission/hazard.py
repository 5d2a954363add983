"""Where the gas may exceed the limit: round the alarms, and in the plumes of the fit."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from dkf_seek_ros.common.arrays import Bools, Point
from dkf_seek_ros.leaks.evidence import CALM, Samples, direction_of
from dkf_seek_ros.leaks.fit import Emitter
from dkf_seek_ros.leaks.model import Couplings, MeasurementModel, ring_radius

# Tuned on simulated surveys of large leaks.
BURST_MARGIN = 4.0  # times the fit's mean, which a burst often reaches
WIND_SECONDS = 60.0  # for which a plume may swing back to where it was
ALARM_CLOSED_SECONDS = 120.0
REFIT_SECONDS = 5.0


class HazardMap:
    """Marks the cells to keep out of, for a `limit` above the background in the field's unit.

    `emitters` returns the fit's open sources, if any reading has reached the level that it is given.
    """

    def __init__(
        self,
        model: MeasurementModel,
        sensor_height: float,
        limit: float,
        period: float,
        emitters: Callable[[float], Sequence[Emitter]],
    ) -> None:
        self._model, self._grid, self._height = model, model.grid, sensor_height
        self._limit, self._period, self._emitters = limit, period, emitters
        self._until = np.full(self._grid.size, -np.inf)  # the round in which each cell's alarm lapses
        self._plumes = np.zeros(self._grid.size, dtype=bool)
        self._winds: deque[Point] = deque(maxlen=max(1, round(WIND_SECONDS / period)))
        self._next_fit = -np.inf

    def add_alarm(self, round: float, place: Point) -> None:
        """Close the cells round a reading above the limit, for a while."""
        cells = self._grid.disk(self._grid.cell_at(place), ring_radius(self._grid))
        self._until[cells] = np.maximum(self._until[cells], round + ALARM_CLOSED_SECONDS / self._period)

    def cells(self, round: int, wind: Point | None) -> Bools:
        """Return the hazardous cells in this round. `wind` is in m/s, or None in a calm."""
        if wind is not None:
            self._winds.append(wind)
        if round >= self._next_fit:
            rounds = max(1, int(REFIT_SECONDS / self._period))
            self._next_fit, self._plumes = (round // rounds + 1) * rounds, self._in_plumes()
        return self._plumes | (self._until > round)

    def _in_plumes(self) -> Bools:
        cells, threshold = np.arange(self._grid.size), self._limit / BURST_MARGIN
        is_hazardous = np.zeros(len(cells), dtype=bool)
        if not self._winds or not (emitters := self._emitters(threshold / 25)):
            return is_hazardous
        places, rates = np.vstack([e.place for e in emitters]), np.array([e.rate for e in emitters])
        ones, slowness = np.ones(len(cells)), 1 / np.quantile(np.hypot(*np.transpose(self._winds)), 0.25)
        directions = {direction_of(wind) for wind in self._winds}
        for direction in {(direction + veer) % CALM for direction in directions for veer in (-1, 0, 1)}:
            everywhere = Samples(
                cells, np.full(len(cells), direction), ones, ones, ones, ones, slowness * ones,
                self._height * ones,
            )  # fmt: skip
            is_hazardous |= rates @ Couplings(self._model, everywhere)(places) > threshold
        return is_hazardous
