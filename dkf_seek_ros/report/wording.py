"""Formats figures for people to read, the same in the terminal and on the page."""

import math

import numpy as np

from dkf_seek_ros.area.geodesy import to_degrees
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.leaks.findings import CONFIRMED, Leak
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.report.results import Result, Trial
from dkf_seek_ros.report.statistics import mean_interval

NO_SOURCES = "No peak of the estimate stands out from its uncertainty."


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


def leak_headline(leaks: list[Leak]) -> str:
    """Say how many leaks are confirmed, and how many suspected."""
    confirmed = sum(leak.status == CONFIRMED for leak in leaks)
    suspected = len(leaks) - confirmed
    if not confirmed:
        return f"{counted(suspected, 'leak')} suspected" if leaks else "No leak found"
    return f"{counted(confirmed, 'leak')} confirmed" + (f" and {suspected} suspected" if suspected else "")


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


def leak_columns(rate_unit: str, datum: Point | None) -> list[str]:
    return ["#", "status", *position_columns(datum), "± [m]", rate_unit, "90 % interval", "since"]


def leak_rows(leaks: list[Leak], grid: Grid, datum: Point | None) -> list[list[str]]:
    """Return a row under `leak_columns` for each leak."""
    return [
        [
            str(rank),
            leak.status,
            *position(leak, grid, datum),
            coordinate(leak.radius, grid),
            rate(leak.rate),
            "–" if leak.rate is None else f"{rate(leak.rate_low)} to {rate(leak.rate_high)}",
            str(leak.step),
        ]
        for rank, leak in enumerate(leaks, 1)
    ]


def true_leak_columns(rate_unit: str) -> list[str]:
    return ["true leak at [m]", f"true {rate_unit}", "found as", "off by [m]", f"found {rate_unit}"]


def true_leak_rows(trial: Trial) -> list[list[str]]:
    """Return a row for each simulated leak, with the nearest listed one that is within twice its radius."""
    rows = []
    for true in trial.true_leaks:
        at = ", ".join(coordinate(metres, trial.grid) for metres in (true.x, true.y))
        near = [
            (math.hypot(leak.x - true.x, leak.y - true.y), rank, leak)
            for rank, leak in enumerate(trial.leaks, 1)
        ]
        is_open = true.first < trial.steps <= true.last + 1
        found = ["not found" if is_open else "not open, not listed", "–", "–"]
        if near := [(off, rank, leak) for off, rank, leak in near if off <= 2 * leak.radius]:
            off, rank, leak = min(near)
            found = [f"#{rank}, {leak.status}", coordinate(off, trial.grid), rate(leak.rate)]
        rows.append([at, f"{true.rate:g}", *found])
    return rows


def coverage(trial: Trial, unit: str) -> str:
    """Say what the detection limit is on 50, 90 and 100 % of the ground, and how much is unobserved."""
    if trial.smallest_seen is None:
        return "With no wind there are no rates, and so no map of how well the ground is cleared."
    sizes = np.sort(np.nan_to_num(trial.smallest_seen[trial.grid.free], nan=np.inf, posinf=np.inf))
    limits = {share: sizes[math.ceil(share * len(sizes)) - 1] for share in (0.5, 0.9, 1.0)}
    parts = [f"{rate(size)} {unit} on {share * 100:.0f} %" for share, size in limits.items() if size < np.inf]
    unseen = np.isinf(sizes).mean()
    return (
        f"No leak but those listed is likely to exceed {', '.join(parts)} of the ground. " if parts else ""
    ) + (f"No reading says anything about {max(100 * unseen, 1):.0f} % of the ground." if unseen else "")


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


def is_about_leaks(trial: Trial) -> bool:
    """Return whether the trial has leaks, listed or simulated, or a map of the detection limit."""
    return bool(trial.leaks or trial.true_leaks) or trial.smallest_seen is not None


def headline(trial: Trial) -> str:
    """Say what the trial found: its leaks if it has any, and otherwise its sources."""
    return leak_headline(trial.leaks) if trial.leaks else source_headline(trial)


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
    return ["robot", "steps", "distance [m]", *("sent", "ms a step") * has_worked]


def robot_rows(trial: Trial) -> list[list[str]]:
    """Return a row under `robot_columns` for each robot."""
    width = len(robot_columns(trial))
    return [
        [
            name,
            f"{robot.steps:,}",
            amount(robot.distance),
            data_size(robot.bytes_sent) if robot.bytes_sent or not math.isnan(robot.step_ms) else "–",
            amount(robot.step_ms),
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


def summary(result: Result) -> str:
    """Sum up the first trial in one line."""
    trial, which = result.trials[0], which_trial(result)
    return f"{headline(trial)} in {counted(trial.steps, 'step')}" + (f" ({which})" if which else "")


def which_trial(result: Result) -> str:
    """Name the trial shown and its seed; return "" for real readings, which no seed made."""
    seed = result.trials[0].seed
    if result.trials[0].truth is None and len(result.trials) == 1:
        return ""
    return f"trial 0 of {len(result.trials)}, seed {seed}" if len(result.trials) > 1 else f"seed {seed}"


def notes(result: Result) -> list[str]:
    """Return every trial's notes. A note that all trials share appears once."""
    lines = [] if result.complete else ["The run stopped early; these are the results so far."]
    every = [set(trial.notes) for trial in result.trials]
    for number, trial in enumerate(result.trials):
        for note in trial.notes:
            lines.append(note if all(note in others for others in every) else f"Trial {number}: {note}")
    if result.rate_unit != "kg/h" and any(leak.rate for trial in result.trials for leak in trial.leaks):
        lines.append("for rates in kg/h, name the gas, as in --set plume.gas=methane")
    return list(dict.fromkeys(lines))
