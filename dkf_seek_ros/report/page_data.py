"""The numbers that the page draws, thinned so that no run makes it larger than 10 MB."""

import base64
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap

from dkf_seek_ros.common.arrays import Bools, Floats, Ints
from dkf_seek_ros.report import style, verdict, wording
from dkf_seek_ros.report.data import per_step
from dkf_seek_ros.report.leak_map import airflow_arrows, extent_with, is_much_wider, leak_marks, zone_marks
from dkf_seek_ros.report.readings_data import readings_data
from dkf_seek_ros.report.results import Frame, Result, Trial
from dkf_seek_ros.report.statistics import mean_interval

MAX_FINAL_CELLS = 125_000  # three maps at two bytes a cell
MAX_PLAYER_CELLS = 16_000
MAX_PLAYER_BYTES = 3_600_000  # three maps a frame at one byte a cell
MAX_SIDE = 4096  # browsers refuse a much wider canvas
MAX_FRAMES = 201
MAX_PATH_POINTS = 100_000
MAX_CURVE_POINTS = 1000
MAX_SOURCES = 100
COMPASS_POINTS = 16
LAYERS = ("truth", "mean", "std")


def page_data(result: Result) -> dict[str, Any]:
    """Return the data for the page's script: the first trial's maps and paths, and all trials' regret."""
    trial = result.trials[0]
    grid = trial.grid
    block = _block_size(grid.shape, MAX_PLAYER_CELLS)
    cells = math.prod(math.ceil(side / block) for side in grid.shape)
    max_frames = min(MAX_FRAMES, MAX_PLAYER_BYTES // (len(LAYERS) * cells))
    frames = [frame for frame in trial.frames if frame.step < trial.steps]
    frames = [frames[index] for index in _even_indices(len(frames), max_frames)]
    start = trial.started and 3600 * trial.started.hour + 60 * trial.started.minute + trial.started.second
    return {
        "extent": grid.extent,
        "shape": grid.shape,
        "stepPeriod": result.step_period,
        "clock": {
            "start": start,
            "seconds": trial.steps * result.step_period,
            "hasSteps": trial.is_simulated,
        },
        "zones": [mark._asdict() for mark in zone_marks(trial.zones, grid)],
        "readings": readings_data(result),
        "areSourcesListed": not verdict.has_signs_of_leaks(trial),
        "colours": {
            "field": _palette(colormaps[style.FIELD_COLOURS]),
            "std": _palette(LinearSegmentedColormap.from_list("std", style.UNCERTAINTY_COLOURS)),
            "smallest": _palette(colormaps[style.DETECTION_LIMIT_COLOURS]),
            "readings": _palette(colormaps[style.READING_COLOURS]),
            "leaks": style.LEAK_COLOURS,
            "zones": style.ZONE_COLOURS,
            "obstacle": style.OBSTACLE_COLOUR,
        },
        "sources": [(source.x, source.y) for source in trial.sources[:MAX_SOURCES]],
        "survey": _survey(trial, result.rate_unit) if verdict.is_about_leaks(trial) else None,
        "robots": [
            {"name": name, "colour": style.robot_colour(index), "radius": result.sensor_radii.get(name, 0)}
            for index, name in enumerate(trial.robots)
        ],
        "final": _map_series([trial], grid.free, _block_size(grid.shape, MAX_FINAL_CELLS), "<u2"),
        "player": _map_series(frames, grid.free, block, "<u1") | _motion(trial, frames),
        "regret": _regret(result),
    }


def _survey(trial: Trial, rate_unit: str) -> dict[str, Any]:
    """Return the leaks, the wind rose and the detection limit's map, in powers of ten.

    With no wind there is no such map, and the page shows the estimate with the ground that was not searched.
    """
    free, block = trial.grid.free, _block_size(trial.grid.shape, MAX_FINAL_CELLS)
    marks = leak_marks(trial, MAX_SOURCES)
    view = extent_with(trial.grid, (mark.leak for mark in marks))
    in_draught = trial.airflow is not None and trial.smallest_seen is None
    survey: dict[str, Any] = {
        "leaks": [
            {"x": leak.x, "y": leak.y, "radius": leak.radius, "label": label, "kind": kind}
            for leak, label, kind in marks
        ],
        "view": view,
        "canZoom": is_much_wider(view, trial.grid),
        "trueLeaks": [(leak.x, leak.y) for leak in trial.true_leaks[:MAX_SOURCES]],
        "rateUnit": rate_unit,
        "arrows": airflow_arrows(trial.grid, trial.airflow).round(3),
        "rose": _wind_rose(trial.wind)
        if trial.wind is not None and wording.wind(trial) and not in_draught
        else None,
    }
    if trial.smallest_seen is not None:
        low, high = style.detection_limit_range(trial.smallest_seen)
        powers = np.log10(np.nan_to_num(trial.smallest_seen, nan=np.inf).clip(10**low, 10**high))
        frame = {"smallest": _map(powers, free, block, "<u1")}
        survey["map"] = {"block": block, "bytes": 1, "smallestRange": (low, high), "frames": [frame]}
    elif trial.searched is not None:
        frame = {"unsearched": _map(np.where(trial.searched, 0.0, 1.0), free, block, "<u1")}
        survey["unsearched"] = {"block": block, "bytes": 1, "frames": [frame]}
    return survey


def _wind_rose(winds: Floats) -> list[float]:
    """Return the share of time that the wind came from each compass point, clockwise from north."""
    x, y = winds[np.hypot(*winds.T) > 0].T
    points = np.rint(np.arctan2(-x, -y) / math.tau * COMPASS_POINTS).astype(int) % COMPASS_POINTS
    return (np.bincount(points, minlength=COMPASS_POINTS) / len(points)).tolist()


def _map_series(frames: Sequence[Frame | Trial], free: Bools, block: int, dtype: str) -> dict[str, Any]:
    """Return the frames' encoded maps, with the colour ranges that they share."""
    return {
        "block": block,
        "bytes": np.dtype(dtype).itemsize,
        "fieldRange": style.value_range((m for f in frames for m in (f.truth, f.mean)), free),
        "stdRange": style.value_range([np.zeros(free.shape), *(f.std for f in frames)], free),
        "frames": [{name: _map(getattr(f, name), free, block, dtype) for name in LAYERS} for f in frames],
    }


def _block_size(shape: tuple[int, int], max_cells: int) -> int:
    """Return how many cells, along each side, share one pixel."""
    block = math.ceil(max(shape) / MAX_SIDE)
    while math.ceil(shape[0] / block) * math.ceil(shape[1] / block) > max_cells:
        block += 1
    return block


def _map(values: Floats | None, free: Bools, block: int, dtype: str) -> dict[str, Any] | None:
    """Return a map max-pooled over blocks and quantised, with its range."""
    if values is None:
        return None
    shown = np.where(free, values, np.nan)
    if block > 1:
        # The highest of each block, so that a narrow peak stays in sight.
        for axis in (0, 1):
            shown = np.fmax.reduceat(shown, np.arange(0, shown.shape[axis], block), axis)
    low, high = style.value_range([shown], np.isfinite(shown))
    return {"low": low, "high": high, "levels": _quantised((shown - low) / (high - low), dtype)}


def _quantised(shares: Floats, dtype: str) -> str:
    """Encode numbers from 0 to 1 as small integers in base64. The highest integer stands for NaN."""
    missing = np.iinfo(dtype).max
    levels = np.where(np.isfinite(shares), np.rint(np.clip(shares, 0, 1) * (missing - 1)), missing)
    return base64.b64encode(levels.astype(dtype).tobytes()).decode()


def _motion(trial: Trial, frames: list[Frame]) -> dict[str, Any]:
    """Return the robots' goals and links at each frame, and positions at as many more steps as fit."""
    shown = np.array([frame.step for frame in frames], dtype=int)
    steps = np.union1d(shown, _even_indices(trial.steps, MAX_PATH_POINTS // max(len(trial.robots), 1)))
    left, right, bottom, top = trial.grid.extent
    # A real robot may leave the area, so the encoded range reaches one more area to each side.
    size = np.array([right - left, top - bottom])
    corner = np.array([left, bottom]) - size
    links = [_links(frame, list(trial.robots)) for frame in frames]
    distinct = list(dict.fromkeys(links))
    return {
        "steps": shown,
        "winds": None if trial.wind is None else trial.wind[shown].round(3),
        "pathSteps": steps,
        "placeBox": [*corner, *(3 * size)],
        "paths": _quantised((trial.positions[steps] - corner) / (3 * size), "<u2"),
        "goals": _quantised((trial.goals[shown] - corner) / (3 * size), "<u2"),
        "networks": distinct,
        "networkOf": [distinct.index(network) for network in links],
    }


def _links(frame: Frame, names: list[str]) -> str:
    """Encode in base64 one bit for each pair of robots, in the order (0, 1), (0, 2), …, (1, 2), …"""
    index = {name: number for number, name in enumerate(names)}
    linked = np.zeros((len(names), len(names)), dtype=bool)
    for first, second in frame.links:
        linked[index[first], index[second]] = True
    bits = np.packbits((linked | linked.T)[np.triu_indices(len(names), 1)])
    return base64.b64encode(bits.tobytes()).decode()


def has_regret(result: Result) -> bool:
    return result.regret_ratio is not None and not result.is_survey


def _regret(result: Result) -> dict[str, Any] | None:
    """Return the regret curves over the steps that every scored trial reached."""
    if not has_regret(result):
        return None
    scored = [trial.regret_ratio is not None for trial in result.trials]
    regret, best = per_step(result, "regret")[scored], per_step(result, "best")[scored]
    reached = np.isfinite(regret).all(axis=0)
    regret, best = regret[:, reached], best[:, reached]
    steps = _even_indices(regret.shape[1], MAX_CURVE_POINTS)
    total, possible = regret.cumsum(axis=1)[:, steps], best.cumsum(axis=1)[:, steps]
    # Each point covers the steps since the one before.
    missed, offered = np.diff(total, prepend=0), np.diff(possible, prepend=0)
    share = np.divide(missed, offered, out=np.full(missed.shape, np.nan), where=offered > 0)
    return {"steps": steps, "cumulative": _curve(total), "share": _curve(share)}


def _curve(samples: Floats) -> dict[str, list[float]]:
    mean, half_width = mean_interval(samples)
    return {
        name: [float(f"{value:.5g}") for value in values]
        for name, values in (("mean", mean), ("halfWidth", half_width))
    }


def _even_indices(count: int, limit: int) -> Ints:
    """Return at most `limit` evenly spread indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, limit)).round().astype(int)


def _palette(colours: Colormap) -> list[list[int]]:
    return colours(np.arange(256), bytes=True).tolist()
