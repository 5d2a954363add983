"""A scenario for readings that came without one: the area, the cells, the background and the noise."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.health.baseline import AMBIENT_FACTOR
from dkf_seek_ros.leaks.model import VERTICAL_SPREADS
from dkf_seek_ros.replay.logs import RobotLog
from dkf_seek_ros.scenario import Scenario
from dkf_seek_ros.scenario.loading import load_site, scenario_from_data, with_overrides
from dkf_seek_ros.scenario.site import Site, ambient_level
from dkf_seek_ros.sensing.readings import Readings

USUAL_CELL, MIN_CELLS, MAX_CELLS = 2.0, 20, 40_000  # metres; along the longer side; in all
SINGLE_SENSOR_SIDE = 40.0  # metres, round a single sensor that stands
MARGIN_CELLS, MARGIN_IN_A_WIND = 3, 0.15  # a leak may lie upwind of all readings, by this share of the side
MAX_BUSY_STEPS, MAX_STEPS = 100_000, 5_000_000
UNKNOWN_LEAK_HEIGHTS = (0, 8)  # metres: from a buried pipe to the top of a tank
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
    path: Path, site: Site | None, scenario: Scenario, logs: Mapping[str, RobotLog], notes: list[str]
) -> Site:
    """Return the site of `scenario`. With no `site`, derive the keys that the user has not set."""
    if site is not None:
        return site if scenario is site.scenario else replace(site, scenario=scenario)
    used = [log for log in logs.values() if len(log.readings)]
    if not used:
        causes = [cause for log in logs.values() for cause, _ in log.dropped.most_common(2)]
        raise InputError(f"{path}: no reading can be used: {'; or '.join(causes[:2]) or 'all are empty'}")
    given = scenario.origin.overrides
    is_windy = any(len(log.winds) for log in used)
    keys = _area(used, given.get("field.resolution"), is_windy) | _levels(used, ambient_level(scenario))
    keys |= _timing(used, keys["field.resolution"]) | ({"filter.wind": "measured"} if is_windy else {})
    if given.get("field.map"):
        del keys["field.origin"]
        keys["field.size"] = None
    keys = {key: value for key, value in keys.items() if key not in given}
    chosen = ", ".join(f"{key}: {value}" for key, value in keys.items() if value is not None)
    notes.append(f"derived from the readings: {chosen}")
    notes.append("to change these, edit scenario.yaml in the output folder, and pass it with --scenario")
    return load_site(with_overrides(scenario, keys))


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
