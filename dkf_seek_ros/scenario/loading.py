"""Loads and checks a scenario from a file or a built-in name, with overrides."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.resources import share_path
from dkf_seek_ros.common.values import Section, cause_of, pydantic, shown, suggestion
from dkf_seek_ros.formats.yaml_file import parse_yaml, read_yaml
from dkf_seek_ros.scenario.area import load_grid
from dkf_seek_ros.scenario.feasibility import check_feasible
from dkf_seek_ros.scenario.mission import check_mission
from dkf_seek_ros.scenario.origin import KeyPath, Origin, key_path
from dkf_seek_ros.scenario.rules import check_rules
from dkf_seek_ros.scenario.schema import FORMAT, Scenario
from dkf_seek_ros.scenario.site import Site

Overrides = Sequence[str] | Mapping[str, Any]

_NOT_SCENARIOS = ("nav2", "parameters")
_PATH_KEYS = (("field", "file"), ("field", "map"), ("field", "wind_file"), ("mission", "zones"))
_PLUGIN_KEYS = (("filter", "method"), ("planner", "policy"))


def builtin_scenarios() -> dict[str, Path]:
    """Return the path of each built-in scenario, by name."""
    paths = sorted(share_path("config").glob("*.yaml"))
    return {path.stem: path for path in paths if path.stem not in _NOT_SCENARIOS}


def load_scenario(source: str | Path, overrides: Overrides = ()) -> Scenario:
    """Read a scenario file or a built-in scenario.

    `overrides` is a mapping such as {"filter.gamma": 0.9}, or a list of "filter.gamma=0.9".
    """
    path = _find(source)
    written, lines = read_yaml(path)
    if not isinstance(written, dict):
        raise InputError(f"{path}: a scenario is a mapping of keys such as `field:`, not {shown(written)}")
    return _checked(Origin(path, lines, {}, {"format": FORMAT, **written}), overrides)


def scenario_from_data(data: Mapping[str, Any], path: Path, overrides: Overrides = ()) -> Scenario:
    """Make a scenario from data that has no file. Its errors name `path`."""
    return _checked(Origin(path, {}, {}, {"format": FORMAT, **data}), overrides)


def load_site(scenario: Scenario) -> Site:
    """Read the scenario's files, and check what depends on them."""
    site = Site(scenario, load_grid(scenario))
    check_mission(site)
    check_feasible(site)
    return site


def with_overrides(scenario: Scenario, overrides: Overrides) -> Scenario:
    """Return the scenario with further overrides applied and checked."""
    return _checked(scenario.origin, overrides) if overrides else scenario


def _checked(before: Origin, overrides: Overrides) -> Scenario:
    """Apply the overrides to a copy of the data, and validate the result."""
    settings = parse_overrides(overrides)
    earlier = {dotted: value for dotted, value in before.overrides.items() if dotted not in settings}
    origin = replace(before, overrides=earlier | settings, data=_plain(before.data, str(before.path)))
    for dotted, value in settings.items():
        _assign(origin, key_path(dotted), _plain(value, dotted))
    _resolve_paths(origin)
    try:
        scenario = Scenario.parse_obj(origin.data)
    except pydantic.ValidationError as invalid:
        raise _explain(origin, invalid.errors()) from None
    scenario._origin = origin
    check_rules(scenario)
    return scenario


def parse_overrides(overrides: Overrides) -> dict[str, Any]:
    """Return the overrides as values by dotted key, in the order in which they apply."""
    if isinstance(overrides, Mapping):
        return {str(dotted): _plain(value, dotted) for dotted, value in overrides.items()}
    settings: dict[str, Any] = {}
    for override in overrides:
        dotted, equals, value = override.partition("=")
        if not equals or not dotted.strip():
            raise InputError(f"--set {override}: write key.path=value, such as filter.gamma=0.95")
        settings.pop(dotted.strip(), None)  # the last one given is applied last
        settings[dotted.strip()] = parse_yaml(value, f"--set {dotted}")
    return settings


def _find(source: str | Path) -> Path:
    path = Path(source).expanduser()
    builtins = builtin_scenarios()
    if str(source) in builtins and not path.is_file():
        return builtins[str(source)]
    if not os.path.exists(path):
        raise InputError(f"{source}: no such file, and the built-in scenarios are {', '.join(builtins)}")
    return path


def _plain(value: Any, source: str) -> Any:
    """Return a copy in plain types with text keys, in which YAML aliases do not share a value."""
    try:
        return json.loads(json.dumps(value, default=_builtin))
    except (TypeError, ValueError) as error:
        raise InputError(f"{source}: holds a value that no scenario key takes: {error}") from None


def _builtin(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else os.fspath(value)


def _assign(origin: Origin, path: KeyPath, value: Any) -> None:
    """Set the value at a key path of the origin's data, creating mappings as needed."""
    parent: Any = origin.data
    for depth, part in enumerate(path):
        if isinstance(parent, list) and isinstance(part, int):
            if part >= len(parent):
                raise origin.error(path, f"the list has {len(parent)} entries, counted from 0")
        elif isinstance(part, int):
            raise origin.error(path, f"{'.'.join(map(str, path[:depth]))} is not written as a list")
        elif not isinstance(parent, dict):
            raise origin.error(path, f"{shown(parent)} has no part named '{part}'")
        if depth == len(path) - 1:
            parent[part] = value
            return
        if isinstance(parent, dict) and not isinstance(parent.get(part), dict | list):
            parent[part] = {}
        parent = parent[part]


def _resolve_paths(origin: Origin) -> None:
    """Make the paths of files and plug-ins absolute, resolving them from the scenario's folder."""
    folder = origin.path.resolve().parent
    mission = origin.data.get("mission")
    orders = mission.get("orders") if isinstance(mission, dict) else None
    places = [(section, origin.data.get(section), name) for section, name in _PATH_KEYS + _PLUGIN_KEYS]
    places += [("mission.orders", entry, "zones") for entry in (orders if isinstance(orders, list) else ())]
    for section, keys, name in places:
        if not isinstance(keys, dict) or not isinstance(keys.get(name), str) or not keys[name]:
            continue
        if (section, name) not in _PLUGIN_KEYS or ".py:" in keys[name]:
            written = os.path.expanduser(keys[name].replace("\\", "/"))
            file = written.partition(".py:")[0] + ".py" if ".py:" in written else written
            # On the command line, a path that the shell completed is relative to the working directory.
            typed = f"{section}.{name}" in origin.overrides and not os.path.exists(folder / file)
            keys[name] = os.path.normpath((Path.cwd() if typed else folder) / written)


def _explain(origin: Origin, errors: Sequence[Any]) -> InputError:
    """Return the most informative of pydantic's errors as an InputError."""
    # A newer format explains unknown keys, and a misspelt key explains a missing one.
    error = min(errors, key=lambda err: (err["loc"] != ("format",), err["type"] != "value_error.extra"))
    path = error["loc"]
    if error["type"] == "value_error.extra":
        if str(path[-1]).isdigit():  # within braces, a decimal comma begins a new key
            return origin.error(path, "unknown key; write a number with a decimal point, not a comma")
        return origin.error(path, f"unknown key; {_nearest_key(path)}")
    given: Any = origin.data
    for part in path:
        given = given[part] if isinstance(given, list) else given.get(part)
    return origin.error(path, cause_of(error, given))


def _nearest_key(path: KeyPath) -> str:
    """Return a hint for an unknown key: the section that has it, or the closest key in its own."""
    section: Any = Scenario
    for part in path[:-1]:
        if isinstance(part, str):
            section = section.__fields__[part].type_
    for name, field in Scenario.__fields__.items():
        is_section = isinstance(field.type_, type) and issubclass(field.type_, Section)
        if len(path) <= 2 and is_section and path[-1] in field.type_.__fields__:
            return f"did you mean '{name}.{path[-1]}'?"
    return suggestion(path[-1], section.__fields__)
