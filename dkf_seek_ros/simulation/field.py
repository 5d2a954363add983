"""The true field: what is there to find, and what the sensors see of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.area.transport import Dynamics
from dkf_seek_ros.common.arrays import Floats, Point
from dkf_seek_ros.common.seeds import Stream, generator
from dkf_seek_ros.report.results import TrueLeak
from dkf_seek_ros.scenario.schema import FieldSection
from dkf_seek_ros.simulation.gaussians import leak_shape, patch_shape
from dkf_seek_ros.simulation.puffs import GaussianPuffs
from dkf_seek_ros.simulation.wind import WindModel

if TYPE_CHECKING:
    from dkf_seek_ros.formats.fields.recorded import RecordedField

PLACING_TRIES = 200


class TrueField:
    """A recording, a simulated gas, or the gas on top of the recording."""

    def __init__(
        self,
        settings: FieldSection,
        routes: Routes,
        dynamics: Dynamics,
        step_period: float,
        recording: RecordedField | None,
        make_puffs: Callable[[list[TrueLeak]], GaussianPuffs],
        seed: int,
        wanted: Sequence[Any],
    ) -> None:
        """`wanted` has a place or "random" for each patch, leak and release, in that order."""
        self._settings, self._dynamics, self._recording = settings, dynamics, recording
        self._grid, self._step_period = routes.grid, step_period
        self.step = 0
        self.places = _place(routes, wanted, generator(seed, Stream.PLACES))
        self.weather = WindModel(dynamics.wind, settings.wander, step_period, generator(seed, Stream.WANDER))
        released = zip(settings.releases, self.places[len(wanted) - len(settings.releases) :], strict=True)
        self.true_leaks = [TrueLeak(*place, one.rate, *(one.steps or ())) for one, place in released]
        self._puffs = make_puffs(self.true_leaks) if self.true_leaks else None
        if self._puffs is not None:  # a leak that is open at the start has been for a while
            self._puffs.blow(0, self.weather.wind, math.inf)
        self._gas = np.zeros(routes.grid.size)
        for patch, place in zip(settings.patches, self.places, strict=False):
            self._gas += patch.peak * patch_shape(routes, place, patch.width)
        self._leaks = [
            (
                leak.steps or (0, math.inf),
                leak.rate * step_period * leak_shape(routes, place, leak.width),
            )
            for leak, place in zip(settings.leaks, self.places[len(settings.patches) :], strict=False)
        ]
        self._pattern = generator(seed, Stream.INTERFERENCE).random(routes.grid.size)
        self._leak()

    def advance(self) -> None:
        if self._gas.any() and (matrix := self._dynamics.matrix(self.step)) is not None:
            self._gas = matrix @ self._gas
        self.step += 1
        self.weather.advance()
        if self._puffs is not None:
            self._puffs.blow(self.step, self.weather.wind, self._step_period)
        self._leak()

    def truth(self) -> Floats:
        """With leaks, without interference; NaN in obstacles."""
        values = self._gas + self._settings.background
        if self._puffs is not None:
            values += self._puffs.concentration()
        if self._recording is not None:
            values += self._recording.frames[self._frame()].ravel()
        values[~self._grid.free.ravel()] = np.nan
        return values

    def disturbed(self, truth: Floats) -> Floats:
        interference = self._settings.interference
        if interference is None or self.step < interference.start_step:
            return truth
        return truth + interference.peak * (interference.start_step / self.step) ** 2 * self._pattern

    def _leak(self) -> None:
        if amounts := [amount for (first, last), amount in self._leaks if first <= self.step <= last]:
            self._gas += self._dynamics.emitted(max(0, self.step - 1), np.sum(amounts, axis=0))

    def _frame(self) -> int:
        assert self._recording is not None
        period, times = self._step_period, self._recording.times
        now = self.step * period * (1 + 1e-12)  # 3 × 0.3 / 0.9 must not fall short of 1
        if self._settings.frame_period is None and times is not None:
            return max(0, int(np.searchsorted(times, now, side="right")) - 1)
        return int(min(now / (self._settings.frame_period or period), len(self._recording.frames) - 1))


def _place(routes: Routes, wanted: Sequence[Any], random: np.random.Generator) -> list[Point]:
    """Random places lie in the middle 70 % of each side, a quarter of a side apart where there is room."""
    grid = routes.grid
    sides = np.array(grid.shape[::-1]) * grid.resolution
    region = routes.largest_region()
    taken = [at for at in wanted if at != "random"]
    places = []
    for at in wanted:
        if at != "random":
            places.append(at)
            continue
        tries = grid.origin + sides * random.uniform(0.15, 0.85, (PLACING_TRIES, 2))
        tries = tries[np.isin(grid.cells_at(tries), region)]
        if not len(tries):
            tries = grid.centres(random.choice(region, PLACING_TRIES))
        room = np.full(len(tries), 0.25)
        for other in taken:
            room = np.minimum(room, np.hypot(*((tries - other) / sides).T))
        x, y = tries[room.argmax()].tolist()
        taken.append((x, y))
        places.append((x, y))
    return places
