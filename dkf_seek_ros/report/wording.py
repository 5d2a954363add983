"""Figures as people read them, the same in the terminal and on the page."""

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


def leak_headline(leaks: list[Leak]) -> str:
    confirmed = sum(leak.status == CONFIRMED for leak in leaks)
    suspected = len(leaks) - confirmed
    if not confirmed:
        return f"{counted(suspected, 'leak')} suspected" if leaks else "No leak found"
    return f"{counted(confirmed, 'leak')} confirmed" + (f" and {suspected} suspected" if suspected else "")


def leaks_a_trial(result: Result) -> str:
    counts = [sum(leak.status == CONFIRMED for leak in trial.leaks) for trial in result.trials]
    return (
        f"Leaks confirmed in a trial: {np.mean(counts):.1f} on average, from {min(counts)} to {max(counts)}"
    )


def degrees(x: float, y: float, datum: Point | None) -> list[str]:
    """Latitude and longitude to a tenth of a metre; nothing with no datum."""
    return [f"{angle:.6f}" for angle in to_degrees(datum, x, y)] if datum else []


def place_columns(datum: Point | None) -> list[str]:
    return ["latitude", "longitude"] if datum else ["x [m]", "y [m]"]


def place(found: Leak | Source, grid: Grid, datum: Point | None) -> list[str]:
    return degrees(found.x, found.y, datum) or [coordinate(found.x, grid), coordinate(found.y, grid)]


def leak_columns(rate_unit: str, datum: Point | None) -> list[str]:
    return ["#", "status", *place_columns(datum), "± [m]", rate_unit, "90 % interval", "since"]


def leak_rows(leaks: list[Leak], grid: Grid, datum: Point | None) -> list[list[str]]:
    return [
        [
            str(rank),
            leak.status,
            *place(leak, grid, datum),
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
    """Each simulated leak beside the nearest listed one, if that is within twice its radius."""
    rows = []
    for true in trial.true_leaks:
        place = ", ".join(coordinate(metres, trial.grid) for metres in (true.x, true.y))
        near = [
            (math.hypot(leak.x - true.x, leak.y - true.y), rank, leak)
            for rank, leak in enumerate(trial.leaks, 1)
        ]
        found = [
            "not found" if true.first < trial.steps <= true.last + 1 else "not open, not listed",
            "–",
            "–",
        ]
        if near := [one for one in near if one[0] <= 2 * one[2].radius]:
            off, rank, leak = min(near)
            found = [f"#{rank}, {leak.status}", coordinate(off, trial.grid), rate(leak.rate)]
        rows.append([place, f"{true.rate:g}", *found])
    return rows


def cleared(trial: Trial, unit: str) -> str:
    if trial.smallest_seen is None:
        return "With no wind there are no rates, and so no map of how well the ground is cleared."
    sizes = np.sort(np.nan_to_num(trial.smallest_seen[trial.grid.free], nan=np.inf, posinf=np.inf))
    limits = {share: sizes[math.ceil(share * len(sizes)) - 1] for share in (0.5, 0.9, 1.0)}
    said = [f"{rate(size)} {unit} on {share * 100:.0f} %" for share, size in limits.items() if size < np.inf]
    unseen = np.isinf(sizes).mean()
    return (
        f"No leak but those listed is likely to exceed {', '.join(said)} of the ground. " if said else ""
    ) + (f"No reading says anything about {max(100 * unseen, 1):.0f} % of the ground." if unseen else "")


def bracketed(unit: str) -> str:
    return f" [{unit}]" if unit else ""


def rate(value: float | None) -> str:
    """Two significant digits: no rate is known better."""
    return "–" if value is None else f"{float(f'{value:.2g}'):,g}"


def wind(trial: Trial) -> tuple[float, float] | None:
    """The mean speed in m/s, and the degrees from north that it mostly came from. None in still air."""
    known = np.zeros((0, 2)) if trial.wind is None else trial.wind[np.isfinite(trial.wind).all(axis=1)]
    if not known.any():
        return None
    x, y = known.mean(axis=0)
    return float(np.hypot(*known.T).mean()), math.degrees(math.atan2(-x, -y)) % 360


def is_about_leaks(trial: Trial) -> bool:
    return bool(trial.leaks or trial.true_leaks) or trial.smallest_seen is not None


def headline(trial: Trial) -> str:
    return leak_headline(trial.leaks) if trial.leaks else source_headline(trial)


def source_headline(trial: Trial) -> str:
    return f"{counted(len(trial.sources), 'source')} found" if trial.sources else "No source found"


def source_columns(datum: Point | None) -> list[str]:
    return ["#", *place_columns(datum), "value", "std"]


def source_rows(trial: Trial, datum: Point | None = None) -> list[list[str]]:
    return [
        [str(rank), *place(peak, trial.grid, datum), amount(peak.value), amount(peak.std)]
        for rank, peak in enumerate(trial.sources, 1)
    ]


def robot_columns(trial: Trial) -> list[str]:
    """The sensors of a replay neither sent nor computed anything."""
    has_worked = any(robot.bytes_sent or not math.isnan(robot.step_ms) for robot in trial.robots.values())
    return ["robot", "steps", "distance [m]", *("sent", "ms a step") * has_worked]


def robot_rows(trial: Trial) -> list[list[str]]:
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
    """With several trials, their mean and its interval. None where there is nothing to score."""
    ratios = [trial.regret_ratio for trial in result.trials if trial.regret_ratio is not None]
    if len(ratios) < 2:
        return f"{ratios[0]:.3f}" if ratios else None
    mean, half_width = mean_interval(ratios)
    return f"{mean:.3f} ± {half_width:.3f} (mean and 95 % interval of {len(ratios)} trials)"


def summary(result: Result) -> str:
    """Of the first trial."""
    trial, which = result.trials[0], which_trial(result)
    return f"{headline(trial)} in {counted(trial.steps, 'step')}" + (f" ({which})" if which else "")


def which_trial(result: Result) -> str:
    """Empty for real readings, which no seed made."""
    seed = result.trials[0].seed
    if result.trials[0].truth is None and len(result.trials) == 1:
        return ""
    return f"trial 0 of {len(result.trials)}, seed {seed}" if len(result.trials) > 1 else f"seed {seed}"


def notes(result: Result) -> list[str]:
    """Every trial's notes. One that all trials share is said once."""
    lines = [] if result.complete else ["The run stopped early; these are the results so far."]
    every = [set(trial.notes) for trial in result.trials]
    for number, trial in enumerate(result.trials):
        for note in trial.notes:
            lines.append(note if all(note in others for others in every) else f"Trial {number}: {note}")
    if result.rate_unit != "kg/h" and any(leak.rate for trial in result.trials for leak in trial.leaks):
        lines.append("for rates in kg/h, name the gas, as in --set plume.gas=methane")
    return list(dict.fromkeys(lines))
