"""Validators for the values in scenarios and parameters, and their error messages.

pydantic holds the ranges and the choices. The other checks are ours, since its own would take `true` and
"1" for numbers, and would answer one wrong value of a union with a complaint for each of its members.
"""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Literal

from dkf_seek_ros.common.limits import MAX_NAME_LENGTH
from dkf_seek_ros.common.names import RESERVED_NAMES, ROBOT_NAME, is_operator
from dkf_seek_ros.common.plugins import is_plugin

# Ubuntu 24.04 ships pydantic 1.10, whose interface pydantic 2 keeps as `pydantic.v1`.
if TYPE_CHECKING:
    from pydantic import v1 as pydantic
else:
    try:
        from pydantic import v1 as pydantic
    except ImportError:
        import pydantic

Check = Callable[[Any], Any]

# Squares and their inverses must stay finite.
LARGEST, SMALLEST = 1e100, 1e-100


if TYPE_CHECKING:
    Positive = float
    Share = float
    PositiveShare = float
else:
    Positive = pydantic.confloat(ge=SMALLEST)
    Share, PositiveShare = pydantic.confloat(ge=0, le=1), pydantic.confloat(gt=0, le=1)
NotNegative = pydantic.NonNegativeFloat
LARGEST_WHOLE = 2**63 - 1


class Section(pydantic.BaseModel):
    """A mapping of known keys. An empty key has its default, and a field may name a `check` of ours."""

    class Config:
        extra = "forbid"
        allow_mutation = False  # a change would pass by the checks: use overrides

    @pydantic.validator("*", pre=True)
    def _check(cls, value: Any, field: Any) -> Any:
        if value is None and not field.required:
            return field.get_default()
        if check := field.field_info.extra.get("check"):
            return check(value)
        kinds = {float: number, int: _whole_number, str: text}
        mro = getattr(field.outer_type_, "__mro__", ())
        return next((check(value) for kind, check in kinds.items() if kind in mro), value)


def cause_of(error: Any, given: Any) -> str:
    """Return our message for one of pydantic's errors about the value `given`."""
    context = error.get("ctx", {})
    limit = context.get("limit_value")
    if "permitted" in context:
        return f"{shown(given)} is not known; {suggestion(given, context['permitted'])}"
    if limit is None:
        return _CAUSES.get(error["type"], error["msg"])
    if error["type"].endswith("not_le"):
        return f"must be at most 1, not {given}" if limit == 1 else f"is {given}, and the limit is {limit:,}"
    if error["type"].endswith("not_gt") or (limit == SMALLEST and given <= 0):
        return f"must be greater than 0, not {given}"
    return f"must be at least {limit:g}, not {given}" if limit else f"must not be negative, but is {given}"


_CAUSES = {
    "value_error.missing": "is required",
    "type_error.none.not_allowed": "is empty",
    "type_error.dict": "must be a mapping of keys to values",
    "type_error.list": "must be a list",
}


def checker(kind: Any) -> Check:
    """Return a validator for a lone value, such as a ROS parameter, that checks it as a key of this type."""
    model = pydantic.create_model("Value", __base__=Section, value=(kind, ...))

    def check(value: Any) -> Any:
        try:
            return model(value=value).value  # type: ignore[attr-defined]
        except pydantic.ValidationError as invalid:
            raise ValueError(cause_of(invalid.errors()[0], value)) from None

    return check


def shown(value: Any) -> str:
    """Return the value as an error message shows it, in at most 60 characters."""
    written = "nothing" if value is None else repr(value)
    return written if len(written) <= 60 else written[:57] + "..."


def suggestion(word: Any, known: Iterable[str]) -> str:
    """Return a hint that names the closest known word, or lists them all if none is close."""
    choices = list(known)
    near = difflib.get_close_matches(str(word).lower(), choices, n=1, cutoff=0.5)
    return f"did you mean '{near[0]}'?" if near else f"the choices are {', '.join(choices)}"


def number(value: Any) -> float:
    """Validate a finite number of size LARGEST at most. Booleans and text are refused."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        comma = isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value)
        raise ValueError(f"must be a number{' with a decimal point' if comma else ''}, not {shown(value)}")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"must be a finite number, not {'NaN' if math.isnan(value) else value}")
    if abs(value) > LARGEST:
        raise ValueError(f"must be a number of size {LARGEST:g} at most")
    return float(value)


def _whole_number(value: Any) -> int:
    if not number(value).is_integer():
        raise ValueError(f"must be a whole number, not {value}")
    return int(value)


def text(value: Any) -> str:
    """Validate a string that is not empty and has no NUL character."""
    if not isinstance(value, str) or not value or "\0" in value:
        raise ValueError(f"must be text, not {shown(value)}")
    return value


def pair(check: Check, form: str = "[x, y]") -> Check:
    """Return a validator for two values that each pass `check`. Its error message shows `form`."""

    def check_both(value: Any) -> tuple[Any, Any]:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError(f"must be two numbers, {form}, not {shown(value)}")
        return check(value[0]), check(value[1])

    return check_both


def whole(least: int, most: int = LARGEST_WHOLE) -> Check:
    """Return a validator for whole numbers from `least` to `most`, inclusive."""
    return checker(pydantic.conint(ge=least, le=most))


point = pair(number)
positive, not_negative, counting_number = checker(Positive), checker(NotNegative), whole(0)


def triple(form: str) -> Check:
    """Return a validator for three numbers. Its error message shows `form`."""

    def check(value: Any) -> tuple[float, ...]:
        if not isinstance(value, list) or len(value) != 3:
            raise ValueError(f"must be three numbers, {form}, not {shown(value)}")
        return tuple(map(number, value))

    return check


def tail(value: Any) -> tuple[float, float]:
    """Validate the share of a sensor's reading that recovers slowly, and its time constant in seconds."""
    share, seconds = pair(not_negative, "[share, seconds]")(value)
    if share >= 1:
        raise ValueError(f"the share in [share, seconds] must be below 1, not {share:g}")
    return share, seconds


def one_of(*words: str, or_plugin: bool = False) -> Check:
    """Return a validator for one of the words or, with `or_plugin`, the name of a plug-in."""
    check = checker(Literal[words])
    return lambda value: value if or_plugin and isinstance(value, str) and is_plugin(value) else check(value)


def or_word(check: Check, word: str) -> Check:
    """Return a validator that accepts `word` as well as whatever passes `check`."""

    def check_either(value: Any) -> Any:
        try:
            return value if value == word else check(value)
        except ValueError as error:
            raise ValueError(f"{error} (it may also be '{word}')") from None

    return check_either


def robot_name(value: Any) -> str:
    """Validate a robot's name, which must be a ROS namespace that is not reserved."""
    if not ROBOT_NAME.fullmatch(text(value)):
        raise ValueError(
            f"{shown(value)} cannot be a ROS namespace: begin with a letter, and use at most "
            f"{MAX_NAME_LENGTH} letters, digits and underscores"
        )
    if is_operator(value):
        raise ValueError(f"'{value}' begins as the name of an operator's computer does; choose another")
    if value in RESERVED_NAMES:
        raise ValueError(f"'{value}' is the namespace of the fleet's own topics; choose another name")
    return value


def mapping(value: Any) -> dict[str, Any]:
    """Validate a mapping whose keys are strings."""
    if not isinstance(value, dict) or not all(isinstance(key, str) for key in value):
        raise ValueError(f"must be a mapping such as {{name: value}}, not {shown(value)}")
    return value


def flag(value: Any) -> bool:
    """Validate a boolean."""
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, not {shown(value)}")
    return value
