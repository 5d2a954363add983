"""Records a physical robot's run, for its output folder."""

from __future__ import annotations

import math
import statistics
import time
from array import array
from collections import deque

import numpy as np

from dkf_seek_ros.leaks.findings import with_relative_steps
from dkf_seek_ros.report.background_writer import BackgroundWriter
from dkf_seek_ros.report.results import Frame, Result, RobotFigures, Trial
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Decision

WRITE_SECONDS, LONG_RUN_STEPS = (10.0, 20.0), 10_000  # between two writes: at first, and after so many steps
MAX_FRAMES, MAX_FRAME_CELLS = 24, 300_000
MAX_SKIPPED_ROUNDS = 1000  # a longer gap is a clock that jumped
MISSING_ROW = (math.nan,) * 4


class RunRecorder:
    """Keeps paths, winds and maps from the first round with a pose. Other robots are at cell centres."""

    def __init__(self, site: Site, writer: BackgroundWriter) -> None:
        self._site, self.writer = site, writer
        self._rows: dict[str, array[float]] = {}  # by robot: x, y and the goal's, for each step
        self._winds = array("d")
        self._step_ms: deque[float] = deque(maxlen=1000)
        self._frames: list[Frame] = []
        self._steps = self._bytes = 0
        self._round: int | None = None
        self._written_at = -math.inf

    def record(self, seeker: Seeker, decision: Decision | None) -> None:
        """Add a round, and start a write of the folder if one is due."""
        if decision is None and self._round is None:
            return
        round, grid = seeker.consensus.round, self._site.grid
        tracks = {peer.name: (*grid.centre(peer.cell), *grid.centre(peer.goal)) for peer in seeker.others()}
        if decision is not None:
            tracks = {seeker.name: (*decision.position, *decision.goal)} | tracks
            self._bytes += decision.bytes_sent
            self._step_ms.append(decision.step_ms)
        passed = 1 if self._round is None else round - self._round
        self._steps, self._round = self._steps + (passed if 0 < passed <= MAX_SKIPPED_ROUNDS else 1), round
        for name, row in tracks.items():
            rows = self._rows.setdefault(name, array("d"))
            rows.extend(MISSING_ROW * (self._steps - 1 - len(rows) // 4) + row)
        self._winds.extend(MISSING_ROW[:2] * (self._steps - 1 - len(self._winds) // 2))
        self._winds.extend(seeker.sensor.wind.wind or MISSING_ROW[:2])
        is_due = time.monotonic() - self._written_at >= WRITE_SECONDS[self._steps > LONG_RUN_STEPS]
        if is_due and not self.writer.is_busy:
            self._written_at = time.monotonic()
            self.writer.submit(self._result(seeker, is_complete=False))

    def close(self, seeker: Seeker) -> None:
        """Write the folder a last time, and wait for that."""
        if self._steps:
            self.writer.submit(self._result(seeker, is_complete=True))
        self.writer.close()

    def _result(self, seeker: Seeker, is_complete: bool) -> Result:
        site, grid = self._site, self._site.grid
        rows = np.full((self._steps, len(self._rows), 4), np.nan)
        robots = {}
        for index, (name, stored) in enumerate(self._rows.items()):
            rows[: len(stored) // 4, index] = np.array(stored).reshape(-1, 4)
            own = (self._bytes, statistics.median(self._step_ms)) if index == 0 else ()
            robots[name] = RobotFigures.of_path(rows[:, index, :2], *own)
        last = self._frame(seeker)
        findings = with_relative_steps((self._round or 0) - last.step, seeker.findings())
        written = f"written by {seeker.name} on {time.strftime('%Y-%m-%d at %H:%M:%S %Z')}"
        trial = Trial(
            site.scenario.seed, grid, robots, rows[..., :2], rows[..., 2:], last.mean, last.std,
            seeker.sources(), frames=list(self._frames), notes=[*findings.notes, written],
            leaks=findings.leaks, ended=findings.ended, total=findings.total, warnings=findings.warnings,
            wind=np.array(self._winds).reshape(-1, 2), **findings.maps(grid),
        )  # fmt: skip
        scenario, radii = site.scenario, dict.fromkeys(robots, 0.0)
        return Result(
            scenario.origin.name, scenario.origin.as_yaml(), scenario.step_period, radii, [trial],
            is_complete, site.rate_unit, scenario.field.datum, scenario.planner.policy == "survey",
            site.unit, site.leak_heights,
        )  # fmt: skip

    def _frame(self, seeker: Seeker) -> Frame:
        grid, step = self._site.grid, self._steps - 1
        frames = [frame for frame in self._frames if frame.step < step]
        if len(frames) >= max(3, min(MAX_FRAMES, MAX_FRAME_CELLS // grid.size)):
            steps = np.array([*(frame.step for frame in frames), step])
            del frames[1 + int((steps[2:] - steps[:-2]).argmin())]  # the one that leaves the smallest gap
        links = [(seeker.name, name) for name in seeker.consensus.neighbours if name in self._rows]
        last = Frame(step, None, grid.as_map(seeker.belief.mean), grid.as_map(seeker.belief.std), links)
        self._frames = [*frames, last]
        return last
