"""Checks that span several keys of a scenario, and need no other file."""

from __future__ import annotations

from dkf_seek_ros.common.values import suggestion
from dkf_seek_ros.scenario.schema import Scenario

READER_KEYS = (
    "variable", "select", "encoding", "delimiter", "decimal", "layout", "columns", "time_format", "missing",
)  # fmt: skip
LOG_KEYS = tuple(key for key in READER_KEYS if key not in ("select", "layout"))  # with no field.file


def check_rules(scenario: Scenario) -> None:
    """Raise an InputError if the scenario's keys contradict each other, or one lacks another."""
    _check_field(scenario)
    _check_names(scenario)
    _check_filter(scenario)
    _check_theory(scenario)
    _check_network(scenario)
    _check_leaks(scenario)
    _check_mission(scenario)


def _check_field(scenario: Scenario) -> None:
    field, error = scenario.field, scenario.origin.error
    if field.draught is not None and field.wind_file is not None:
        raise error("field.draught", "field.wind_file already sets the local wind; give one of the two")
    if field.file is not None:
        if field.size is not None:
            raise error("field.size", "field.file already sets the area; give one of the two")
        return
    if field.size is None and field.map is None:
        raise error("field", "needs an area: give size and resolution, a recorded file, or a map")
    if field.resolution is None:
        raise error("field.resolution", "is required: the size of a cell, in metres")
    for name in (*READER_KEYS, "frame_period"):
        if getattr(field, name) is not None and name not in LOG_KEYS:
            raise error(f"field.{name}", "says how to read field.file, which is not given")


def _check_names(scenario: Scenario) -> None:
    names = [robot.name for robot in scenario.fleet.robots]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise scenario.origin.error(f"fleet.robots.{index}.name", f"two robots are named '{name}'")
    for index, fault in enumerate(scenario.fleet.faults):
        where, error = f"fleet.faults.{index}", scenario.origin.error
        if fault.robot not in names:
            hint = suggestion(fault.robot, names)
            raise error(f"{where}.robot", f"no robot is named '{fault.robot}'; {hint}")
        if fault.kind in ("spike", "warmup") and fault.steps is None:
            raise error(where, f"a {fault.kind} needs steps: [first, last]")


def _check_filter(scenario: Scenario) -> None:
    settings, error = scenario.filter, scenario.origin.error
    if settings.disturbance == "external" and settings.budget is None and settings.lambda_bar is None:
        raise error("filter.disturbance", "'external' needs filter.budget or filter.lambda_bar")
    if settings.disturbance == "internal" and settings.gamma == "theory":
        if settings.budget is None:
            raise error("filter.gamma", "'theory' needs filter.budget")
        if settings.budget >= scenario.steps:
            raise error(
                "filter.budget",
                f"the theorem's gamma needs a budget below steps, but {settings.budget:g} is not below "
                f"{scenario.steps}; give filter.gamma as a number",
            )
    if settings.ridge is not None and settings.method in ("adaptive", "sparse"):
        raise error("filter.ridge", "is for filter.method: exact; the sparse filter's ridge is its prior")


def _check_theory(scenario: Scenario) -> None:
    """Check that `planner.beta: theory` has the constants that its confidence bound needs."""
    if scenario.planner.beta != "theory":
        return
    needed = {"planner.initial_error": scenario.planner.initial_error}
    if scenario.filter.disturbance == "internal":
        needed["planner.field_bound"] = scenario.planner.field_bound
        needed["planner.alpha_min"] = scenario.planner.alpha_min
    if scenario.filter.disturbance == "external":
        needed["filter.budget"] = scenario.filter.budget
    if missing := [name for name, value in needed.items() if value is None]:
        raise scenario.origin.error("planner.beta", f"'theory' also needs {', '.join(missing)}")


def _check_leaks(scenario: Scenario) -> None:
    error = scenario.origin.error
    if scenario.field.releases and scenario.plume.gas is None and scenario.plume.unit != "mg/m3":
        raise error("field.releases", "their rates are in kg/h, which needs plume.gas")
    needs = {"planner.policy: survey": scenario.planner.policy, "filter.wind: measured": scenario.filter.wind}
    for setting, value in needs.items():
        if scenario.network.consensus == "average" and setting.endswith(f" {value}"):
            cause = f"'average' cannot carry the evidence of leaks, which {setting} needs; use 'flooding'"
            raise error("network.consensus", cause)


def _check_mission(scenario: Scenario) -> None:
    mission, error = scenario.mission, scenario.origin.error
    names, background = [robot.name for robot in scenario.fleet.robots], scenario.filter.prior_mean
    if mission.gas_limit and background != "auto" and mission.gas_limit <= background:
        raise error("mission.gas_limit", f"must be above the background, which is {background:g}")
    if scenario.network.consensus == "average" and (mission.clear_to or mission.finish != "watch"):
        raise error("network.consensus", "'average' cannot tell when a mission is done; use 'flooding'")
    for index, entry in enumerate(mission.orders):
        where = f"mission.orders.{index}"
        for name in filter(None, (entry.robot, entry.via)):
            if name not in names:
                raise error(where, f"no robot is named '{name}'; {suggestion(name, names)}")
        for kind, key in (("look", "at"), ("zones", "zones")):
            if (entry.order == kind) != (getattr(entry, key) is not None):
                raise error(where, f"`{key}` goes with the order {kind}, and with no other")


def _check_network(scenario: Scenario) -> None:
    network, error = scenario.network, scenario.origin.error
    if network.consensus == "average" and network.delay >= scenario.step_period:
        raise error("network.delay", "average consensus cannot use a message that is a round late")
    names = [robot.name for robot in scenario.fleet.robots]
    down: set[str] = set()
    restarts: dict[str | None, int] = {}
    for index, event in sorted(enumerate(network.events), key=lambda entry: entry[1].step):
        where = f"network.events.{index}"
        if [event.kill, event.restart, event.partition].count(None) != 2:
            raise error(where, "needs exactly one of kill, restart and partition")
        named = [name for group in event.partition or [[event.kill or event.restart or ""]] for name in group]
        for name in named:
            if name not in names:
                raise error(where, f"no robot is named '{name}'; {suggestion(name, names)}")
            if named.count(name) > 1:
                raise error(where, f"'{name}' is in the partition twice")
        if event.until is not None and (event.partition is None or event.until <= event.step):
            raise error(f"{where}.until", "is the step at which a partition ends, after the one it begins at")
        if event.kill is not None and restarts.get(event.kill) == event.step:
            raise error(where, f"'{event.kill}' is restarted and killed in one step")
        restarts[event.restart] = event.step
        if event.kill in down:
            raise error(where, f"'{event.kill}' is already down at step {event.step}")
        if event.restart is not None and event.restart not in down:
            raise error(where, f"'{event.restart}' is not down at step {event.step}; kill it first")
        down ^= {name for name in (event.kill, event.restart) if name is not None}
