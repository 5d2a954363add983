"""What a run found, as NumPy arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.zones import Zones
from dkf_seek_ros.common.arrays import Bools, Floats, Point
from dkf_seek_ros.leaks.findings import EndedLeak, Leak, Progress, ResultWarning, Total
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.report.step_times import StepTimes

MAX_FRAMES = 200
MAX_FRAME_CELLS = 3_000_000


def frame_stride(steps: int, cells: int) -> int:
    """Return the steps between two frames, so that a run keeps no more than the report can show."""
    return math.ceil(steps / max(2, min(MAX_FRAMES, MAX_FRAME_CELLS // cells)))


@dataclass(frozen=True)
class TrueLeak:
    """A simulated leak at x and y in metres, with its rate in kg/h, open from step `first` to `last`."""

    x: float
    y: float
    rate: float
    first: int = 0
    last: float = math.inf
    height: float = 1.0  # metres above the ground


@dataclass(frozen=True)
class RobotFigures:
    """One robot's steps alive, metres driven, bytes sent, and the median and the most milliseconds a step."""

    steps: int
    distance: float
    bytes_sent: int
    step_ms: float
    worst_step_ms: float = math.nan

    @classmethod
    def of_path(
        cls, path: Floats, bytes_sent: int = 0, step_ms: float = math.nan, worst_step_ms: float = math.nan
    ) -> RobotFigures:
        """Count the steps and metres of a [step, xy] path, which is NaN while the robot is down."""
        known = path[np.isfinite(path[:, 0])]
        distance = float(np.hypot(*np.diff(known, axis=0).T).sum())
        return cls(len(known), distance, bytes_sent, step_ms, worst_step_ms)


@dataclass(frozen=True)
class Frame:
    """The maps of one step, each [row, column], for the report's player."""

    step: int
    truth: Floats | None
    mean: Floats
    std: Floats
    links: list[tuple[str, str]]  # the pairs of robots that heard each other


@dataclass(frozen=True)
class Trial:
    """One run with one seed. A replayed recording has no truth, and so no regret."""

    seed: int
    grid: Grid
    robots: dict[str, RobotFigures]  # in the order of the arrays' robot axis
    positions: Floats  # [step, robot, xy]; NaN while a robot is down
    goals: Floats  # [step, robot, xy]
    mean: Floats  # [row, column], the final estimate
    std: Floats
    sources: list[Source]
    best: Floats | None = None  # [step]
    regret: Floats | None = None  # [step]
    truth: Floats | None = None  # [row, column], at the last step
    frames: list[Frame] = field(default_factory=list)  # evenly spread; kept for the first trial only
    notes: list[str] = field(default_factory=list)  # events of the run, such as a robot's death
    leaks: list[Leak] = field(default_factory=list)  # those that are there now
    smallest_seen: Floats | None = None  # [row, column]: the detection limit, as a leak rate; NaN if none
    wind: Floats | None = None  # [step, xy] in m/s
    true_leaks: list[TrueLeak] = field(default_factory=list)  # those simulated in kg/h
    ended: list[EndedLeak] = field(default_factory=list)
    total: Total | None = None  # the site's present rate; None without rates
    warnings: list[ResultWarning] = field(default_factory=list)
    searched: Bools | None = None  # [row, column]: whether it was read nearby, in still air
    airflow: Floats | None = None  # [row, column, xy] in m/s, as mapped from the anemometers; 0 if not known
    zones: Zones | None = None  # those that held at the end
    progress: Progress | None = None
    readings: Floats | None = None  # [step, robot]: the highest concentration read; NaN for none
    started: datetime | None = None  # the time of step 0. A log with no date has NO_DATE

    @property
    def finished(self) -> int | None:
        """The step at which the mission was done."""
        return None if self.progress is None else self.progress.finished

    @property
    def is_simulated(self) -> bool:
        return self.truth is not None

    @property
    def steps(self) -> int:
        return len(self.positions)

    @property
    def regret_ratio(self) -> float | None:
        """The total regret over the total best score; None with nothing to find, or with no truth."""
        if self.best is None or self.regret is None or not self.best.sum() > 0:
            return None
        return float(self.regret.sum() / self.best.sum())


@dataclass(frozen=True)
class Result:
    """All trials of one scenario. `step_period` is in seconds, and `sensor_radii` in metres."""

    name: str  # the scenario's
    scenario: str  # the YAML that gives this result again
    step_period: float
    sensor_radii: dict[str, float]
    trials: list[Trial]
    complete: bool = True  # False after Ctrl-C or a failure
    rate_unit: str = "kg/h"
    datum: Point | None = None  # latitude and longitude of (0, 0)
    is_survey: bool = False  # its robots do not try to stay on peaks, so regret does not judge them
    unit: str = ""  # of a concentration, if it is known
    leak_heights: tuple[float, float] = (1.0, 1.0)  # the metres that the detection limit covers
    gas_limit: float | None = None  # in that unit

    @property
    def times(self) -> StepTimes:
        """The time of each step of the first trial."""
        return StepTimes(self.step_period, self.trials[0].steps, self.trials[0].started)

    @property
    def regret_ratio(self) -> float | None:
        """The mean of the trials' regret ratios; None if no trial has one."""
        ratios = [trial.regret_ratio for trial in self.trials if trial.regret_ratio is not None]
        return float(np.mean(ratios)) if ratios else None
