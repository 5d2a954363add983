"""The simulated world: the field, the robots' bodies and their sensors."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.seeds import Stream, generator
from dkf_seek_ros.scenario.schema import Scenario
from dkf_seek_ros.scenario.site import Robot
from dkf_seek_ros.sensing.readings import Readings
from dkf_seek_ros.simulation.base import drive
from dkf_seek_ros.simulation.faults import apply_faults, is_due
from dkf_seek_ros.simulation.field import TrueField
from dkf_seek_ros.simulation.sensor import SlowSensor


class World:
    """Holds the true field and each robot's position in metres, and simulates its sensors and its base."""

    def __init__(
        self,
        field: TrueField,
        routes: Routes,
        robots: Sequence[Robot],
        starts: dict[str, Point],
        scenario: Scenario,
        seed: int,
    ) -> None:
        self._field, self.routes, self.grid, self.positions = field, routes, routes.grid, starts
        self.step_period, self.events = scenario.step_period, scenario.network.events
        self._faults, self.boxes = scenario.fleet.faults, scenario.field.unmapped
        self._background = scenario.field.background
        self._robots = {robot.name: robot for robot in robots}
        self.names = list(self._robots)
        self.driven = dict.fromkeys(self.names, 0.0)
        self._noise = {name: generator(seed, Stream.NOISE, name) for name in self.names}
        self._wind_noise = {name: generator(seed, Stream.ANEMOMETER, name) for name in self.names}
        self._slow = {
            robot.name: SlowSensor(robot.response, self.step_period)
            for robot in robots
            if robot.response.is_slow or robot.response.delay
        }
        self.true_leaks = field.true_leaks
        self._sample_field()

    @property
    def step(self) -> int:
        return self._field.step

    def read(self, name: str) -> Readings:
        """Return the robot's noisy readings of its disk and of the wind, with its scheduled faults."""
        robot, grid = self._robots[name], self.grid
        cells = grid.disk(grid.cell_at(self.positions[name]), robot.sensor_radius)
        noise = math.sqrt(robot.noise_variance) * self._noise[name].standard_normal(len(cells))
        wind = None
        if robot.wind_noise is not None:
            true = self._field.wind_at(self.routes.nearest_free(grid.cell_at(self.positions[name])))
            x, y = (true + robot.wind_noise * self._wind_noise[name].standard_normal(2)).tolist()
            wind = x, y
        gas = self.disturbed[cells]
        if name in self._slow:
            gas = self._background + np.array([self._slow[name].read(gas[0] - self._background)])
        faults = [fault for fault in self._faults if fault.robot == name]
        values = apply_faults(gas, noise, faults, self.step, self.step_period, self._background)
        return Readings(grid.centres(cells), values, times=self.step * self.step_period, wind=wind)

    def drive(self, name: str, goal: Point) -> None:
        """Move the robot toward its goal for one step."""
        reach = self._robots[name].max_speed * self.step_period
        boxes = [box for box in self.boxes if is_due(box.steps, self.step)]
        self.positions[name], driven = drive(self.routes, self.positions[name], goal, reach, boxes)
        self.driven[name] += driven

    def place(self, name: str, position: Point, is_first: bool) -> None:
        """Set the position of a robot that another simulator moves."""
        self.driven[name] += 0.0 if is_first else math.dist(self.positions[name], position)
        self.positions[name] = position

    def advance(self) -> None:
        self._field.advance()
        self._sample_field()

    def due_events(self) -> list[tuple[str, bool]]:
        """Return the robots that this step's events name, each with whether it is then alive."""
        events = (event for event in self.events if event.step == self.step)
        return [(name, event.kill is None) for event in events if (name := event.kill or event.restart)]

    def _sample_field(self) -> None:
        self.truth, self.wind = self._field.truth(), self._field.wind_model.wind
        self.disturbed = self._field.disturbed(self.truth)
