"""Draws map.png: the true field, the estimate and the paths of the first trial."""

import math
import textwrap
import warnings as python_warnings
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from dkf_seek_ros.area.zones import BOUNDARY
from dkf_seek_ros.leaks.findings import CONFIRMED, SUSPECTED
from dkf_seek_ros.report import style, verdict, wording
from dkf_seek_ros.report.leak_map import (
    LeakMark,
    ZoneMark,
    airflow_arrows,
    extent_with,
    is_much_wider,
    leak_marks,
    zone_marks,
)
from dkf_seek_ros.report.results import Result, Trial

MAX_IN_LEGEND = 8
MAX_NUMBERED = 20
MAX_PATH_POINTS = 20_000
MAX_WARNINGS = 4
LETTERS_PER_INCH, LINE_INCHES = 10, 0.2  # of the title
LEAK_LINES = {CONFIRMED: "-", SUSPECTED: "--", style.ENDED: ":"}
BEYOND_AREA_COLOUR = "#e9ebef"
OUTLINE = [withStroke(linewidth=3, foreground="black")]


def write_picture(result: Result, path: Path, signature: str) -> None:
    """Write the PNG, with `signature` in its metadata."""
    figure = _draw(result) if result.trials else Figure(figsize=(5, 1))
    title = verdict.summary(result) if result.trials else "No trial finished"
    warnings = [verdict.warning_line(warning) for trial in result.trials[:1] for warning in trial.warnings]
    if len(warnings) > MAX_WARNINGS:
        warnings[MAX_WARNINGS:] = [f"{len(warnings) - MAX_WARNINGS} more warnings are in summary.json"]
    width, height = figure.get_size_inches()
    letters = int(width * LETTERS_PER_INCH)
    texts = [*warnings, f"{result.name}: {title}"]
    lines = [line for text in texts for line in textwrap.wrap(text, letters, max_lines=3)]
    figure.set_size_inches(width, height + LINE_INCHES * (len(lines) - 1))
    figure.suptitle("\n".join(lines), parse_math=False, color="firebrick" if warnings else "black")
    with python_warnings.catch_warnings():
        python_warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(path, format="png", dpi=110, metadata={"Software": signature})


def _draw(result: Result) -> Figure:
    trial = result.trials[0]
    grid = trial.grid
    maps = {"True field and paths": trial.truth, "Estimate and sources": trial.mean}
    if trial.truth is None:
        maps = {"Estimate and paths": trial.mean, "Estimate and sources": trial.mean}
    marks = leak_marks(trial, MAX_NUMBERED)
    if has_signs := verdict.has_signs_of_leaks(trial):
        maps[_leaks_title(trial)] = maps.pop("Estimate and sources")
    views = grid.extent, extent_with(grid, (mark.leak for mark in marks))
    # A corridor is stretched, or it would be a line.
    shapes = [float(np.clip((top - bottom) / (right - left), 1 / 6, 3)) for left, right, bottom, top in views]
    shape, is_shared = max(shapes), views[0] == views[1]
    stacked = shape < 0.45
    width = 9.0 if stacked else min(4.8, 6.5 / shape)
    size = (width + 1.8, 2 * width * shape + 2.2) if stacked else (2 * width + 2.4, width * shape + 1.5)
    second_line = 2 * LINE_INCHES * any("\n" in title for title in maps)  # the panels stay centred
    figure = Figure(figsize=(size[0], size[1] + second_line), layout="constrained")
    panels = figure.subplots(*((2, 1) if stacked else (1, 2)), sharex=is_shared, sharey=is_shared)
    low, high = style.value_range(maps.values(), grid.free)
    colours = colormaps[style.FIELD_COLOURS].with_extremes(bad=style.OBSTACLE_COLOUR)
    for axes, (title, values), view, aspect in zip(panels, maps.items(), views, shapes, strict=True):
        shown = np.where(grid.free, np.asarray(values), np.nan)
        image = axes.imshow(
            shown, colours, vmin=low, vmax=high, origin="lower", extent=grid.extent, interpolation="nearest"
        )
        axes.set(title=title, xlabel="x [m]", ylabel="y [m]", aspect="auto", box_aspect=aspect)
        axes.set(xlim=view[:2], ylim=view[2:], facecolor=BEYOND_AREA_COLOUR)
        if is_shared:
            axes.label_outer()
        axes.autoscale(False)
        _draw_zones(axes, zone_marks(trial.zones, grid), with_names=axes is panels[1])
    figure.colorbar(image, ax=panels, label=f"concentration{wording.bracketed(result.unit)}", shrink=0.85)
    _draw_paths(figure, panels[0], trial)
    if len(arrows := airflow_arrows(grid, trial.airflow)):
        panels[1].quiver(
            *arrows.T, angles="xy", scale_units="xy", scale=0.5, pivot="mid", color="white", alpha=0.7
        )
    if is_much_wider(views[1], grid):
        _draw_leaks(panels[0], marks)
    if has_signs:
        _draw_leaks(panels[1], marks)
    else:
        _draw_sources(panels[1], trial)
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
        legend = figure.legend(ends, list(trial.robots), loc="lower center", ncols=4, frameon=False)
        # Matplotlib 3.6 makes no room for a figure's legend by itself.
        room = LINE_INCHES * (0.7 + math.ceil(len(ends) / 4)) / figure.get_figheight()
        figure.set_layout_engine("constrained", rect=(0, room, 1, 1 - room))
        for text in legend.get_texts():
            text.set_parse_math(False)


def _draw_zones(axes: Axes, marks: list[ZoneMark], with_names: bool) -> None:
    for kind, name, lines, label_at in marks:
        colour = style.ZONE_COLOURS[kind]
        for line in lines:
            dashes, marker = "--" if kind == BOUNDARY else "-", "D" if len(line) == 1 else ""
            axes.plot(*line.T, color=colour, linewidth=1, linestyle=dashes, marker=marker, markersize=3)
        if name and with_names:
            axes.annotate(
                name, label_at, (0, -3), textcoords="offset points", ha="center", va="top", color=colour,
                fontsize=7, parse_math=False,
            ).set_in_layout(False)  # fmt: skip


def _leaks_title(trial: Trial) -> str:
    keys = ["dotted if ended"] * bool(trial.ended)
    keys += [f"{wording.INTERMITTENT_MARK} if intermittent"] * any(leak.intermittent for leak in trial.leaks)
    return "Estimate and leaks (dashed if suspected" + ",\n" * bool(keys) + ", ".join(keys) + ")"


def _draw_leaks(axes: Axes, marks: list[LeakMark]) -> None:
    for leak, label, kind in marks:
        colour, line, centre = style.LEAK_COLOURS[kind], LEAK_LINES[kind], (leak.x, leak.y)
        axes.add_patch(Circle(centre, leak.radius, fill=False, color=colour, ls=line, path_effects=OUTLINE))
        axes.plot(*centre, ".", color=colour, markeredgecolor="black", markeredgewidth=0.5)
        _draw_label(axes, label, centre, 9, colour)


def _draw_sources(axes: Axes, trial: Trial) -> None:
    positions = np.reshape([(source.x, source.y) for source in trial.sources], (-1, 2))
    axes.plot(*positions.T, "o", markersize=14, fillstyle="none", color="white", path_effects=OUTLINE)
    for rank, (x, y) in enumerate(positions[:MAX_NUMBERED], 1):
        _draw_label(axes, str(rank), (x, y), 8, "white")


def _draw_label(axes: Axes, label: str, at: tuple[float, float], offset: int, colour: str) -> None:
    axes.annotate(
        label, at, (offset, offset), textcoords="offset points", color=colour, path_effects=OUTLINE
    ).set_in_layout(False)
