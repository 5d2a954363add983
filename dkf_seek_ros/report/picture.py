"""Draws map.png: the true field, the estimate and the paths of the first trial."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from dkf_seek_ros.leaks.findings import CONFIRMED
from dkf_seek_ros.report import style, wording
from dkf_seek_ros.report.results import Result, Trial

MAX_IN_LEGEND = 8
MAX_NUMBERED = 20
MAX_PATH_POINTS = 20_000
OUTLINE = [withStroke(linewidth=3, foreground="black")]


def write_picture(result: Result, path: Path, signature: str) -> None:
    """Write the PNG, with `signature` in its metadata."""
    figure = _draw(result) if result.trials else Figure(figsize=(5, 1))
    title = wording.summary(result) if result.trials else "No trial finished"
    figure.suptitle(f"{result.name}: {title}", parse_math=False)
    figure.savefig(path, format="png", dpi=110, metadata={"Software": signature})


def _draw(result: Result) -> Figure:
    trial = result.trials[0]
    grid = trial.grid
    maps = {"True field and paths": trial.truth, "Estimate and sources": trial.mean}
    if trial.truth is None:
        maps = {"Estimate and paths": trial.mean, "Estimate and sources": trial.mean}
    if trial.leaks:
        maps["Estimate and leaks (dashed if suspected)"] = maps.pop("Estimate and sources")
    # A corridor is stretched, or it would be a line.
    shape = float(np.clip(grid.shape[0] / grid.shape[1], 1 / 6, 3))
    stacked = shape < 0.45
    width = 9.0 if stacked else min(4.8, 6.5 / shape)
    size = (width + 1.8, 2 * width * shape + 2.2) if stacked else (2 * width + 2.4, width * shape + 1.5)
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(*((2, 1) if stacked else (1, 2)), sharex=True, sharey=True)
    low, high = style.value_range(maps.values(), grid.free)
    colours = colormaps[style.FIELD_COLOURS].with_extremes(bad=style.OBSTACLE_COLOUR)
    for axes, (title, values) in zip(panels, maps.items(), strict=True):
        shown = np.where(grid.free, np.asarray(values), np.nan)
        image = axes.imshow(
            shown, colours, vmin=low, vmax=high, origin="lower", extent=grid.extent, interpolation="nearest"
        )
        axes.set(title=title, xlabel="x [m]", ylabel="y [m]", aspect="auto", box_aspect=shape)
        axes.label_outer()
        axes.autoscale(False)
    figure.colorbar(image, ax=panels, label=f"concentration{wording.bracketed(result.unit)}", shrink=0.85)
    _draw_paths(figure, panels[0], trial)
    (_draw_leaks if trial.leaks else _draw_sources)(panels[1], trial)
    return figure


def _draw_paths(figure: Figure, axes: Axes, trial: Trial) -> None:
    stride = 1 + trial.steps * len(trial.robots) // MAX_PATH_POINTS
    # The more the paths would cover, the fainter they are.
    left, right, bottom, top = trial.grid.extent
    crossings = np.nansum(np.abs(np.diff(trial.positions[::stride], axis=0)) / (right - left, top - bottom))
    alpha = float(np.clip(60 / max(crossings, 1), 0.01, 0.8))
    ends = []
    for index in range(len(trial.robots) if trial.steps else 0):
        path, colour = trial.positions[:, index], style.robot_colour(index)
        axes.plot(*path[::stride].T, color=colour, linewidth=0.8, alpha=alpha)
        last = path[np.isfinite(path[:, 0])][-1:]
        ends += axes.plot(*last.T, "o", color=colour, markeredgecolor="black", zorder=3)
    if 0 < len(ends) <= MAX_IN_LEGEND:
        legend = figure.legend(ends, list(trial.robots), loc="outside lower center", ncols=4, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _draw_leaks(axes: Axes, trial: Trial) -> None:
    for rank, leak in enumerate(trial.leaks[:MAX_NUMBERED], 1):
        colour, line = style.LEAK_COLOURS[leak.status], "-" if leak.status == CONFIRMED else "--"
        centre = leak.x, leak.y
        axes.add_patch(Circle(centre, leak.radius, fill=False, color=colour, ls=line, path_effects=OUTLINE))
        _draw_rank(axes, rank, centre, 9, colour)


def _draw_sources(axes: Axes, trial: Trial) -> None:
    positions = np.reshape([(source.x, source.y) for source in trial.sources], (-1, 2))
    axes.plot(*positions.T, "o", markersize=14, fillstyle="none", color="white", path_effects=OUTLINE)
    for rank, (x, y) in enumerate(positions[:MAX_NUMBERED], 1):
        _draw_rank(axes, rank, (x, y), 8, "white")


def _draw_rank(axes: Axes, rank: int, at: tuple[float, float], offset: int, colour: str) -> None:
    axes.annotate(
        str(rank), at, (offset, offset), textcoords="offset points", color=colour, path_effects=OUTLINE
    ).set_in_layout(False)
