"""The simulated world: the field, the robots' bodies and their sensors."""

from __future__ import annotations

import math

from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.seeds import Stream, generator
from dkf_seek_ros.scenario.site import Site, starts
from dkf_seek_ros.seeker.belief import Readings
from dkf_seek_ros.simulation.base import drive
from dkf_seek_ros.simulation.field import TrueField


class World:
    def __init__(self, site: Site, seed: int) -> None:
        self.site = site
        self.positions = starts(site, seed)
        self.driven = dict.fromkeys(site.names, 0.0)
        self._field = TrueField(site, seed)
        self._noise = {name: generator(seed, Stream.NOISE, name) for name in site.names}
        self._look()

    @property
    def step(self) -> int:
        return self._field.step

    def read(self, name: str) -> Readings:
        robot, grid = self.site.robot(name), self.site.grid
        cells = grid.disk(grid.cell_at(self.positions[name]), robot.sensor_radius)
        noise = math.sqrt(robot.noise_variance) * self._noise[name].standard_normal(len(cells))
        return Readings(grid.centres(cells), self.disturbed[cells] + noise)

    def drive(self, name: str, goal: Point) -> None:
        reach = self.site.robot(name).max_speed * self.site.scenario.step_period
        self.positions[name], driven = drive(self.site.routes, self.positions[name], goal, reach)
        self.driven[name] += driven

    def place(self, name: str, position: Point, is_first: bool) -> None:
        """For a body that another simulator moves."""
        self.driven[name] += 0.0 if is_first else math.dist(self.positions[name], position)
        self.positions[name] = position

    def advance(self) -> None:
        self._field.advance()
        self._look()

    def due_events(self) -> list[tuple[str, bool]]:
        """The robots that this step's events name, each with whether it is then alive."""
        events = (event for event in self.site.scenario.network.events if event.step == self.step)
        return [(name, event.kill is None) for event in events if (name := event.kill or event.restart)]

    def _look(self) -> None:
        self.truth = self._field.truth()
        self.disturbed = self._field.disturbed(self.truth)
