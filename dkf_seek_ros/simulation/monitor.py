"""Observes a run from outside, with the ground truth at hand, and turns it into a Trial."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Container, Mapping
from typing import TYPE_CHECKING

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.leaks.findings import Findings
from dkf_seek_ros.leaks.peaks import Source
from dkf_seek_ros.report.results import Frame, RobotFigures, Trial
from dkf_seek_ros.seeker.session import Decision
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.simulation.regret import RegretScorer
from dkf_seek_ros.simulation.world import World

if TYPE_CHECKING:
    from dkf_seek_ros.formats.bags.writer import BagWriter

Maps = Callable[[], tuple[Floats, Floats]]  # a mean and its std, worked out only when they are kept


class TrialMonitor:
    """Keeps a run's paths, regret and maps. `prior` is the mean and std before any robot has reported."""

    def __init__(
        self,
        world: World,
        seed: int,
        scorer: RegretScorer,
        prior: tuple[float, float],
        frame_steps: Container[int] = (),
        recorder: BagWriter | None = None,
    ) -> None:
        self._world, self._seed, self._scorer = world, seed, scorer
        self._frame_steps, self._recorder = frame_steps, recorder
        self._rows, self._best, self._regret = array("d"), array("d"), array("d")
        self._step_ms = {name: array("d") for name in world.names}
        self._bytes = dict.fromkeys(world.names, 0)
        self._driven = dict(world.driven)
        self._frames: list[Frame] = []
        self._last: Mapping[str, Decision] = {}
        self._truth = world.truth
        mean, std = (np.full(world.grid.size, value) for value in prior)
        self._maps: Maps = lambda: (mean, std)
        self._winds, self._highest = array("d"), array("d")
        self.notes: list[str] = []
        # These come from the best informed robot, and are called once, at the end.
        self.sources: Callable[[], list[Source]] = list
        self.findings: Callable[[], Findings] = Findings

    @property
    def steps(self) -> int:
        return len(self._best)

    def wants_frame(self, step: int) -> bool:
        """Return whether this step's maps are kept for the report's player."""
        return step in self._frame_steps

    def best_informed(self, live: list[str]) -> str | None:
        """Return the live robot with the most evidence at the last step; the first one in a tie."""
        evidence = {name: self._last[name].information if name in self._last else 0.0 for name in live}
        enough = max(evidence.values(), default=0.0) * (1 - 1e-9)
        return next((name for name in live if evidence[name] >= enough), None)

    def observe(self, decisions: Mapping[str, Decision], readings: Mapping[str, Readings]) -> None:
        """Record the world's present step, once the live robots have decided and before they move."""
        world = self._world
        cells = [world.grid.cell_at(decision.position) for decision in decisions.values()]
        best = self._scorer.best(world.grid, world.truth, len(world.names))
        self._regret.append(best - self._scorer.achieved(world.grid, world.truth, cells))
        self._best.append(best)
        self._winds.extend(world.wind)
        for name in world.names:
            decision = decisions.get(name)
            self._rows.extend([*decision.position, *decision.goal] if decision else [math.nan] * 4)
            self._highest.append(readings[name].highest() if decision and name in readings else math.nan)
            if decision is None:
                continue
            self._step_ms[name].append(decision.step_ms)
            self._bytes[name] += decision.bytes_sent
            if self._recorder is not None and name in readings:
                read = readings[name]
                self._recorder.add(
                    world.step, name, decision.position, read.points, read.values, decision.goal, read.wind
                )
        if self._recorder is not None:
            self._recorder.add_field(world.step, world.disturbed.reshape(world.grid.shape))
        self._last, self._truth, self._driven = decisions, world.truth, dict(world.driven)

    def observe_estimate(self, maps: Maps) -> None:
        """Take a robot's maps after the last observed step, and keep a frame if one is due."""
        self._maps, step = maps, self.steps - 1
        if step < 0 or not self.wants_frame(step) or (self._frames and self._frames[-1].step == step):
            return
        heard = ((name, other) for name, decision in self._last.items() for other in decision.neighbours)
        pairs = {(min(pair), max(pair)) for pair in heard}
        links = sorted(pair for pair in pairs if set(pair) <= self._last.keys())
        as_map, (mean, std) = self._world.grid.as_map, maps()
        self._frames.append(Frame(step, as_map(self._truth), as_map(mean), as_map(std), links))

    def finish(self) -> Trial:
        """Close the recording, and return the trial."""
        if self._recorder is not None:
            self._recorder.close()
        world, as_map = self._world, self._world.grid.as_map
        rows = np.array(self._rows).reshape(self.steps, len(world.names), 4)
        robots = {
            name: RobotFigures(
                len(times),
                self._driven[name],
                self._bytes[name],
                float(np.median(times or [0.0])),
                max(times, default=0.0),
            )
            for name, times in self._step_ms.items()
        }
        (mean, std), sources, findings = self._maps(), self.sources(), self.findings()
        return Trial(
            seed=self._seed, grid=world.grid, robots=robots, positions=rows[..., :2], goals=rows[..., 2:],
            best=np.array(self._best), regret=np.array(self._regret), truth=as_map(self._truth),
            mean=as_map(mean), std=as_map(std), sources=sources, frames=self._frames,
            notes=self.notes + findings.notes, true_leaks=world.true_leaks,
            wind=np.reshape(self._winds, (-1, 2)), readings=np.reshape(self._highest, rows.shape[:2]),
            **findings.for_trial(world.grid),
        )  # fmt: skip
