"""Records the fleet's run as one node sees it, for its output folder."""

from __future__ import annotations

import math
import statistics
import time
from collections import deque
from concurrent.futures import Future

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.common.dates import from_unix
from dkf_seek_ros.common.names import is_operator
from dkf_seek_ros.leaks.findings import Findings, with_relative_steps
from dkf_seek_ros.report.background_writer import BackgroundWriter
from dkf_seek_ros.report.fleet_paths import FleetPaths
from dkf_seek_ros.report.results import Frame, Result, RobotFigures, Trial
from dkf_seek_ros.report.step_times import StepTimes
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.path_evidence import GOAL
from dkf_seek_ros.seeker.seeker import Seeker
from dkf_seek_ros.seeker.session import Decision

WRITE_SECONDS, LONG_RUN_STEPS = (10.0, 20.0), 10_000  # between two writes: at first, and after so many steps
MAX_FRAMES, MAX_FRAME_CELLS = 24, 300_000


class RunRecorder:
    """Keeps its own robot's every round, and the paths that the others share, back to their start."""

    def __init__(self, site: Site, writer: BackgroundWriter) -> None:
        self._site, self.writer = site, writer
        self._paths = FleetPaths(site.scenario.step_period)
        self._heard: list[tuple[str, Floats]] = []
        self._latest: dict[str, Floats] = {}  # each other robot's last cell, which its path trails
        self._step_ms: deque[float] = deque(maxlen=1000)
        self._frames: list[Frame] = []  # by round
        self._bytes, self._worst_step_ms, self._written_at = 0, math.nan, -math.inf
        self._fit: Future[Findings] | None = None
        self.result: Result | None = None  # as last written

    def listen_to(self, seeker: Seeker) -> None:
        """Take the paths that this seeker receives."""
        seeker.paths.listener = lambda name, points: self._heard.append((name, points))

    def times(self) -> StepTimes:
        period = self._site.scenario.step_period
        return StepTimes(period, self._paths.steps, from_unix(self._paths.first * period))

    def in_steps(self, found: Findings) -> Findings:
        """Return the findings with the steps of this record in the place of rounds."""
        return with_relative_steps(self._paths.first, found)

    def record(self, seeker: Seeker, decision: Decision | None) -> None:
        """Add a round. Start a fit of the leaks if a write is due, and the write once that is done."""
        self._add(seeker, decision)
        is_due = time.monotonic() - self._written_at >= WRITE_SECONDS[self._paths.steps > LONG_RUN_STEPS]
        if self._fit is None and self._paths.steps and is_due and not self.writer.is_busy:
            self._written_at, self._fit = time.monotonic(), seeker.worker.submit(seeker.fit_job())
            seeker.worker.between_rounds()
        if self._fit is not None and self._fit.done():
            found, self._fit = self._fit.result(), None
            self._write(seeker, seeker.annotated(found), is_complete=False)

    def close(self, seeker: Seeker) -> None:
        """Write the folder a last time, and wait for that."""
        if self._paths.last >= 0:
            self._add(seeker, None)
        if self._paths.steps:
            self._write(seeker, seeker.findings(), is_complete=seeker.consensus.is_caught_up)
        self.writer.close()

    def _add(self, seeker: Seeker, decision: Decision | None) -> None:
        round, grid, paths, unknown = seeker.consensus.round, self._site.grid, self._paths, (math.nan,) * 2
        paths.begin(round)
        if decision is not None:
            own = (
                round,
                *decision.position,
                *decision.goal,
                seeker.reading,
                *(seeker.sensor.wind.wind or unknown),
            )
            paths.add(seeker.name, np.array([own]))
            self._bytes += decision.bytes_sent
            self._step_ms.append(decision.step_ms)
            self._worst_step_ms = float(np.fmax(self._worst_step_ms, decision.step_ms))
        for name, points in self._heard:
            goals = grid.centres(points[:, GOAL].astype(int))
            paths.add(name, np.column_stack([points[:, :GOAL], goals, points[:, GOAL + 1 :]]))
        self._heard.clear()
        for peer in seeker.others():
            point = np.array([round, *grid.centre(peer.cell), *grid.centre(peer.goal), math.nan, *unknown])
            self._latest[peer.name] = point
            if peer.name not in paths.names:
                paths.add(peer.name, point[None])

    def _write(self, seeker: Seeker, found: Findings, is_complete: bool) -> None:
        site, grid, scenario = self._site, self._site.grid, self._site.scenario
        names = sorted(self._paths.names, key=lambda name: (name != seeker.name, name))
        paths = [self._paths.arrays(name, self._latest.get(name), name != seeker.name) for name in names]
        positions, goals, readings, winds = (np.stack(arrays, axis=1) for arrays in zip(*paths, strict=True))
        own = {
            seeker.name: (self._bytes, statistics.median(self._step_ms or [math.nan]), self._worst_step_ms)
        }
        robots = {
            name: RobotFigures.of_path(path.positions, *own.get(name, ()))
            for name, path in zip(names, paths, strict=True)
        }
        frames, findings = self._frames_until_now(seeker), self.in_steps(found)
        writer = "an observer" if is_operator(seeker.name) else seeker.name
        written = f"written by {writer} on {time.strftime('%Y-%m-%d at %H:%M:%S %Z')}"
        trial = Trial(
            scenario.seed, grid, robots, positions, goals, frames[-1].mean, frames[-1].std, seeker.sources(),
            frames=frames, notes=[*findings.notes, written], readings=readings, started=self.times().started,
            wind=winds[np.arange(len(winds)), np.isfinite(winds[..., 0]).argmax(axis=1)],
            **findings.for_trial(grid),
        )  # fmt: skip
        self.result = Result(
            scenario.origin.name, scenario.origin.as_yaml(), scenario.step_period, dict.fromkeys(robots, 0.0),
            [trial], is_complete, site.rate_unit, scenario.field.datum, scenario.planner.policy == "survey",
            site.unit, site.leak_heights, scenario.mission.gas_limit,
        )  # fmt: skip
        self.writer.submit(self.result)

    def _frames_until_now(self, seeker: Seeker) -> list[Frame]:
        grid, first, round = self._site.grid, self._paths.first, self._paths.last
        frames = [frame for frame in self._frames if first <= frame.step < round]
        if len(frames) >= max(3, min(MAX_FRAMES, MAX_FRAME_CELLS // grid.size)):
            steps = np.array([*(frame.step for frame in frames), round])
            del frames[1 + int((steps[2:] - steps[:-2]).argmin())]  # the one that leaves the smallest gap
        names = self._paths.names
        links = [
            (seeker.name, name) for name in seeker.consensus.neighbours if {seeker.name, name} <= {*names}
        ]
        maps = grid.as_map(seeker.belief.mean), grid.as_map(seeker.belief.std)
        self._frames = [*frames, Frame(round, None, *maps, links)]
        return [Frame(frame.step - first, None, frame.mean, frame.std, frame.links) for frame in self._frames]
