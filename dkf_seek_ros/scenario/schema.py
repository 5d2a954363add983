"""The keys of a scenario file, and their defaults. docs/scenario.md explains them."""

from typing import TYPE_CHECKING, Any

from dkf_seek_ros.common import values
from dkf_seek_ros.common.arrays import Point
from dkf_seek_ros.common.limits import MAX_ROBOTS, MAX_STEPS
from dkf_seek_ros.common.values import not_negative, number, one_of, or_word, pair, positive, text, whole
from dkf_seek_ros.scenario.origin import Origin

# Ubuntu 24.04 ships pydantic 1.10, whose interface pydantic 2 keeps as `pydantic.v1`.
if TYPE_CHECKING:
    from pydantic import v1 as pydantic
else:
    try:
        from pydantic import v1 as pydantic
    except ImportError:
        import pydantic

FORMAT = 1


def key(check: values.Check, default: Any = None) -> Any:
    """A key whose value passes `check`; a default of `...` makes it required."""
    return pydantic.Field(default, check=check)


class Section(pydantic.BaseModel):
    class Config:
        extra = "forbid"
        allow_mutation = False  # a change would pass by the checks: use overrides

    @pydantic.validator("*", pre=True)
    def _check(cls, value: Any, field: Any) -> Any:
        check = field.field_info.extra.get("check")
        if value is None and not field.required:
            return field.get_default()
        return check(value) if check else value


def _step_range(value: Any) -> tuple[int, int]:
    first, last = pair(whole(0), "[first, last]")(value)
    if last < first:
        raise ValueError(f"ends at step {last}, before it begins at step {first}")
    return first, last


def _format(value: Any) -> int:
    if whole(1)(value) > FORMAT:
        raise ValueError(f"is {value}, and this release reads up to format {FORMAT}: upgrade dkf_seek_ros")
    return int(value)


class Gaussian(Section):
    at: Any = key(or_word(values.point, "random"), ...)
    width: float = key(positive, ...)


class Patch(Gaussian):
    peak: float = key(number, ...)


class Leak(Gaussian):
    rate: float = key(number, ...)
    steps: tuple[int, int] | None = key(_step_range)


class Interference(Section):
    start_step: int = key(whole(1), ...)
    peak: float = key(number, ...)


class FieldSection(Section):
    size: Point | None = key(pair(positive, "[width, height]"))
    resolution: float | None = key(positive)
    origin: Point | None = key(values.point)
    map: str | None = key(text)
    background: float = key(number, 0.0)
    diffusivity: float = key(not_negative, 0.0)
    wind: Any = key(values.wind, (0.0, 0.0))
    patches: list[Patch] = pydantic.Field(default=[])
    leaks: list[Leak] = pydantic.Field(default=[])
    interference: Interference | None = None
    file: str | None = key(text)
    frame_period: float | None = key(positive)
    variable: str | None = key(lambda value: str(value) if type(value) is int else text(value))
    select: dict[str, Any] | None = key(values.mapping)
    encoding: str | None = key(text)
    delimiter: str | None = key(text)
    decimal: str | None = key(one_of(".", ","))
    layout: str | None = key(one_of("points", "matrix"))
    columns: dict[str, str] | None = key(values.mapping)
    time_format: str | None = key(text)
    missing: float | None = key(number)


_speed = or_word(positive, "unlimited")


class RobotEntry(Section):
    name: str = key(values.robot_name, ...)
    start: Any = key(or_word(values.point, "random"), "random")
    sensor_radius: float | None = key(not_negative)
    noise_variance: float | None = key(positive)
    max_speed: Any = key(_speed)


def _robots(value: Any) -> list[Any]:
    count = whole(0, MAX_ROBOTS)(len(value) if isinstance(value, list) else value)
    if count == 0:
        raise ValueError("there are no robots; the fleet needs at least one")
    return value if isinstance(value, list) else numbered_robots(count)


def numbered_robots(count: int) -> list[RobotEntry]:
    return [RobotEntry(name=f"robot{index + 1}") for index in range(count)]


class FleetSection(Section):
    robots: list[RobotEntry] = key(_robots, numbered_robots(3))
    sensor_radius: float = key(not_negative, 0.0)
    noise_variance: float | None = key(positive)
    max_speed: Any = key(_speed, 0.3)


class Event(Section):
    step: int = key(whole(0), ...)
    kill: str | None = key(text)
    restart: str | None = key(text)
    partition: list[list[str]] | None = key(values.groups)
    until: int | None = key(whole(1))


class NetworkSection(Section):
    topology: Any = key(values.topology, "complete")
    loss: float = key(values.share, 0.0)
    delay: float = key(not_negative, 0.0)
    consensus: str = key(one_of("flooding", "average"), "flooding")
    exchanges: int = key(whole(1, 1000), 10)
    events: list[Event] = pydantic.Field(default=[])


class FilterSection(Section):
    method: str = key(one_of("sparse", "exact", or_plugin=True), "sparse")
    disturbance: str = key(one_of("internal", "external", "none"), "internal")
    gamma: Any = key(or_word(values.positive_share, "theory"), 0.99)
    budget: float | None = key(positive)
    lambda_bar: float | None = key(positive)
    ridge: float | None = key(positive)
    wind: Any = key(values.wind)
    diffusivity: float | None = key(not_negative)
    prior_mean: float = key(number, 0.0)
    prior_std: float | None = key(positive)
    correlation_length: float | None = key(not_negative)
    options: dict[str, Any] | None = key(values.mapping)


class PlannerSection(Section):
    policy: str = key(one_of("ducb", "lawnmower", "random", or_plugin=True), "ducb")
    beta: Any = key(or_word(not_negative, "theory"), 2.0)
    separation: float | None = key(not_negative)
    travel_cost: float = key(not_negative, 0.05)
    delta: float = key(values.positive_share, 0.05)
    initial_error: float | None = key(not_negative)
    field_bound: float | None = key(not_negative)
    alpha_min: float | None = key(positive)
    alpha_max: float = key(positive, 1.0)
    options: dict[str, Any] | None = key(values.mapping)


class Scenario(Section):
    format: int = key(_format, 1)
    steps: int = key(whole(1, MAX_STEPS), 300)
    step_period: float = key(positive, 1.0)
    seed: int = key(whole(0), 0)
    frame: str = key(text, "map")
    field: FieldSection
    fleet: FleetSection = FleetSection()
    network: NetworkSection = NetworkSection()
    filter: FilterSection = FilterSection()
    planner: PlannerSection = PlannerSection()

    _origin: Origin = pydantic.PrivateAttr()

    @property
    def origin(self) -> Origin:
        return self._origin
