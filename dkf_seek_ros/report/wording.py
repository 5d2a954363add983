"""Formats figures for people to read, the same in the terminal and on the page."""

import math
from collections.abc import Sequence

import numpy as np

from dkf_seek_ros.area.geodesy import to_degrees
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.leaks.findings import CONFIRMED, EndedLeak, Leak, Total
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.report.results import Result, Trial
from dkf_seek_ros.report.statistics import mean_interval
from dkf_seek_ros.report.step_times import StepTimes, length

NO_SOURCES = "No peak of the estimate stands out from its uncertainty."
UNFINISHED = "The run stopped early, or still goes on; these are the results so far."
INTERMITTENT_MARK = "*"
ENDED_HEADING = "Leaks that have ended, with the first and last time at which each was seen to emit"


def counted(count: int, noun: str) -> str:
    """Return the count with its noun, in the plural where needed."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def amount(value: float) -> str:
    """Format a value to three significant digits, whatever the field's unit."""
    if not math.isfinite(value):
        return "–"
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e6 else f"{value:#.3g}"


def coordinate(metres: float, grid: Grid) -> str:
    """Format metres to a tenth of a cell or better, however far away the origin is."""
    return f"{metres:.{max(0, math.ceil(1 - math.log10(grid.resolution) - 1e-9))}f}"


def data_size(count: float) -> str:
    """Format a number of bytes in B, kB, MB or GB."""
    if count < 1000:
        return f"{count:.0f} B"
    power = min(int(math.log10(count)) // 3, 3)
    return f"{amount(count / 1000**power)} {'kMG'[power - 1]}B"


def leaks_per_trial(result: Result) -> str:
    """Say how many leaks a trial confirmed: the mean and the range."""
    counts = [sum(leak.status == CONFIRMED for leak in trial.leaks) for trial in result.trials]
    spread = f"from {min(counts)} to {max(counts)}"
    return f"Leaks confirmed in a trial: {np.mean(counts):.1f} on average, {spread}"


def degrees(x: float, y: float, datum: Point | None) -> list[str]:
    """Format latitude and longitude to a tenth of a metre; return [] with no datum."""
    return [f"{angle:.6f}" for angle in to_degrees(datum, x, y)] if datum else []


def position_columns(datum: Point | None) -> list[str]:
    return ["latitude", "longitude"] if datum else ["x [m]", "y [m]"]


def position(found: Leak | Source, grid: Grid, datum: Point | None) -> list[str]:
    """Format a position in degrees if there is a datum, and otherwise in metres."""
    return degrees(found.x, found.y, datum) or [coordinate(found.x, grid), coordinate(found.y, grid)]


def leak_table(
    leaks: list[Leak], grid: Grid, rate_unit: str, datum: Point | None, times: StepTimes
) -> tuple[list[str], list[list[str]]]:
    """Return the columns and rows for the leaks that are there now."""
    columns, rows = _leak_figures(leaks, grid, rate_unit, datum)
    return ["#", "status", *columns, f"since{times.unit}"], [
        [str(rank), leak.status, *row, times.at(leak.step)]
        for rank, (leak, row) in enumerate(zip(leaks, rows, strict=True), 1)
    ]


def ended_table(
    leaks: list[EndedLeak], grid: Grid, rate_unit: str, datum: Point | None, times: StepTimes
) -> tuple[list[str], list[list[str]]]:
    """Return the columns and rows for the leaks that have ended, with the times at which they emitted."""
    columns, rows = _leak_figures(leaks, grid, rate_unit, datum)
    return ["#", *columns, f"first{times.unit}", "last"], [
        [ended_rank(rank), *row, times.at(leak.first), times.at(leak.last)]
        for rank, (leak, row) in enumerate(zip(leaks, rows, strict=True), 1)
    ]


def ended_rank(rank: int) -> str:
    """Return the label of an ended leak, which no present leak shares."""
    return f"E{rank}"


def _leak_figures(
    leaks: Sequence[Leak], grid: Grid, rate_unit: str, datum: Point | None
) -> tuple[list[str], list[list[str]]]:
    """Return the columns and rows that both tables share, but for those that no leak has."""
    has_heights = any(leak.height is not None for leak in leaks)
    has_names = any(leak.equipment for leak in leaks)
    columns = [*position_columns(datum), "± [m]", *["height [m]"] * has_heights, rate_unit, "90 % interval"]
    return ["equipment"] * has_names + columns, [
        [
            *[leak.equipment or "–"] * has_names,
            *position(leak, grid, datum),
            coordinate(leak.radius, grid),
            *["–" if leak.height is None else f"{leak.height:.1f}"] * has_heights,
            rate(leak.rate) + INTERMITTENT_MARK * leak.intermittent,
            interval(leak),
        ]
        for leak in leaks
    ]


def interval(found: Leak | Total) -> str:
    """Format the interval of a rate."""
    return "–" if found.rate is None else f"{rate(found.rate_low)} to {rate(found.rate_high)}"


def true_leak_columns(rate_unit: str) -> list[str]:
    return ["true leak at [m]", f"true {rate_unit}", "found as", "off by [m]", f"found {rate_unit}"]


def true_leak_rows(trial: Trial) -> list[list[str]]:
    """Return a row for each simulated leak, with the nearest listed one that is within twice its radius."""
    present = {f"#{rank}, {leak.status}": leak for rank, leak in enumerate(trial.leaks, 1)}
    ended = {f"{ended_rank(rank)}, ended": leak for rank, leak in enumerate(trial.ended, 1)}
    rows = []
    for true in trial.true_leaks:
        at = ", ".join(coordinate(metres, trial.grid) for metres in (true.x, true.y))
        near = [
            (math.hypot(leak.x - true.x, leak.y - true.y), name, leak)
            for name, leak in (present | ended).items()
        ]
        is_open = true.first < trial.steps <= true.last + 1
        found = ["not found" if is_open else "not open, not listed", "–", "–"]
        if near := [(off, name, leak) for off, name, leak in near if off <= 2 * leak.radius]:
            off, name, leak = min(near)
            found = [name, coordinate(off, trial.grid), rate(leak.rate)]
        rows.append([at, f"{true.rate:g}", *found])
    return rows


def bracketed(unit: str) -> str:
    """Return " [unit]" for a label, or "" with no unit."""
    return f" [{unit}]" if unit else ""


def rate(value: float | None) -> str:
    """Format a leak rate to two significant digits: no rate is known better."""
    return "–" if value is None else f"{float(f'{value:.2g}'):,g}"


def wind(trial: Trial) -> tuple[float, float] | None:
    """Return the mean speed in m/s, and the degrees from north that it came from; None in still air."""
    known = np.zeros((0, 2)) if trial.wind is None else trial.wind[np.isfinite(trial.wind).all(axis=1)]
    if not known.any():
        return None
    x, y = known.mean(axis=0)
    return float(np.hypot(*known.T).mean()), math.degrees(math.atan2(-x, -y)) % 360


def source_headline(trial: Trial) -> str:
    return f"{counted(len(trial.sources), 'source')} found" if trial.sources else "No source found"


def source_columns(datum: Point | None) -> list[str]:
    return ["#", *position_columns(datum), "value", "std"]


def source_rows(trial: Trial, datum: Point | None = None) -> list[list[str]]:
    """Return a row under `source_columns` for each source."""
    return [
        [str(rank), *position(peak, trial.grid, datum), amount(peak.value), amount(peak.std)]
        for rank, peak in enumerate(trial.sources, 1)
    ]


def robot_columns(trial: Trial) -> list[str]:
    """Return the robot table's columns; fewer in a replay, whose sensors neither sent nor computed."""
    has_worked = any(robot.bytes_sent or not math.isnan(robot.step_ms) for robot in trial.robots.values())
    return [
        "robot",
        "steps" if trial.is_simulated else "time",
        "distance [m]",
        *("sent", "ms a round", "at worst") * has_worked,
    ]


def robot_rows(trial: Trial, period: float) -> list[list[str]]:
    """Return a row under `robot_columns` for each robot. A step lasts `period` seconds."""
    width = len(robot_columns(trial))
    return [
        [
            name,
            f"{robot.steps:,}" if trial.is_simulated else length(robot.steps * period),
            amount(robot.distance),
            data_size(robot.bytes_sent) if robot.bytes_sent or not math.isnan(robot.step_ms) else "–",
            amount(robot.step_ms),
            amount(robot.worst_step_ms),
        ][:width]
        for name, robot in trial.robots.items()
    ]


def regret_ratio(result: Result) -> str | None:
    """Format the regret ratio, with its interval for several trials; None with nothing to score."""
    ratios = [trial.regret_ratio for trial in result.trials if trial.regret_ratio is not None]
    if len(ratios) < 2:
        return f"{ratios[0]:.3f}" if ratios else None
    mean, half_width = mean_interval(ratios)
    return f"{mean:.3f} ± {half_width:.3f} (mean and 95 % interval of {len(ratios)} trials)"


def which_trial(result: Result) -> str:
    """Name the trial shown and its seed; return "" for real readings, which no seed made."""
    seed = result.trials[0].seed
    if result.trials[0].truth is None and len(result.trials) == 1:
        return ""
    return f"trial 0 of {len(result.trials)}, seed {seed}" if len(result.trials) > 1 else f"seed {seed}"


def merged(lines_by_trial: list[list[str]]) -> list[str]:
    """Return the lines of all trials. One that they all share appears once, and any other names its trial."""
    every = [set(lines) for lines in lines_by_trial]
    named = (
        line if all(line in others for others in every) else f"Trial {number}: {line}"
        for number, lines in enumerate(lines_by_trial)
        for line in lines
    )
    return list(dict.fromkeys(named))


def notes(result: Result) -> list[str]:
    """Return every trial's notes, and those on the whole run."""
    lines = [] if result.complete else [UNFINISHED]
    lines += merged([trial.notes for trial in result.trials])
    leaks = (leak for trial in result.trials for leak in (*trial.leaks, *trial.ended))
    if result.rate_unit != "kg/h" and any(leak.rate for leak in leaks):
        lines.append("for rates in kg/h, name the gas, as in --set plume.gas=methane")
    return list(dict.fromkeys(lines))
