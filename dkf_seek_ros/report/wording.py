"""Figures as people read them, the same in the terminal and on the page."""

import math

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.report.results import Result, Trial
from dkf_seek_ros.report.statistics import mean_interval

SOURCE_COLUMNS = ("#", "x [m]", "y [m]", "value", "std")
ROBOT_COLUMNS = ("robot", "steps", "distance [m]", "sent", "ms a step")
NO_SOURCES = "No peak of the estimate stands out from its uncertainty."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def amount(value: float) -> str:
    """Three significant digits, whatever the field's unit."""
    if not math.isfinite(value):
        return "–"
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e6 else f"{value:#.3g}"


def coordinate(metres: float, grid: Grid) -> str:
    """To a tenth of a cell or better, however far away the origin is."""
    return f"{metres:.{max(0, math.ceil(1 - math.log10(grid.resolution) - 1e-9))}f}"


def data_size(count: float) -> str:
    if count < 1000:
        return f"{count:.0f} B"
    power = min(int(math.log10(count)) // 3, 3)
    return f"{amount(count / 1000**power)} {'kMG'[power - 1]}B"


def headline(trial: Trial) -> str:
    return f"{counted(len(trial.sources), 'source')} found" if trial.sources else "No source found"


def source_rows(trial: Trial) -> list[list[str]]:
    grid = trial.grid
    return [
        [str(rank), coordinate(peak.x, grid), coordinate(peak.y, grid), amount(peak.value), amount(peak.std)]
        for rank, peak in enumerate(trial.sources, 1)
    ]


def robot_rows(trial: Trial) -> list[list[str]]:
    return [
        [name, f"{robot.steps:,}", amount(robot.distance), data_size(robot.bytes_sent), amount(robot.step_ms)]
        for name, robot in trial.robots.items()
    ]


def regret_ratio(result: Result) -> str | None:
    """With several trials, their mean and its interval. None where there is nothing to score."""
    ratios = [trial.regret_ratio for trial in result.trials if trial.regret_ratio is not None]
    if len(ratios) < 2:
        return f"{ratios[0]:.3f}" if ratios else None
    mean, half_width = mean_interval(ratios)
    return f"{mean:.3f} ± {half_width:.3f} (mean and 95 % interval of {len(ratios)} trials)"


def which_trial(result: Result) -> str:
    seed = result.trials[0].seed
    return f"trial 0 of {len(result.trials)}, seed {seed}" if len(result.trials) > 1 else f"seed {seed}"


def notes(result: Result) -> list[str]:
    """Every trial's notes. One that all trials share is said once."""
    lines = [] if result.complete else ["The run stopped early; these are the results so far."]
    every = [set(trial.notes) for trial in result.trials]
    for number, trial in enumerate(result.trials):
        for note in trial.notes:
            lines.append(note if all(note in others for others in every) else f"Trial {number}: {note}")
    return list(dict.fromkeys(lines))
