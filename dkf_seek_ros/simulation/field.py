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
from dkf_seek_ros.scenario.schema import FieldSection, Release
from dkf_seek_ros.simulation.filaments import Filaments
from dkf_seek_ros.simulation.gaussians import leak_shape, patch_shape
from dkf_seek_ros.simulation.puffs import GaussianPuffs
from dkf_seek_ros.simulation.wind import LocalWind, WindModel

if TYPE_CHECKING:
    from dkf_seek_ros.formats.fields.recorded import RecordedField

PLACEMENT_TRIES = 200


class TrueField:
    """The ground-truth concentration: a recording, a simulated gas, or the gas on top of the recording."""

    def __init__(
        self,
        settings: FieldSection,
        routes: Routes,
        dynamics: Dynamics,
        step_period: float,
        recording: RecordedField | None,
        make_puffs: Callable[[list[TrueLeak]], GaussianPuffs | Filaments],
        seed: int,
        wanted: Sequence[Any],
        default_height: float,
        local_wind: LocalWind | None = None,
    ) -> None:
        """Set up step 0. `wanted` has a position or "random" for each patch, leak and release, in order.

        `default_height` is that of a release that states none, in metres.
        """
        self._local_wind = local_wind
        self._settings, self._dynamics, self._recording = settings, dynamics, recording
        self._grid, self._step_period = routes.grid, step_period
        self.step = 0
        self.positions = _choose_positions(routes, wanted, generator(seed, Stream.POSITIONS))
        self.wind_model = WindModel(
            dynamics.wind, settings.wander, step_period, generator(seed, Stream.WANDER)
        )
        first_release = len(wanted) - len(settings.releases)
        released = zip(settings.releases, self.positions[first_release:], strict=True)
        self.true_leaks = [_true_leak(release, at, default_height) for release, at in released]
        self._puffs = make_puffs(self.true_leaks) if self.true_leaks else None
        if self._puffs is not None:  # a leak that is open at the start has been for a while
            self._puffs.advance(0, self.wind_at(slice(None)), math.inf)
        self._gas = np.zeros(routes.grid.size)
        for patch, position in zip(settings.patches, self.positions, strict=False):
            self._gas += patch.peak * patch_shape(routes, position, patch.width)
        self._leaks = [
            (leak.steps or (0, math.inf), leak.rate * step_period * leak_shape(routes, at, leak.width))
            for leak, at in zip(settings.leaks, self.positions[len(settings.patches) :], strict=False)
        ]
        self._pattern = generator(seed, Stream.INTERFERENCE).random(routes.grid.size)
        self._emit()

    def advance(self) -> None:
        """Move the gas and the wind on by one step, and let the leaks emit."""
        if self._gas.any() and (matrix := self._dynamics.matrix(self.step)) is not None:
            self._gas = matrix @ self._gas
        self.step += 1
        self.wind_model.advance()
        if self._puffs is not None:
            self._puffs.advance(self.step, self.wind_at(slice(None)), self._step_period)
        self._emit()

    def truth(self) -> Floats:
        """Return each cell's concentration, with leaks and without interference; NaN in obstacles."""
        values = self._gas + self._settings.background
        if self._puffs is not None:
            values += self._puffs.concentration()
        if self._recording is not None:
            values += self._recording.frames[self._frame(len(self._recording.frames))].ravel()
        values[~self._grid.free.ravel()] = np.nan
        return values

    def disturbed(self, truth: Floats) -> Floats:
        """Return the field that the sensors see: the truth plus the decaying interference."""
        interference = self._settings.interference
        if interference is None or self.step < interference.start_step:
            return truth
        return truth + interference.peak * (interference.start_step / self.step) ** 2 * self._pattern

    def wind_at(self, cells: int | slice) -> Floats:
        """Return the wind in one cell or in several, in m/s."""
        local, wind = self._local_wind, self.wind_model.wind
        return wind if local is None else local.at(self._frame(len(local.frames)), cells, wind)

    def _emit(self) -> None:
        if amounts := [amount for (first, last), amount in self._leaks if first <= self.step <= last]:
            self._gas += self._dynamics.emitted(max(0, self.step - 1), np.sum(amounts, axis=0))

    def _frame(self, frames: int) -> int:
        """Return which of so many frames is that of the present step."""
        period, times = self._step_period, None if self._recording is None else self._recording.times
        now = self.step * period * (1 + 1e-12)  # 3 × 0.3 / 0.9 must not fall short of 1
        if self._settings.frame_period is None and times is not None:
            return min(max(0, int(np.searchsorted(times, now, side="right")) - 1), frames - 1)
        return int(min(now / (self._settings.frame_period or period), frames - 1))


def _true_leak(release: Release, at: Point, default_height: float) -> TrueLeak:
    first, last = release.steps or (0, math.inf)
    height = default_height if release.height is None else release.height
    return TrueLeak(*at, release.rate, first, last, height)


def _choose_positions(routes: Routes, wanted: Sequence[Any], random: np.random.Generator) -> list[Point]:
    """Replace each "random" by a position in the middle 70 % of each side.

    The positions lie a quarter of a side apart where there is room.
    """
    grid = routes.grid
    sides = np.array(grid.shape[::-1]) * grid.resolution
    region = routes.largest_region()
    taken = [at for at in wanted if at != "random"]
    positions = []
    for at in wanted:
        if at != "random":
            positions.append(at)
            continue
        tries = grid.origin + sides * random.uniform(0.15, 0.85, (PLACEMENT_TRIES, 2))
        tries = tries[np.isin(grid.cells_at(tries), region)]
        if not len(tries):
            tries = grid.centres(random.choice(region, PLACEMENT_TRIES))
        spacing = np.full(len(tries), 0.25)
        for other in taken:
            spacing = np.minimum(spacing, np.hypot(*((tries - other) / sides).T))
        x, y = tries[spacing.argmax()].tolist()
        taken.append((x, y))
        positions.append((x, y))
    return positions
