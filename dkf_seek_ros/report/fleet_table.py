"""The live table of `dkf-seek watch`."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.report import terminal, verdict, wording
from dkf_seek_ros.report.step_times import StepTimes

LOG_SECONDS = 30.0  # between two tables in a log, unless there is news


class RobotRow(NamedTuple):
    """What is known of a robot. `position` is in metres, and `battery` from 0 to 1."""

    name: str
    doing: str
    position: Point | None
    battery: float | None
    alerts: str


class FleetView(NamedTuple):
    """The fleet's state. There are no findings until its evidence has come."""

    robots: list[RobotRow]
    found: Findings | None
    problems: list[str]


class FleetTable:
    """Draws a `FleetView`. `times` returns the time of each step."""

    def __init__(
        self, grid: Grid, rate_unit: str, datum: Point | None, times: Callable[[], StepTimes]
    ) -> None:
        self._grid, self._unit, self._datum, self._times = grid, rate_unit, datum, times
        self._console = terminal.new_console()
        self._logged: object = None
        self._logged_at = 0.0

    @contextmanager
    def shown(self) -> Iterator[Callable[[FleetView | str], None]]:
        """Yield a function that shows a view or a line: in place on a terminal, and now and then in a log."""
        if not self._console.is_interactive:
            yield self._log
            return
        with Live(console=self._console, auto_refresh=False, transient=True) as live:
            yield lambda view: live.update(self._drawn(view), refresh=True)

    def _log(self, view: FleetView | str) -> None:
        news: object = view
        if isinstance(view, FleetView):
            found = view.found
            results = found and (verdict.leak_headline(found), [warning.code for warning in found.warnings])
            news = [(row.name, row.doing, row.alerts) for row in view.robots], results, view.problems
        if news != self._logged or time.monotonic() - self._logged_at > LOG_SECONDS:
            self._logged, self._logged_at = news, time.monotonic()
            self._console.print(self._drawn(view))

    def _drawn(self, view: FleetView | str) -> RenderableType:
        console, grid = self._console, self._grid

        def line(words: str, style: str = "") -> Text:
            return Text(terminal.printable(words, console), style)

        if isinstance(view, str):
            return line(f"Waiting: {view}")
        found = view.found
        parts: list[RenderableType] = [line(problem, "yellow") for problem in view.problems]
        parts += (
            [line(verdict.warning_line(warning), "bold red") for warning in found.warnings] if found else []
        )
        rows = [
            [
                name,
                doing,
                *([wording.coordinate(metres, grid) for metres in position] if position else "––"),
                "–" if battery is None else f"{100 * battery:.0f} %",
                alerts,
            ]
            for name, doing, position, battery, alerts in view.robots
        ]
        columns = ["robot", "state", "x [m]", "y [m]", "battery", "alerts"]
        parts.append(terminal.table(columns, rows, console, len(rows)))
        if found is not None:
            headline = verdict.leak_headline(found) if verdict.has_signs_of_leaks(found) else "No leak so far"
            parts.append(line(headline, "bold"))
            if found.leaks:
                leaks = wording.leak_table(found.leaks, grid, self._unit, self._datum, self._times())
                parts.append(terminal.table(*leaks, console))
            total, progress = (
                verdict.total_sentence(found, self._unit),
                verdict.progress(found, self._unit, self._times()),
            )
            parts += map(line, filter(None, [total, *verdict.remarks(found, grid), progress]))
        return Group(*parts)
