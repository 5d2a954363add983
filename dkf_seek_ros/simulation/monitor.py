"""Watches a run from outside, with the truth at hand, and turns it into a Trial."""

from __future__ import annotations

import math
from array import array
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dkf_seek_ros.common.arrays import Floats
from dkf_seek_ros.planning.sources import sources_on
from dkf_seek_ros.report.results import Frame, Result, RobotFigures, Trial
from dkf_seek_ros.scenario.site import Site
from dkf_seek_ros.seeker.belief import Readings
from dkf_seek_ros.seeker.seeker import Decision
from dkf_seek_ros.simulation.advice import advice
from dkf_seek_ros.simulation.regret import Scoring
from dkf_seek_ros.simulation.world import World

MOST_FRAMES = 200
MOST_FRAME_CELLS = 3_000_000


class Monitor:
    def __init__(
        self,
        world: World,
        seed: int,
        *,
        scoring: Scoring | None = None,
        frames: bool = True,
        record: Path | None = None,
    ) -> None:
        self._world, self._seed = world, seed
        self._site = site = world.site
        self._scoring = scoring or Scoring.of(site)
        most = max(2, min(MOST_FRAMES, MOST_FRAME_CELLS // site.grid.size))
        self._frame_steps = math.ceil(site.scenario.steps / most) if frames else 0
        self._rows, self._best, self._regret = array("d"), array("d"), array("d")
        self._step_ms = {name: array("d") for name in site.names}
        self._bytes = dict.fromkeys(site.names, 0)
        self._driven = dict(world.driven)
        self._frames: list[Frame] = []
        self._last: Mapping[str, Decision] = {}
        self._truth = world.truth
        self._mean = np.full(site.grid.size, site.scenario.filter.prior_mean)
        self._std = np.full(site.grid.size, site.prior_std)
        self.notes = advice(world)
        self._recorder = None
        if record is not None:
            from dkf_seek_ros.formats.bags.writer import Recorder

            self._recorder = Recorder(record, site, seed)

    @property
    def steps(self) -> int:
        return len(self._best)

    def wants_frame(self, step: int) -> bool:
        return self._frame_steps > 0 and (
            step % self._frame_steps == 0 or step == self._site.scenario.steps - 1
        )

    def best_informed(self, live: list[str]) -> str | None:
        """The live robot with the most evidence at the last step; the first of equals."""
        held = {name: self._last[name].evidence if name in self._last else 0.0 for name in live}
        return next((name for name in live if held[name] >= max(held.values()) * (1 - 1e-9)), None)

    def observe(self, decisions: Mapping[str, Decision], readings: Mapping[str, Readings]) -> None:
        """The world's present step, once the live robots have decided and before they move."""
        world, site = self._world, self._site
        cells = [site.grid.cell_at(decision.position) for decision in decisions.values()]
        best = self._scoring.best(site.grid, world.truth, len(site.names))
        self._regret.append(best - self._scoring.achieved(site.grid, world.truth, cells))
        self._best.append(best)
        for name in site.names:
            decision = decisions.get(name)
            self._rows.extend([*decision.position, *decision.goal] if decision else [math.nan] * 4)
            if decision is None:
                continue
            self._step_ms[name].append(decision.step_ms)
            self._bytes[name] += decision.bytes_sent
            if self._recorder is not None and name in readings:
                read = readings[name]
                self._recorder.add(
                    world.step, name, decision.position, read.points, read.values, decision.goal
                )
        if self._recorder is not None:
            self._recorder.add_field(world.step, world.disturbed.reshape(site.grid.shape))
        self._last, self._truth, self._driven = decisions, world.truth, dict(world.driven)

    def see_estimate(self, mean: Floats, std: Floats) -> None:
        """A robot's maps after the step last observed."""
        self._mean, self._std, step = mean, std, self.steps - 1
        if step < 0 or not self.wants_frame(step) or (self._frames and self._frames[-1].step == step):
            return
        pairs = {
            (min(name, other), max(name, other))
            for name, one in self._last.items()
            for other in one.neighbours
        }
        links = sorted(pair for pair in pairs if set(pair) <= self._last.keys())
        self._frames.append(Frame(step, self._map(self._truth), self._map(mean), self._map(std), links))

    def finish(self) -> Trial:
        if self._recorder is not None:
            self._recorder.close()
        site = self._site
        rows = np.array(self._rows).reshape(self.steps, len(site.names), 4)
        robots = {
            name: RobotFigures(
                len(times), self._driven[name], self._bytes[name], float(np.median(times or [0.0]))
            )
            for name, times in self._step_ms.items()
        }
        sources = sources_on(site, self._mean, self._std)
        return Trial(
            seed=self._seed, grid=site.grid, robots=robots, positions=rows[..., :2], goals=rows[..., 2:],
            best=np.array(self._best), regret=np.array(self._regret), truth=self._map(self._truth),
            mean=self._map(self._mean), std=self._map(self._std), sources=sources, frames=self._frames,
            notes=self.notes,
        )  # fmt: skip

    def _map(self, values: Floats) -> Floats:
        return np.where(self._site.grid.free, values.reshape(self._site.grid.shape), np.nan)


def as_result(site: Site, trials: list[Trial], complete: bool) -> Result:
    origin, radii = site.scenario.origin, {robot.name: robot.sensor_radius for robot in site.robots}
    seed = {"seed": trials[0].seed} if trials else {}
    return Result(origin.name, origin.as_yaml(seed), site.scenario.step_period, radii, trials, complete)
