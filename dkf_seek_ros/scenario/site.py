"""All that a robot knows before it starts: the area, the fleet and the settings, but not the field."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from dkf_seek_ros.area.flow import PotentialFlow
from dkf_seek_ros.area.grid import Grid
from dkf_seek_ros.area.routes import Routes
from dkf_seek_ros.area.transport import Dynamics
from dkf_seek_ros.area.zones import Place, Zones, polygon
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.plugins import is_plugin
from dkf_seek_ros.common.seeds import Stream, generator
from dkf_seek_ros.common.values import robot_name, suggestion
from dkf_seek_ros.estimation.windows import WindowSolver
from dkf_seek_ros.formats.zones_file import read_zones
from dkf_seek_ros.leaks.gases import AMBIENT_PPM, kilograms_an_hour, units_in_a_ppm
from dkf_seek_ros.scenario.schema import ResponseSection, RobotEntry, Scenario
from dkf_seek_ros.sensing.response import Response, StatedResponse

SEPARATION_CELLS = 6
CORRELATION_CELLS = 4
MEMORY_ROUNDS = (40, 100)  # 1 / (1 − γ) by default, at the least and at the most
PRIOR_TO_NOISE = 10  # the ratio of their standard deviations, where only one is given


@dataclass(frozen=True)
class Robot:
    """One robot with the fleet's defaults filled in: metres, m/s, and the field's unit squared."""

    name: str
    start: Point | None  # None is a random free cell
    home: Point | None  # None is where it begins
    sensor_radius: float
    noise_variance: float
    max_speed: float  # infinite for `unlimited`
    wind_noise: float | None  # None without an anemometer
    response: Response  # of its simulated sensor
    stated_response: StatedResponse  # what it is told of that


@dataclass(frozen=True, eq=False)
class Site:
    """A scenario with its grid, and the values that follow from several of its keys."""

    scenario: Scenario
    grid: Grid
    recorded_zones: Zones | None = None  # from a recording, in the place of its scenario's

    @cached_property
    def robots(self) -> list[Robot]:
        return [self._robot(entry) for entry in self.scenario.fleet.robots]

    @cached_property
    def names(self) -> list[str]:
        return [robot.name for robot in self.robots]

    @property
    def lists_robots(self) -> bool:
        """Return whether the scenario names its robots, and does not only count them."""
        return isinstance((self.scenario.origin.data.get("fleet") or {}).get("robots"), list)

    @cached_property
    def restarted(self) -> set[str]:
        """Return the names of the robots that an event restarts."""
        return {event.restart for event in self.scenario.network.events if event.restart is not None}

    def robot(self, name: str) -> Robot:
        """Return the named robot. One that the scenario does not list gets the fleet's defaults."""
        if name in self.names:
            return self.robots[self.names.index(name)]
        return replace(self._robot(RobotEntry(name="other")), name=name)

    @property
    def background(self) -> float:
        """Return the concentration that the maps count from.

        It is 0 where each sensor learns its own background, so that the maps show enhancements.
        """
        return 0.0 if self.learns_background else self.scenario.filter.prior_mean

    @property
    def learns_background(self) -> bool:
        return self.scenario.filter.prior_mean == "auto"

    @property
    def rate_scale(self) -> float | None:
        """Return the kg/h in one of the field's unit × m³/s, or None if the gas is not known."""
        plume = self.scenario.plume
        if plume.gas is None and plume.unit != "mg/m3":
            return None
        return kilograms_an_hour(plume.unit, plume.gas, plume.pressure, plume.temperature)

    @property
    def leak_heights(self) -> tuple[float, float]:
        """Return the lowest and the highest that a leak may be, in metres above the ground."""
        given = self.scenario.plume.leak_height
        return given if isinstance(given, tuple) else (given, given)

    @property
    def unit(self) -> str:
        """Return the concentration's unit. A recorded field may be of anything, so has none unless stated."""
        scenario = self.scenario
        is_known = not scenario.field.file or scenario.origin.is_written("plume", "unit")
        return scenario.plume.unit if is_known else ""

    @property
    def rate_unit(self) -> str:
        return "kg/h" if self.rate_scale else f"{self.scenario.plume.unit} m3/s"

    @property
    def states_wind(self) -> bool:
        """Return whether the scenario sets `filter.wind` or `field.wind`."""
        return self.scenario.filter.wind is not None or self.scenario.origin.is_written("field", "wind")

    @property
    def is_indoors(self) -> bool | None:
        """Return whether the site is indoors. None is a site between walls, which may be a yard."""
        stated = self.scenario.plume.indoors
        return bool(stated) if stated != "auto" else None if self.grid.is_walled else False

    def assumed_wind(self, round: int) -> Point | None:
        """Return the wind in m/s that the robots assume in this round, or None if they measure it."""
        return None if self.scenario.filter.wind == "measured" else self.dynamics.wind(round)

    @cached_property
    def prior_std(self) -> float:
        """Return the prior's standard deviation in the field's unit, by default a multiple of the noise's."""
        own = [robot.noise_variance for robot in self.scenario.fleet.robots if robot.noise_variance]
        noise_variance = self.scenario.fleet.noise_variance or max(own, default=None)
        return self.scenario.filter.prior_std or PRIOR_TO_NOISE * math.sqrt(noise_variance or 1.0)

    @property
    def separation(self) -> float:
        """Return the least distance between two robots' goals, in metres."""
        given = self.scenario.planner.separation
        return SEPARATION_CELLS * self.grid.resolution if given is None else given

    @property
    def correlation_cells(self) -> float:
        """Return the prior's correlation length in cells."""
        given = self.scenario.filter.correlation_length
        return CORRELATION_CELLS if given is None else given / self.grid.resolution

    @property
    def correlation_length(self) -> float:
        """Return the prior's correlation length in metres."""
        return self.correlation_cells * self.grid.resolution

    @property
    def adapts(self) -> bool:
        """Return whether the filter is adaptive. The paper's other weights leave it the plain sparse one."""
        return self.scenario.filter.method == "adaptive" and self.scenario.filter.disturbance == "internal"

    @cached_property
    def solves_locally(self) -> bool:
        """Return whether the adaptive filter and the static maps solve in local windows, not exactly."""
        is_allowed = self.adapts and self.scenario.filter.local
        return is_allowed and WindowSolver(self.grid.free, self.correlation_cells).is_worthwhile

    @cached_property
    def gamma(self) -> float:
        """Return the discount factor: the share of its weight that evidence keeps from round to round."""
        settings = self.scenario.filter
        if settings.disturbance != "internal":
            return 1.0
        if settings.gamma == "theory":
            assert settings.budget is not None  # `check_rules` ensures it
            return 1 - (settings.budget / self.scenario.steps) ** (2 / 3)
        if settings.gamma is not None:
            return settings.gamma
        least, most = MEMORY_ROUNDS
        # A fleet that sees the whole area sooner can afford to forget sooner, and so finds late leaks.
        footprint = math.pi * (self.scenario.fleet.sensor_radius / self.grid.resolution) ** 2
        rounds = round(len(self.grid.free_cells) / footprint) if self.adapts and footprint > 1 else most
        return 1 - 1 / min(max(rounds, least), most)

    @property
    def lambda_bar(self) -> float:
        """Return λ̄, the bound of the weighting for an external disturbance."""
        settings = self.scenario.filter
        return settings.lambda_bar or math.sqrt(len(self.grid.free_cells)) / (settings.budget or math.inf)

    @property
    def has_perfect_network(self) -> bool:
        """Return whether, in lockstep, every robot gets all evidence in its own round."""
        network = self.scenario.network
        is_fixed = network.consensus == "flooding" and not isinstance(network.topology, dict)
        return is_fixed and not (network.loss or network.delay or network.events)

    @property
    def order_matters(self) -> bool:
        """Return whether the filter must be run again to take late evidence exactly."""
        settings = self.scenario.filter
        if self.scenario.network.consensus != "flooding" or is_plugin(settings.method):
            return False
        is_external = settings.disturbance == "external"
        return is_external or (settings.method == "exact" and not self.dynamics.is_still)

    @cached_property
    def zones(self) -> Zones:
        """Return the zones of the scenario's keys and of its file. Raises InputError."""
        if self.recorded_zones is not None:
            return self.recorded_zones
        mission, error = self.scenario.mission, self.scenario.origin.error
        try:
            read = (
                read_zones(Path(mission.zones), self.grid, self.scenario.field.datum)
                if mission.zones
                else Zones()
            )
        except InputError as cause:
            raise error("mission.zones", str(cause)) from None
        if mission.boundary and read.boundaries:
            raise error("mission.boundary", "mission.zones already has a boundary; give one of the two")
        boundaries = (Place("", polygon(mission.boundary)),) if mission.boundary else read.boundaries
        keep_outs = (Place("", polygon(corners)) for corners in mission.keep_out)
        return Zones(boundaries, (*keep_outs, *read.keep_outs), read.equipment)

    @cached_property
    def routes(self) -> Routes:
        return Routes(self.grid)

    @cached_property
    def flow(self) -> PotentialFlow:
        return PotentialFlow(self.grid)

    @cached_property
    def true_dynamics(self) -> Dynamics:
        """Return the advection and diffusion of the simulated field."""
        field = self.scenario.field
        return Dynamics(self.grid, self.scenario.step_period, field.diffusivity, field.wind)

    @cached_property
    def dynamics(self) -> Dynamics:
        """Return the advection and diffusion that the robots' filters assume."""
        field, believed = self.scenario.field, self.scenario.filter
        if believed.diffusivity is None and believed.wind is None:
            return self.true_dynamics
        diffusivity = field.diffusivity if believed.diffusivity is None else believed.diffusivity
        wind = (0.0, 0.0) if believed.wind == "measured" else believed.wind or field.wind
        return Dynamics(self.grid, self.scenario.step_period, diffusivity, wind)

    @cached_property
    def checksum(self) -> int:
        """Return a CRC-32 that is equal on robots whose evidence means the same thing."""
        grid, scenario = self.grid, self.scenario
        # Every default counts as the longest memory, so that robots with unlike sensors work together.
        gamma = 1 - 1 / MEMORY_ROUNDS[1] if self.adapts and scenario.filter.gamma is None else self.gamma
        background = math.nan if self.learns_background else self.background
        numbers = (grid.resolution, *grid.origin, scenario.step_period, gamma, background)
        shared = (grid.shape, [f"{number + 0.0:.9g}" for number in numbers], scenario.network.consensus)
        return zlib.crc32(repr(shared).encode() + np.packbits(grid.free).tobytes())

    def _robot(self, entry: RobotEntry) -> Robot:
        fleet = self.scenario.fleet
        speed = entry.max_speed or fleet.max_speed
        wind_noise = fleet.wind_noise if entry.wind_noise is None else entry.wind_noise
        section = self._response_section(entry)
        response = Response(section.rise, section.recovery, section.delay, section.tail)
        return Robot(
            entry.name,
            None if entry.start == "random" else entry.start,
            entry.home,
            fleet.sensor_radius if entry.sensor_radius is None else entry.sensor_radius,
            entry.noise_variance or fleet.noise_variance or (self.prior_std / PRIOR_TO_NOISE) ** 2,
            math.inf if speed == "unlimited" else speed,
            None if wind_noise == "none" else wind_noise,
            response,
            StatedResponse(*response) if section.known else StatedResponse(),
        )

    def _response_section(self, entry: RobotEntry) -> ResponseSection:
        """Return the fleet's response, with the keys that the robot sets for itself."""
        own = {} if entry.response is None else entry.response.dict(exclude_unset=True)
        return self.scenario.fleet.response.copy(update=own)


def per_ppm(scenario: Scenario) -> float | None:
    """Return how many of the field's unit make one ppm, or None if that takes a gas and none is stated."""
    plume = scenario.plume
    return units_in_a_ppm(plume.unit, plume.gas, plume.pressure, plume.temperature)


def ambient_level(scenario: Scenario) -> float | None:
    """Return what clean outdoor air holds of the scenario's gas, in the field's unit, if that is known."""
    ppm, factor = AMBIENT_PPM.get(scenario.plume.gas), per_ppm(scenario)
    return None if ppm is None or factor is None else ppm * factor


def check_member(site: Site, name: str) -> None:
    """Refuse a robot's name that is invalid, or not in the fleet.

    Any valid name will do if the scenario only counts its robots, and its topology is no line or ring.
    """
    scenario = site.scenario
    try:
        robot_name(name)
    except ValueError as error:
        raise InputError(f"the robot's name: {error}") from None
    if name not in site.names and (site.lists_robots or scenario.network.topology in ("line", "ring")):
        hint = suggestion(name, site.names)
        raise scenario.origin.error("fleet.robots", f"no robot is named '{name}'; {hint}")


def check_position(site: Site, key: str, position: Point) -> None:
    """Refuse a position, given by the scenario's `key`, that is outside the area or inside an obstacle."""
    grid, written = site.grid, "[{:.10g}, {:.10g}]".format(*position)
    if not grid.contains(position):
        raise site.scenario.origin.error(key, f"{written} is outside the area: {grid.describe_extent()}")
    if not grid.free.flat[grid.cell_at(position)]:
        raise site.scenario.origin.error(key, f"{written} is inside an obstacle")


def start_positions(site: Site, seed: int) -> dict[str, Point]:
    """Return each robot's start in metres. Random starts are distinct cells of the largest open region."""
    given = [site.grid.cell_at(robot.start) for robot in site.robots if robot.start is not None]
    is_open = site.grid.free & ~site.zones.closed_cells(site.grid).reshape(site.grid.shape)
    region = Routes(replace(site.grid, free=is_open)).largest_region()
    candidates = np.setdiff1d(region, given) if len(region) > len(given) else region
    cells = generator(seed, Stream.STARTS).permutation(candidates)
    return {
        robot.name: robot.start or site.grid.centre(cells[index % len(cells)])
        for index, robot in enumerate(site.robots)
    }
