"""What a command shows while it runs, and when it is done."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.leaks.findings import SUSPECTED, Findings
from dkf_seek_ros.report import verdict, wording
from dkf_seek_ros.report.geotiff import NEEDS_RASTERIO, has_rasterio
from dkf_seek_ros.report.results import Result, Trial
from dkf_seek_ros.report.step_times import StepTimes

MAX_ROWS = 12
PLAIN_LINES = 5


class ProgressCallback(Protocol):
    def __call__(self, n: int = 1) -> None: ...


@contextmanager
def progress(total: int, description: str) -> Iterator[ProgressCallback]:
    """Show progress on standard error: a live bar on a terminal, a few plain lines in a log."""
    console = Console(stderr=True)
    if not console.is_interactive:
        yield _PlainProgress(total, description)
        return
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with bars.Progress(*columns, console=console, refresh_per_second=5, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda n=1: bar.advance(task, n)


class _PlainProgress:
    def __init__(self, total: int, description: str) -> None:
        self._total, self._description = max(total, 1), description
        self._done = self._lines = 0
        self._start = time.monotonic()

    def __call__(self, n: int = 1) -> None:
        self._done += n
        lines = min(self._done * PLAIN_LINES // self._total, PLAIN_LINES)
        if lines > self._lines:
            self._lines = lines
            seconds = time.monotonic() - self._start
            line = f"{self._description}: {self._done}/{self._total} after {seconds:.0f} s"
            print(line, file=sys.stderr, flush=True)


def print_result(result: Result, folder: Path) -> None:
    """Print a run's summary on standard output, with the warnings first."""
    console = new_console()
    print_warnings(verdict.warnings(result))
    if result.trials:
        trial = result.trials[0]
        console.print(
            table(wording.robot_columns(trial), wording.robot_rows(trial, result.step_period), console)
        )
        say(f"{result.name}: {verdict.summary(result)}", "bold")
        has_signs = verdict.has_signs_of_leaks(trial)
        if verdict.is_about_leaks(trial) and not has_signs:
            say(f"{verdict.leak_headline(trial)}.")
        print_leaks(trial, trial.grid, result.rate_unit, result.datum, result.leak_heights, result.times)
        if trial.true_leaks:
            print_table(wording.true_leak_columns(result.rate_unit), wording.true_leak_rows(trial))
        if len(result.trials) > 1 and any(trial.leaks for trial in result.trials):
            say(wording.leaks_per_trial(result))
        if trial.sources and not has_signs:
            rows = wording.source_rows(trial, result.datum)
            console.print(table(wording.source_columns(result.datum), rows, console))
        elif not has_signs:
            say(wording.NO_SOURCES)
    else:
        say(f"{result.name}: no trial finished", "bold")
    if (ratio := wording.regret_ratio(result)) and not result.is_survey:
        say(f"Regret ratio: {ratio}")
    _say_some(wording.notes(result), "notes", "yellow")
    if result.datum and not has_rasterio():
        say(NEEDS_RASTERIO)
    say(f"Files:  {folder}")
    if (page := folder / "report.html").exists():
        say(f"Report: {page.resolve().as_uri()}")


def print_warnings(lines: list[str]) -> None:
    """Print warnings so that they stand out."""
    _say_some(lines, "warnings", "bold red")


def print_leaks(
    found: Trial | Findings,
    grid: Grid,
    rate_unit: str,
    datum: Point | None,
    heights: tuple[float, float],
    times: StepTimes,
) -> None:
    """Print the present leaks and their total, the ended ones, and what the detection limit rules out."""
    if found.leaks:
        print_table(*wording.leak_table(found.leaks, grid, rate_unit, datum, times))
    for line in filter(None, [verdict.total_sentence(found, rate_unit), *verdict.remarks(found, grid)]):
        say(line)
    if found.ended:
        say(f"{wording.ENDED_HEADING}:")
        print_table(*wording.ended_table(found.ended, grid, rate_unit, datum, times))
    if verdict.has_coverage(found):
        say(verdict.coverage(found, grid, rate_unit, heights))
    if verdict.has_aim(found):
        say(verdict.progress(found, rate_unit, times) or "Not finished: nothing is cleared yet.")


def say(line: str, style: str | None = None) -> None:
    """Print a line of plain text, in a Rich style if one is given."""
    console = new_console()
    console.print(printable(line, console), style=style, soft_wrap=True)


def print_table(columns: Sequence[str], rows: list[list[str]]) -> None:
    """Print a table with all its rows."""
    console = new_console()
    console.print(table(columns, rows, console, limit=len(rows)))


def print_comparison(columns: Sequence[str], rows: list[list[str]], folder: Path) -> None:
    """Print the table of `dkf-seek compare`, and where its files are."""
    print_table(columns, rows)
    say("Means with 95 % intervals; differences are paired by seed.")
    say(f"Files:  {folder}")


def _say_some(lines: list[str], kind: str, style: str) -> None:
    for line in lines[:MAX_ROWS]:
        say(line, style)
    if len(lines) > MAX_ROWS:
        say(f"{len(lines) - MAX_ROWS} more {kind} are in summary.json", style)


def new_console() -> Console:
    return Console(highlight=False, markup=False, emoji=False)


def table(columns: Sequence[str], rows: list[list[str]], console: Console, limit: int = MAX_ROWS) -> Table:
    first, *others = columns
    drawn = Table(
        Column(printable(first, console), overflow="fold"),
        *(Column(printable(name, console), justify="right", overflow="fold") for name in others),
        box=box.SIMPLE_HEAD,
        caption=f"{len(rows) - limit} more in summary.json" if len(rows) > limit else None,
    )
    widths = [max(map(len, cells)) for cells in zip(columns, *rows[:limit], strict=True)]
    if sum(widths) + 3 * len(widths) + 1 > console.width:  # or Rich would break numbers in two
        drawn.padding, drawn.pad_edge = (0, 0), False
    for row in rows[:limit]:
        style = "dim" if SUSPECTED in row[1:] else None
        drawn.add_row(*(Text(printable(cell, console)) for cell in row), style=style)
    return drawn


def printable(text: str, console: Console) -> str:
    """Replace control characters and what the terminal cannot encode, so that even ASCII gets the answer."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if not console.encoding.startswith("utf"):
        text = text.replace("±", "+/-").replace("°", " degrees").replace("–", "-")
    return text.encode(console.encoding, "replace").decode(console.encoding)
