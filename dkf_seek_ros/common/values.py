"""The kinds of value in a scenario, each a function that checks one and says what is wrong."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from dkf_seek_ros.common.limits import MAX_NAME_LENGTH

Check = Callable[[Any], Any]

# Squares and their inverses must stay finite.
LARGEST, SMALLEST = 1e100, 1e-100
RESERVED_NAMES = ("fleet", "field")


def shown(value: Any) -> str:
    written = "nothing" if value is None else repr(value)
    return written if len(written) <= 60 else written[:57] + "..."


def suggestion(word: Any, known: Iterable[str]) -> str:
    choices = list(known)
    near = difflib.get_close_matches(str(word).lower(), choices, n=1, cutoff=0.5)
    return f"did you mean '{near[0]}'?" if near else f"the choices are {', '.join(choices)}"


def number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        comma = isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value)
        raise ValueError(f"must be a number{' with a decimal point' if comma else ''}, not {shown(value)}")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"must be a finite number, not {'NaN' if math.isnan(value) else value}")
    if abs(value) > LARGEST:
        raise ValueError(f"must be a number of size {LARGEST:g} at most")
    return float(value)


def positive(value: Any) -> float:
    if number(value) < SMALLEST:
        raise ValueError(f"must be greater than {0 if value <= 0 else SMALLEST:g}, not {value}")
    return float(value)


def not_negative(value: Any) -> float:
    if number(value) < 0:
        raise ValueError(f"must not be negative, but is {value}")
    return float(value)


def share(value: Any) -> float:
    if not 0 <= number(value) <= 1:
        raise ValueError(f"must be from 0 to 1, not {value}")
    return float(value)


def positive_share(value: Any) -> float:
    if not 0 < number(value) <= 1:
        raise ValueError(f"must be greater than 0 and at most 1, not {value}")
    return float(value)


def whole(least: int, most: int = 2**63 - 1) -> Check:
    def check(value: Any) -> int:
        if not number(value).is_integer():
            raise ValueError(f"must be a whole number, not {value}")
        if value < least:
            raise ValueError(f"must be at least {least}, not {value}")
        if value > most:
            raise ValueError(f"is {value}, and the limit is {most:,}")
        return int(value)

    return check


def text(value: Any) -> str:
    if not isinstance(value, str) or not value or "\0" in value:
        raise ValueError(f"must be text, not {shown(value)}")
    return value


def pair(check: Check, form: str = "[x, y]") -> Check:
    def check_both(value: Any) -> tuple[Any, Any]:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError(f"must be two numbers, {form}, not {shown(value)}")
        return check(value[0]), check(value[1])

    return check_both


point = pair(number)


def one_of(*words: str, or_plugin: bool = False) -> Check:
    def check(value: Any) -> str:
        if value in words or (or_plugin and isinstance(value, str) and ":" in value):
            return value
        raise ValueError(f"{shown(value)} is not known; {suggestion(value, words)}")

    return check


def or_word(check: Check, word: str) -> Check:
    def check_either(value: Any) -> Any:
        try:
            return value if value == word else check(value)
        except ValueError as error:
            raise ValueError(f"{error} (it may also be '{word}')") from None

    return check_either


def robot_name(value: Any) -> str:
    if not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{MAX_NAME_LENGTH - 1}}}", text(value)):
        raise ValueError(
            f"{shown(value)} cannot be a ROS namespace: begin with a letter, and use at most "
            f"{MAX_NAME_LENGTH} letters, digits and underscores"
        )
    if value in RESERVED_NAMES:
        raise ValueError(f"'{value}' is the namespace of the fleet's own topics; choose another name")
    return value


def wind(value: Any) -> Any:
    """[x, y]; or one [x, y] per step; or a list of {step, wind}, which both lists become."""
    if not isinstance(value, list | tuple) or not value or not isinstance(value[0], list | tuple | dict):
        return point(value)
    changes: list[dict[str, Any]] = []
    for index, entry in enumerate(value):
        if isinstance(entry, dict) and set(entry) != {"step", "wind"}:
            raise ValueError(f"each entry must be [x, y] or {{step: 0, wind: [x, y]}}, not {shown(entry)}")
        step, velocity = (entry["step"], entry["wind"]) if isinstance(entry, dict) else (index, entry)
        if changes and whole(0)(step) <= changes[-1]["step"]:
            raise ValueError(f"the steps must rise, but {step} follows {changes[-1]['step']}")
        changes.append({"step": whole(0)(step), "wind": point(velocity)})
    if changes[0]["step"] != 0:
        raise ValueError(f"must begin at step 0, not {changes[0]['step']}; still air is [0, 0]")
    return changes


def topology(value: Any) -> Any:
    if not isinstance(value, dict):
        return one_of("complete", "line", "ring")(value)
    if set(value) != {"range"}:
        raise ValueError(f"must be complete, line, ring or {{range: metres}}, not {shown(value)}")
    return {"range": positive(value["range"])}


def mapping(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict) or not all(isinstance(key, str) for key in value):
        raise ValueError(f"must be a mapping such as {{name: value}}, not {shown(value)}")
    return value


def groups(value: Any) -> list[list[str]]:
    if not isinstance(value, list) or not value or not all(isinstance(group, list) for group in value):
        raise ValueError(f"must be a list of groups such as [[robot1], [robot2, robot3]], not {shown(value)}")
    return [[text(name) for name in group] for group in value]
