"""Reads YAML 1.2 as people write it, with the line of every key, and writes YAML.

ruamel.yaml parses, and says what a scalar means. Lists and mappings are built here from its events, because
its loader has no limit on depth or on aliases, and shares one value among an anchor's uses.
"""

from __future__ import annotations

import copy
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.nodes import ScalarNode
from ruamel.yaml.representer import SafeRepresenter

from dkf_seek_ros.common import limits
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.text import read_text

Lines = dict[tuple[Any, ...], int]

_SCALAR_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "null")}
_STANDARD_TAGS = _SCALAR_TAGS | {f"tag:yaml.org,2002:{name}" for name in ("str", "seq", "map")}
_SCALARS = YAML(typ="safe", pure=True)
_MAX_NUMBER_LENGTH = 300
_ODD_SPACE = "\t\u00a0\u2002-\u200a\u202f\u3000"
_VALUE_START = r"(?<![^\s\[{,])"
# What a word processor or a web page does to a snippet, outside real quotes and comments.
_TYPOGRAPHY = re.compile(
    rf"""(?P<kept>{_VALUE_START}("([^"\\\n]|\\.)*"|'[^'\n]*'|\#.*))"""
    rf"""|{_VALUE_START}[“„‘‚«](?P<quoted>[^\n]{{0,1000}}?)[”“’‘»](?![^\s\]}},:])"""
    rf"""|(?P<space>(?<!\w)[{_ODD_SPACE}]|[{_ODD_SPACE}](?!\w))"""
)
_INDENT = re.compile(r"^[ \t]+", re.MULTILINE)


def read_yaml(path: str | Path) -> tuple[Any, Lines]:
    """Return the file's data, and the line of each path of keys and list indices."""
    return _parse(read_text(Path(path), limits.MAX_YAML_BYTES), str(path), numbered=True)


def parse_yaml(text: str, source: str) -> Any:
    """Parse YAML text. Error messages call it `source`."""
    if len(text) > limits.MAX_YAML_BYTES:
        raise InputError(f"{source}: {len(text):,} characters; the limit is {limits.MAX_YAML_BYTES:,}")
    return _parse(text, source, numbered="\n" in text)[0]


def as_yaml(data: Any) -> str:
    """Return the data as YAML, with keys in their order, and collections of plain values on one line."""
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.Representer = _Representer
    writer.width = limits.MAX_YAML_BYTES  # it would wrap inside a key, which no reader takes
    writer.version = (1, 1)  # spells numbers and words so that readers of either version agree
    writer.representer.sort_base_mapping_type_on_output = False
    writer.dump(data, text)
    return text.getvalue().partition("---")[2].lstrip()


class _Representer(SafeRepresenter):
    """Quotes the strings that `_scalar` would read back as something else."""

    def represent_text(self, text: str) -> ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if _scalar(text) == text else "'")


_Representer.add_representer(str, _Representer.represent_text)


def _parse(text: str, source: str, numbered: bool) -> tuple[Any, Lines]:
    """Return the data and its lines. Unlike in YAML, tabs may indent if their width does not matter."""
    text = re.sub(r"^```\w* *$", "", text, flags=re.MULTILINE)  # copied from a README with its fence
    tab = re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE)
    readings, failures = [], []
    for width in (2, 4, 8) if tab else (2,):
        builder = _Builder(_plain(text, width), source, numbered)
        try:
            readings.append(builder.document())
        except InputError as error:
            if builder.count > limits.MAX_YAML_VALUES:
                raise
            failures.append(error)
    if not readings:
        raise failures[0]
    if tab and len({repr(data) for data, _ in readings}) > 1:
        line = text.count("\n", 0, tab.start()) + 1
        raise InputError(f"{source}, line {line}: tabs and spaces are mixed; indent with spaces only")
    return readings[0]


def _plain(text: str, tab_width: int) -> str:
    """Expand the tabs that indent, and replace typographic quotes and spaces with ASCII ones."""

    def replacement(found: re.Match[str]) -> str:
        if found["quoted"] is not None:
            return "'" + found["quoted"].replace("'", "''") + "'"
        return found["kept"] or " "

    return _TYPOGRAPHY.sub(replacement, _INDENT.sub(lambda indent: indent[0].expandtabs(tab_width), text))


def _scalar(text: str) -> Any:
    """Return the value of an unquoted scalar. A date stays text.

    A word processor's minus and capitals do not matter, nor does a missing 0 in `.5e3`.
    """
    spelt = re.sub(r"^([-+]?)\.(?=\d)", r"\g<1>0.", text.lower().replace("−", "-").replace("–", "-"))
    tag = str(_SCALARS.resolver.resolve(ScalarNode, spelt, (True, False)))
    if tag not in _SCALAR_TAGS or "_" in text or len(text) > _MAX_NUMBER_LENGTH:
        return text
    constructor = _SCALARS.constructor
    return constructor.yaml_constructors[tag](constructor, ScalarNode(tag, spelt))


def _line(event: Any) -> int:
    return event.start_mark.line + 1


class _Builder:
    """Builds a document from parser events, within the limits on depth and on the number of values."""

    def __init__(self, text: str, source: str, numbered: bool) -> None:
        self.source, self.numbered = source, numbered
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.lines: Lines = {}
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # the value, how many it holds, how deep it is
        self.count = 0
        self.deepest = 0

    def document(self) -> tuple[Any, Lines]:
        """Return the only document's data, and the line of each key path."""
        data = None
        try:
            for event in self.events:
                if isinstance(event, events.DocumentStartEvent):
                    value = self._value(next(self.events), ())
                    if value is not None and data is not None:
                        raise self._error(event, "a second document starts here; only one is read")
                    data = data if value is None else value
        except MarkedYAMLError as error:
            cause = f"not valid YAML: {error.problem}"
            if error.context and (start := error.context_mark):
                cause += f" ({error.context} that starts on line {start.line + 1})"
            raise InputError(f"{self._location(error.problem_mark)}: {cause}") from None
        except (YAMLError, UnicodeError) as error:
            raise InputError(f"{self.source}: not valid YAML: {str(error).splitlines()[0]}") from None
        return data, self.lines

    def _value(self, event: Any, path: tuple[Any, ...]) -> Any:
        self.lines.setdefault(path, _line(event))
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(event, f"*{event.anchor} names no complete anchor above it")
            value, count, depth = self.anchors[event.anchor]
            self._count_values(event, count, len(path) + depth)
            return copy.deepcopy(value)  # so that setting one use leaves the others alone
        if event.tag is not None and event.tag not in _STANDARD_TAGS:
            raise self._error(event, f"the tag {event.tag} is not supported; write a plain value")
        count_before, deepest_before, self.deepest = self.count, self.deepest, 0
        self._count_values(event, 1, len(path))
        if isinstance(event, events.ScalarEvent):
            is_text = event.tag.endswith(":str") if event.tag else bool(event.style)
            value = event.value if is_text else _scalar(event.value)
        elif isinstance(event, events.SequenceStartEvent):
            value = [self._value(item, (*path, index)) for index, item in enumerate(self._items())]
        else:
            value = self._mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - count_before, self.deepest - len(path)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def _mapping(self, path: tuple[Any, ...]) -> dict[Any, Any]:
        own: dict[Any, Any] = {}
        for event in self._items():
            if not isinstance(event, events.ScalarEvent):
                raise self._error(event, "a key must be a name, not a list, a mapping or an alias")
            key = event.value if event.style else _scalar(event.value)
            if key in own:
                first = self.lines[(*path, key)]
                raise self._error(event, f"the key {key!r} is given twice (first on line {first})")
            self.lines[(*path, key)] = _line(event)
            own[key] = self._value(next(self.events), (*path, key))
            if key == "<<":
                own[key] = own[key] if isinstance(own[key], list) else [own[key]]
                if not all(isinstance(part, dict) for part in own[key]):
                    raise self._error(event, "`<<` takes a mapping, or a list of mappings")
        for part in own.pop("<<", []):
            own = {**part, **own}
        return own

    def _items(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), events.CollectionEndEvent):
            yield event

    def _count_values(self, event: Any, count: int, depth: int) -> None:
        """Count `count` more values at this depth, and refuse a document beyond either limit."""
        self.count += count
        self.deepest = max(self.deepest, depth)
        if depth > limits.MAX_YAML_DEPTH:
            raise self._error(event, f"nested too deeply; the limit is {limits.MAX_YAML_DEPTH} levels")
        if self.count > limits.MAX_YAML_VALUES:
            cause = f"too many values, counting those of aliases; the limit is {limits.MAX_YAML_VALUES:,}"
            raise self._error(event, cause)

    def _location(self, mark: Any) -> str:
        return f"{self.source}, line {mark.line + 1}" if self.numbered and mark else self.source

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._location(event.start_mark)}: {cause}")
