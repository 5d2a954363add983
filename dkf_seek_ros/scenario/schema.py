"""The keys of a scenario file, and their defaults. docs/scenario.md explains them."""

from typing import Any, Literal

from dkf_seek_ros.common import values
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.limits import MAX_ROBOTS, MAX_STEPS
from dkf_seek_ros.common.values import NotNegative, Positive, PositiveShare, Section, Share, or_word, pydantic
from dkf_seek_ros.scenario import shapes
from dkf_seek_ros.scenario.origin import Origin

FORMAT = 1


def key(check: values.Check, default: Any = None) -> Any:
    """Declare a key whose value must pass `check`. A default of `...` makes it required."""
    return pydantic.Field(default, check=check)


def count(default: Any, least: int, most: int = values.LARGEST_WHOLE) -> Any:
    """Declare a key whose value is a whole number from `least` to `most`."""
    return pydantic.Field(default, ge=least, le=most)


def _format(value: Any) -> int:
    if values.whole(1)(value) > FORMAT:
        raise ValueError(f"is {value}, and this release reads up to format {FORMAT}: upgrade dkf_seek_ros")
    return int(value)


class Gaussian(Section):
    """A Gaussian of gas, with its centre `at` and its standard deviation `width` in metres."""

    at: Any = key(or_word(values.point, "random"), ...)
    width: Positive


class Patch(Gaussian):
    """Gas that is there from the start, with its `peak` in the field's unit."""

    peak: float


class LeakEntry(Gaussian):
    """A Gaussian of gas that rises by `rate` each second, always or only during `steps`."""

    rate: float
    steps: tuple[int, int] | None = key(shapes.step_range)


class Release(Section):
    """A leak in kg/h, `height` metres above the ground, whose gas the wind carries off in puffs."""

    at: Any = key(or_word(values.point, "random"), ...)
    rate: Positive
    height: NotNegative | None = None
    steps: tuple[int, int] | None = key(shapes.step_range)


class Interference(Section):
    """A fading disturbance that the simulated sensors see from `start_step` on, but that is no gas."""

    start_step: int = count(..., 1)
    peak: float


class UnmappedBox(Section):
    """A box that stops a simulated base, and that the robots' map lacks. Its sizes are in metres."""

    at: Point = key(values.point, ...)
    size: Point = key(values.pair(values.positive, "[width, height]"), ...)
    steps: tuple[int, int] | None = key(shapes.step_range)


def _points(value: Any) -> list[Point]:
    if not (isinstance(value, list) and value and all(isinstance(point, list) for point in value)):
        raise ValueError("must be a list of one or more positions, such as [[1, 2]]")
    return [values.point(point) for point in value]


class Draught(Section):
    """Air that flows through the rooms between these positions, at about `speed` m/s where it is fast."""

    inlets: Any = key(_points, ...)
    outlets: Any = key(_points, ...)
    speed: float = pydantic.Field(default=0.5, gt=0, le=20)


class FieldSection(Section):
    """The area, and the gas that a simulation puts into it."""

    size: Point | None = key(values.pair(values.positive, "[width, height]"))
    resolution: Positive | None = None
    origin: Point | None = key(values.point)
    datum: Point | None = key(shapes.datum)
    map: str | None = None
    background: float = 0.0
    diffusivity: NotNegative = 0.0
    wind: Any = key(shapes.wind, (0.0, 0.0))
    patches: list[Patch] = pydantic.Field(default=[])
    leaks: list[LeakEntry] = pydantic.Field(default=[])
    releases: list[Release] = pydantic.Field(default=[])
    unmapped: list[UnmappedBox] = pydantic.Field(default=[])
    wind_file: str | None = None
    draught: Draught | None = None
    wander: NotNegative = 0.0
    interference: Interference | None = None
    file: str | None = None
    frame_period: Positive | None = None
    variable: str | None = key(lambda value: str(value) if type(value) is int else values.text(value))
    select: dict[str, Any] | None = key(values.mapping)
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    layout: Literal["points", "matrix"] | None = None
    columns: dict[str, str] | None = key(values.mapping)
    time_format: str | None = None
    missing: float | None = None


_speed = or_word(values.positive, "unlimited")


class ResponseSection(Section):
    """How a simulated sensor follows the gas, in seconds. The robots are told only if it is `known`."""

    rise: NotNegative = 0.0
    recovery: NotNegative = 0.0
    delay: float = pydantic.Field(default=0.0, ge=0, le=3600)
    tail: tuple[float, float] = key(values.tail, (0.0, 0.0))
    known: bool = key(values.flag, False)


class RobotEntry(Section):
    """One robot. A key that it leaves unset takes the fleet's value."""

    name: str = key(values.robot_name, ...)
    start: Any = key(or_word(values.point, "random"), "random")
    home: Point | None = key(values.point)
    sensor_radius: NotNegative | None = None
    noise_variance: Positive | None = None
    max_speed: Any = key(_speed)
    wind_noise: Any = key(or_word(values.not_negative, "none"))
    response: ResponseSection | None = None


def _robots(value: Any) -> list[Any]:
    robots = values.whole(0, MAX_ROBOTS)(len(value) if isinstance(value, list) else value)
    if robots == 0:
        raise ValueError("there are no robots; the fleet needs at least one")
    return value if isinstance(value, list) else numbered_robots(robots)


def numbered_robots(robots: int) -> list[RobotEntry]:
    """Return the entries robot1, robot2, … of a fleet that is given only as a count."""
    return [RobotEntry(name=f"robot{index + 1}") for index in range(robots)]


class SensorFault(Section):
    """A simulated fault in one robot's readings. `value` is in the field's unit, per s, or a factor."""

    robot: str
    kind: Literal["spike", "stuck", "saturated", "warmup", "offset", "drift", "gain"]
    value: float
    steps: tuple[int, int] | None = key(shapes.step_range)


class FleetSection(Section):
    """The robots, and the defaults for their sensors and speed."""

    robots: list[RobotEntry] = key(_robots, numbered_robots(3))
    sensor_radius: NotNegative = 0.0
    noise_variance: Positive | None = None
    max_speed: Any = key(_speed, 0.3)
    wind_noise: NotNegative | None = None
    response: ResponseSection = ResponseSection()
    check_sensors: bool = key(values.flag, True)
    patience: Any = key(or_word(values.positive, "unlimited"), 10.0)
    faults: list[SensorFault] = pydantic.Field(default=[])


class Event(Section):
    """A fault that a simulation brings about at a step."""

    step: int = count(..., 0)
    kill: str | None = None
    restart: str | None = None
    partition: list[list[str]] | None = key(shapes.groups)
    until: int | None = count(None, 1)


class NetworkSection(Section):
    """How the robots reach consensus, and the faults of their simulated radio. `delay` is in seconds."""

    topology: Any = key(shapes.topology, "complete")
    loss: Share = 0.0
    delay: NotNegative = 0.0
    consensus: Literal["flooding", "average"] = "flooding"
    exchanges: int = count(10, 1, 1000)
    events: list[Event] = pydantic.Field(default=[])


class FilterSection(Section):
    """The estimator, its prior, its discounting, and the transport that it assumes."""

    method: str = key(values.one_of("adaptive", "sparse", "exact", or_plugin=True), "adaptive")
    disturbance: Literal["internal", "external", "none"] = "internal"
    gamma: Any = key(or_word(values.checker(PositiveShare), "theory"))
    budget: Positive | None = None
    lambda_bar: Positive | None = None
    ridge: Positive | None = None
    wind: Any = key(or_word(shapes.wind, "measured"))
    diffusivity: NotNegative | None = None
    prior_mean: Any = key(or_word(values.number, "auto"), 0.0)
    prior_std: Positive | None = None
    correlation_length: NotNegative | None = None
    local: bool = key(values.flag, True)
    options: dict[str, Any] | None = key(values.mapping)


class PlannerSection(Section):
    """The policy that chooses goals, and the constants of D-UCB."""

    policy: str = key(
        values.one_of("ducb", "survey", "surge_cast", "lawnmower", "random", or_plugin=True), "ducb"
    )
    beta: Any = key(or_word(values.not_negative, "theory"), 2.0)
    separation: NotNegative | None = None
    travel_cost: NotNegative = 0.05
    delta: PositiveShare = 0.05
    initial_error: NotNegative | None = None
    field_bound: NotNegative | None = None
    alpha_min: Positive | None = None
    alpha_max: Positive = 1.0
    options: dict[str, Any] | None = key(values.mapping)


class PlumeSection(Section):
    """The gas and the conditions that turn readings into rates: metres above the ground, Pa and K."""

    gas: Any = key(shapes.gas)
    unit: str = key(shapes.unit, "ppm")
    leak_height: Any = key(shapes.leak_height, 1.0)
    sensor_height: NotNegative = 1.0
    stability: str | None = key(shapes.stability)
    indoors: Any = key(or_word(values.flag, "auto"), "auto")
    pressure: float = pydantic.Field(default=101_325.0, ge=10_000, le=1_000_000)
    temperature: float = pydantic.Field(default=288.15, ge=150, le=1000)


class OrderEntry(Section):
    """An order that a simulation gives at a step, to the fleet or one `robot`, `via` a robot."""

    step: int = count(..., 0)
    order: Literal["pause", "resume", "home", "look", "zones"]
    robot: str | None = None
    via: str | None = None
    at: Point | None = key(values.point)
    zones: str | None = None


class MissionSection(Section):
    """Where robots may go, what gas they may be in, and when their work is done."""

    boundary: Any = key(shapes.polygon)
    keep_out: Any = key(shapes.polygons, ())
    zones: str | None = None
    gas_limit: Positive | None = None
    clear_to: Positive | None = None
    finish: Literal["watch", "home", "stop"] = "watch"
    wait: bool = key(values.flag, False)
    orders: list[OrderEntry] = pydantic.Field(default=[])


class Scenario(Section):
    """A checked scenario file, which cannot be changed. `step_period` is in seconds."""

    format: int = key(_format, 1)
    steps: int = count(300, 1, MAX_STEPS)
    step_period: Positive = 1.0
    seed: int = count(0, 0)
    frame: str = "map"
    field: FieldSection
    fleet: FleetSection = FleetSection()
    network: NetworkSection = NetworkSection()
    filter: FilterSection = FilterSection()
    planner: PlannerSection = PlannerSection()
    plume: PlumeSection = PlumeSection()
    mission: MissionSection = MissionSection()
    replay: dict[str, Any] = pydantic.Field(default={})  # checked by replay/settings.py

    _origin: Origin = pydantic.PrivateAttr()

    @property
    def origin(self) -> Origin:
        return self._origin
