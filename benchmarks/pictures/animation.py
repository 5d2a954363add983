"""The README's animation: the demo's survey, with what the robots list as it goes."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from PIL import Image

from benchmarks.lab import Lab
from dkf_seek_ros.leaks.findings import CONFIRMED, Findings
from dkf_seek_ros.report import style, wording
from dkf_seek_ros.scenario.loading import load_scenario, load_site
from dkf_seek_ros.simulation.assembly import make_fleet, make_monitor, make_world
from dkf_seek_ros.simulation.world import World

STEPS_A_FRAME, TRAIL = 10, 60
FRAME_MS, LAST_FRAME_MS = 160, 3000
COLOURS = 160
OUTLINE = [withStroke(linewidth=2.5, foreground="black")]


def animation(lab: Lab) -> str:
    """Write survey.gif."""
    site = load_site(load_scenario("outdoor"))
    world, frames, trail = make_world(site, site.scenario.seed), [], []
    monitor = make_monitor(site, world, site.scenario.seed, frames=False)
    with tempfile.TemporaryDirectory() as scratch:
        fleet = make_fleet(site, world, monitor, site.scenario.seed, Path(scratch))
        while world.step < site.scenario.steps:
            fleet.step()
            trail.append(list(world.positions.values()))
            if world.step % STEPS_A_FRAME == 0:
                frames.append(_frame(world, monitor.findings(), np.array(trail[-TRAIL:])))
    # One palette, so that what does not change is stored once.
    palette = Image.fromarray(np.vstack(frames[::12] + frames[-1:])).quantize(
        COLOURS, Image.Quantize.MAXCOVERAGE
    )
    first, *others = (
        Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames
    )
    durations = [FRAME_MS] * len(others) + [LAST_FRAME_MS]
    first.save(lab.figures / "survey.gif", save_all=True, append_images=others, duration=durations, loop=0)
    return f"survey.gif has {len(frames)} frames."


def _frame(world: World, findings: Findings, trail: np.ndarray) -> np.ndarray:
    """Draw the true field beside the detection limit and the listed leaks, as an RGB image."""
    figure, grid = Figure(figsize=(8.4, 3.45), dpi=100), world.grid
    figure.subplots_adjust(0.005, 0.01, 0.995, 0.92, 0.02)
    truth, belief = figure.subplots(1, 2)
    seconds = round(world.step * world.step_period)
    truth.set_title(
        f"The methane, unknown to the robots, after {seconds // 60}:{seconds % 60:02} min", size=11
    )
    belief.set_title("What they list. Blue ground is cleared", size=11)
    placement = {"origin": "lower", "extent": grid.extent}
    truth.imshow(grid.as_map(world.truth), style.FIELD_COLOURS, LogNorm(2, 100, clip=True), **placement)
    limits = np.full(grid.size, np.nan) if findings.smallest_seen is None else findings.smallest_seen
    hidden = grid.as_map(np.nan_to_num(limits, nan=10))
    belief.imshow(hidden, style.DETECTION_LIMIT_COLOURS, LogNorm(0.003, 10, clip=True), **placement)
    for axes in (truth, belief):
        axes.set_axis_off()
        axes.autoscale(False)
        for robot, path in enumerate(trail.swapaxes(0, 1)):
            axes.plot(*path.T, color=style.robot_colour(robot), linewidth=1)
            axes.plot(*path[-1], "o", color=style.robot_colour(robot), markeredgecolor="black")
    for true in world.true_leaks:
        _label(truth, true.x, true.y, f"{true.rate:g} kg/h", "white")
    for leak in findings.leaks:
        words = f"{wording.rate(leak.rate)} kg/h" if leak.status == CONFIRMED else "?"
        _label(belief, leak.x, leak.y, words, style.LEAK_COLOURS[leak.status])
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]


def _label(axes: Any, x: float, y: float, words: str, colour: str) -> None:
    axes.plot(x, y, "o", markersize=12, fillstyle="none", color=colour, path_effects=OUTLINE)
    axes.annotate(
        words, (x, y), (0, 10), textcoords="offset points", ha="center", color=colour, path_effects=OUTLINE
    )
