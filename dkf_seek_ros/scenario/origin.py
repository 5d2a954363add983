"""Where a scenario's keys were written, so that an error can point there."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from dkf_seek_ros.common.errors import InputError

KeyPath = tuple[Any, ...]


def key_path(dotted: str) -> KeyPath:
    """`field.leaks.0.rate` and `field.leaks[0].rate` name the same key."""
    parts = dotted.replace("[", ".").replace("]", "").split(".")
    return tuple(int(part) if part.isdecimal() else part for part in parts)


@dataclass(frozen=True)
class Origin:
    path: Path
    lines: dict[KeyPath, int]
    overrides: dict[str, Any]
    data: dict[str, Any]  # as written, with the overrides applied and paths made absolute

    @property
    def name(self) -> str:
        return self.path.stem

    def error(self, key: str | KeyPath, cause: str) -> InputError:
        path = key_path(key) if isinstance(key, str) else key
        dotted = ".".join(map(str, path))
        for override in map(key_path, self.overrides):
            shared = min(len(override), len(path))
            if override[:shared] == path[:shared]:
                return InputError(f"{self.path}: {dotted} (as overridden): {cause}")
        while path and path not in self.lines:
            path = path[:-1]
        line = f", line {self.lines[path]}" if path else ""
        return InputError(f"{self.path}{line}: {dotted}: {cause}")

    def as_yaml(self, changes: dict[str, Any] | None = None) -> str:
        return yaml.dump(
            self.data | (changes or {}),
            Dumper=_Dumper,
            sort_keys=False,
            default_flow_style=None,
            allow_unicode=True,
        )

    def overrides_as_text(self) -> str:
        return json.dumps(self.overrides, ensure_ascii=False)


class _Dumper(yaml.SafeDumper):
    """Quotes text such as `1e3`, which PyYAML leaves bare and our reader would take for a number."""

    def represent_text(self, value: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", value, "'" if value[:1].isdigit() else None)


_Dumper.add_representer(str, _Dumper.represent_text)
