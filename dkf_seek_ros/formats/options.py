"""The scenario keys that say how a file is read, and the look-up of the names that they give."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.units import split_label


@dataclass(frozen=True)
class ReaderOptions:
    """The options of a file reader. Each is the scenario key of the same name under `field`."""

    variable: str | None = None
    select: Mapping[Any, int] = field(default_factory=dict)
    resolution: float | None = None
    origin: Sequence[float] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    layout: str | None = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    time_format: str | None = None
    missing: float | None = None

    def __post_init__(self) -> None:
        chosen = [("decimal", self.decimal, (".", ",")), ("layout", self.layout, ("points", "matrix"))]
        for key, value, allowed in chosen:
            if value is not None and value not in allowed:
                raise InputError(f"field.{key}: {value!r} is not one of {listed(allowed)}")

    def refuse(self, kind: str, *keys: str) -> None:
        """Refuse any of `keys` that is set: it would do nothing here, which shows a misunderstanding."""
        for key in keys:
            if getattr(self, key):
                raise InputError(f"field.{key} does not apply to {kind}")


def listed(names: Iterable[Any]) -> str:
    """Return the first twelve names, quoted, for an error message."""
    shown = [quoted(str(name)) for name in names]
    return ", ".join(shown[:12]) + (f" and {len(shown) - 12} more" if len(shown) > 12 else "")


def quoted(text: str) -> str:
    """Return the text in quotes, shortened to 60 characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def matches(wanted: Any, names: Sequence[str]) -> list[int]:
    """Return the indices of the names that match: exactly, else in any case, else without their unit."""
    text = str(wanted).strip()
    tests: list[Callable[[str], bool]] = [
        lambda name: name == text,
        lambda name: name.casefold() == text.casefold(),
        lambda name: split_label(text) in (split_label(name), (split_label(name)[0], "")),
    ]
    for test in tests:
        if found := [index for index, name in enumerate(names) if test(name)]:
            return found
    return []


def find(wanted: Any, names: Sequence[str], key: str) -> int:
    """Return the index of the only name that matches `wanted`, the value of `field.KEY`."""
    found = matches(wanted, names)
    if len(found) > 1:
        raise InputError(f"field.{key}: {wanted!r} fits each of {listed(names[index] for index in found)}")
    if not found:
        near = difflib.get_close_matches(str(wanted), names, n=1)
        hint = f"; did you mean {near[0]!r}?" if near else ""
        if not all(name.isascii() for name in names):
            hint += " (if these names are garbled, set field.encoding)"
        raise InputError(f"field.{key}: {wanted!r} is not among {listed(filter(None, names))}{hint}")
    return found[0]


def checked_index(name: Any, index: Any, size: int) -> int:
    """Validate an index from `field.select`, and return it counted from 0. A negative one is from the end."""
    if type(index) not in (int, float) or not -size <= index < size or index % 1:
        raise InputError(f"field.select: {name} has the indices 0 to {size - 1}, not {index!r}")
    return int(index) % size
