"""A scenario for readings that came without one: the area, the cells, the background and the noise."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from dkf_seek_ros.area.geodesy import to_degrees
from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.health.baseline import AMBIENT_FACTOR
from dkf_seek_ros.leaks.findings import NOT_EXAMINED, UNEXPLAINED_GAS
from dkf_seek_ros.leaks.model import VERTICAL_SPREADS
from dkf_seek_ros.replay.logs import Remarks, RobotLog
from dkf_seek_ros.replay.sites import find_sites
from dkf_seek_ros.scenario import Scenario
from dkf_seek_ros.scenario.loading import load_site, scenario_from_data, with_overrides
from dkf_seek_ros.scenario.site import Site, ambient_level
from dkf_seek_ros.sensing.readings import Readings

USUAL_CELL, MIN_CELLS, MAX_CELLS = 2.0, 20, 40_000  # metres; along the longer side; in all
SINGLE_SENSOR_SIDE = 40.0  # metres, round a single sensor that stands
MARGIN_CELLS, MARGIN_IN_A_WIND = 3, 0.15  # a leak may lie upwind of all readings, by this share of the side
MAX_BUSY_STEPS, MAX_STEPS = 100_000, 5_000_000
UNKNOWN_LEAK_HEIGHTS = (0, 8)  # metres: from a buried pipe to the top of a tank
MIN_SITE_SHARE = 0.2  # of the readings; with less, the log is a drive that passes some close surveys
COARSE_FACTOR, MAX_NAMED_SITES = 4, 5  # times a site's own cell, from which several are asked about
LOST_GAS_SIGMAS = 10
BLOCK_READINGS = 300  # readings, in each run of which the background is taken
CLEAN_SHARE = 0.2  # of the readings, which are taken to be of clean air
MIN_NOISE, MIN_BACKGROUND_NOISE = 0.002, 0.005  # of the highest reading, and of the background


def draft_scenario(path: Path, overrides: Mapping[str, Any]) -> Scenario:
    """Return a scenario with the user's settings, for use before the area is known."""
    return scenario_from_data({"field": {"size": [1, 1], "resolution": 1}}, path, overrides)


def with_leak_heights(scenario: Scenario, notes: list[str]) -> Scenario:
    """Return the scenario with a range for plume.leak_height, and add a note, if it states none."""
    if scenario.origin.is_written("plume", "leak_height"):
        return scenario
    low, high = UNKNOWN_LEAK_HEIGHTS
    notes.append(f"plume.leak_height is not given, so a leak may be {low} to {high} m above the ground")
    return with_overrides(scenario, {"plume.leak_height": [low, high]})


def settled_site(
    path: Path, site: Site | None, scenario: Scenario, logs: Mapping[str, RobotLog], remarks: Remarks
) -> tuple[Site, dict[str, RobotLog]]:
    """Return the site of `scenario`, and the logs within it. With no `site`, derive the unset keys."""
    if site is None:
        site = _derived(path, scenario, logs, remarks)
    elif scenario is not site.scenario:
        site = replace(site, scenario=scenario)
    for name, log in logs.items():
        if len(log.readings):
            _warn_of_lost_gas(name, log, site, remarks)
    return site, {name: log.within(site.grid) for name, log in logs.items()}


def _warn_of_lost_gas(name: str, log: RobotLog, site: Site, remarks: Remarks) -> None:
    """Warn of gas that was read outside the area, or with no place, since the fit does not see it."""
    gas, points = log.enhancements(), log.readings.points
    least = LOST_GAS_SIGMAS * math.sqrt(site.robot(name).noise_variance)
    if (outside := gas * (site.grid.cells_at(points) < 0)).max() > least:
        where = _where(points[outside.argmax()], site.scenario)
        remarks.warn(
            NOT_EXAMINED, f"{name} read {outside.max():.3g} above the background outside the area, at {where}"
        )
    if log.unplaced > log.readings.highest() + max(least, gas.max()):
        remarks.warn(
            UNEXPLAINED_GAS, f"{name} read up to {log.unplaced:.3g} at times for which no place is known"
        )


def _derived(path: Path, scenario: Scenario, logs: Mapping[str, RobotLog], remarks: Remarks) -> Site:
    used = [log for log in logs.values() if len(log.readings)]
    if not used:
        causes = [cause for log in logs.values() for cause, _ in log.dropped.most_common(2)]
        raise InputError(f"{path}: no reading can be used: {'; or '.join(causes[:2]) or 'all are empty'}")
    given = scenario.origin.overrides
    if given.get("field.size") and given.get("field.origin"):
        used = _inside(used, np.cumsum([given["field.origin"], given["field.size"]], axis=0)) or used
    elif not any(given.get(f"field.{key}") for key in ("size", "resolution", "map")):
        used = _at_the_site(path, used, scenario, remarks)
    is_windy = any(len(log.winds) for log in used)
    keys = _area(used, given.get("field.resolution"), is_windy) | _levels(used, ambient_level(scenario))
    keys |= _timing(used, keys["field.resolution"]) | ({"filter.wind": "measured"} if is_windy else {})
    if given.get("field.map"):
        del keys["field.origin"]
        keys["field.size"] = None
    keys = {key: value for key, value in keys.items() if key not in given}
    chosen = ", ".join(f"{key}: {value}" for key, value in keys.items() if value is not None)
    remarks.notes.append(f"derived from the readings: {chosen}")
    remarks.notes.append(
        "to change these, edit scenario.yaml in the output folder, and pass it with --scenario"
    )
    return load_site(with_overrides(scenario, keys))


def _at_the_site(path: Path, logs: list[RobotLog], scenario: Scenario, remarks: Remarks) -> list[RobotLog]:
    """Drop the way to the site, if it would coarsen the cells. Raises InputError for several sites."""
    is_windy = any(len(log.winds) for log in logs)

    def area(corners: Floats) -> dict[str, Any]:
        return _area(_inside(logs, corners), None, is_windy)

    def count(some: list[RobotLog]) -> int:
        return sum(len(log.readings) for log in some)

    if (cell := _area(logs, None, is_windy)["field.resolution"]) <= USUAL_CELL:
        return logs
    sites = [
        site
        for site in find_sites(log.readings for log in logs)
        if 2 * max(area(site)["field.resolution"], USUAL_CELL) <= cell
    ]
    if not sites:
        return logs
    sites.sort(key=lambda site: -count(_inside(logs, site)))
    choices = "; ".join(
        f"at {_where(site.mean(axis=0), scenario)} with "
        + " ".join(f"--set '{key}={area(site)[key]}'" for key in ("field.origin", "field.size"))
        for site in sites[:MAX_NAMED_SITES]
    )
    if sum(count(_inside(logs, site)) for site in sites) < MIN_SITE_SHARE * count(logs):
        remarks.warn(
            NOT_EXAMINED,
            f"cells of {cell:g} m hide small leaks where the path is close. Replay that ground by itself: "
            f"{choices}",
        )
        return logs
    around = np.array([np.min(sites, axis=(0, 1)), np.max(sites, axis=(0, 1))])
    if (cell := area(around)["field.resolution"]) >= COARSE_FACTOR * max(
        area(sites[0])["field.resolution"], USUAL_CELL
    ):
        raise InputError(
            f"{path}: holds {len(sites)} sites, and cells of {cell:g} m for all would hide their leaks. "
            f"Replay each by itself: {choices}. Or take them together with --set field.resolution={cell:g}"
        )
    if count(kept := _inside(logs, around)) < count(logs):
        remarks.notes.append(
            f"the area is the site at {_where(around.mean(axis=0), scenario)}, without the way there; "
            "field.resolution takes in the whole path"
        )
    return kept


def _inside(logs: list[RobotLog], corners: Floats) -> list[RobotLog]:
    """Return the logs with only their readings between two corners, and without those that have none."""
    masks = (
        ((log.readings.points >= corners[0]) & (log.readings.points <= corners[1])).all(axis=1)
        for log in logs
    )
    return [
        replace(log, readings=log.readings[mask]) for log, mask in zip(logs, masks, strict=True) if mask.any()
    ]


def _where(point: Floats, scenario: Scenario) -> str:
    datum = scenario.field.datum
    return (
        "{:.5f}, {:.5f}".format(*to_degrees(datum, *point))
        if datum
        else "x {:.0f} m, y {:.0f} m".format(*point)
    )


def _area(logs: Collection[RobotLog], cell: float | None, is_windy: bool) -> dict[str, Any]:
    points = np.vstack([log.readings.points for log in logs])
    low, sides = points.min(axis=0), np.ptp(points, axis=0)
    side = float(sides.max()) or SINGLE_SENSOR_SIDE
    margin = MARGIN_IN_A_WIND * side * is_windy if sides.any() else SINGLE_SENSOR_SIDE / 2
    heights = _with_heights(logs).heights
    margin = max(
        margin, float(np.ptp(heights)) / (4 * VERTICAL_SPREADS[None]) if is_windy and len(heights) else 0
    )
    if cell is None:
        stride = float(np.median(np.concatenate([_strides(log)[1] for log in logs] + [[0.0]])))
        wanted = min(max(USUAL_CELL, stride), side / MIN_CELLS * (1 + (stride > 0)))
        cell = max(
            _round_number(wanted), _round_number(1.5 * math.sqrt(np.prod(sides + 2 * margin) / MAX_CELLS))
        )
    margin = max(margin, MARGIN_CELLS * cell)
    first, last = np.floor((low - margin) / cell), np.ceil((low + sides + margin) / cell)
    return {
        "field.resolution": cell,
        "field.origin": [_rounded(x, 12) for x in first * cell],
        "field.size": [_rounded(x, 12) for x in (last - first) * cell],
    }


def _with_heights(logs: Collection[RobotLog]) -> Readings:
    readings = Readings.concatenate([log.readings for log in logs])
    return readings[np.isfinite(readings.heights)]


def _strides(log: RobotLog) -> tuple[Floats, Floats]:
    """Return the seconds and the metres from each time of reading to the next."""
    times, firsts = np.unique(log.readings.times, return_index=True)
    return np.diff(times), np.hypot(*np.diff(log.readings.points[firsts], axis=0).T)


def _timing(logs: Collection[RobotLog], cell: float) -> dict[str, Any]:
    seconds, metres = (np.concatenate(parts) for parts in zip(*map(_strides, logs), strict=True))
    if not len(seconds):
        return {}
    interval, speed = float(np.median(seconds)), float(np.percentile(metres / seconds, 75))
    busy = interval * max(len(log.readings) for log in logs)
    span = float(np.ptp(np.concatenate([log.readings.times for log in logs])))
    period = max(interval, min(1.0, cell / (speed or cell)), busy / MAX_BUSY_STEPS, span / MAX_STEPS)
    return {"step_period": _rounded(period)} | ({"fleet.max_speed": _rounded(speed)} if speed else {})


def _levels(logs: Collection[RobotLog], ambient: float | None) -> dict[str, Any]:
    """Derive the background and the noise from the lowest readings, since gas only adds."""
    series = [log.readings.values for log in logs]
    blocks = [block for run in series for block in np.array_split(run, max(1, len(run) // BLOCK_READINGS))]
    lows = np.percentile(np.concatenate(blocks), [5, 100 * CLEAN_SHARE, 50])
    # The running median leaves out a lone spike.
    highest = max(float(ndimage.median_filter(run, 3).max()) for run in series) - lows[1]
    noise = max(
        float(np.median(list(map(_noise, blocks)))), MIN_NOISE * highest, MIN_BACKGROUND_NOISE * abs(lows[1])
    )
    noise = noise or 1.0
    levels = [_background(block, noise) for block in blocks]
    is_steady = np.percentile(levels, 75) - min(levels) <= 2 * noise
    background = _background(np.concatenate(blocks), noise)
    is_steady &= ambient is None or background <= AMBIENT_FACTOR * ambient  # or it may be steady gas
    digits = 2 + math.ceil(math.log10(max(abs(background) / noise, 1)))
    return {
        "filter.prior_mean": _rounded(background, digits) if is_steady else "auto",
        "filter.prior_std": _rounded(max(highest / 2, 10 * noise)),
        "fleet.noise_variance": _rounded(noise**2),
    }


def _noise(values: Floats) -> float:
    """Estimate the noise from the steps after low readings. It is at least the quantisation noise."""
    steps = np.abs(np.diff(values))
    if not steps.any():
        return 0.0
    after_low = steps[values[:-1] <= np.percentile(values[:-1], 50)]
    return max(float(np.median(after_low)) / 0.954, float(steps[steps > 0].min()) / math.sqrt(12))


def _background(values: Floats, noise: float) -> float:
    level = float(np.percentile(values, 100 * CLEAN_SHARE / 2, method="lower"))
    for _ in range(4):
        level = float(np.percentile(values[np.abs(values - level) <= 2 * noise], 50, method="lower"))
    return level


def _round_number(value: float) -> float:
    """Return the nearest of 1, 2 and 5 times a power of ten."""
    value = value or 1e-3
    power = 10.0 ** math.floor(math.log10(value))
    return _rounded(min((step * power for step in (1, 2, 5, 10)), key=lambda x: abs(math.log(x / value))))


def _rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}") + 0.0
