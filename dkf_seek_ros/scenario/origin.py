"""Records where a scenario's keys were written, so that an error can point there."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.yaml_file import as_yaml

KeyPath = tuple[Any, ...]


def key_path(dotted: str) -> KeyPath:
    """Split a dotted key. `field.leaks.0.rate` and `field.leaks[0].rate` give the same path."""
    parts = dotted.replace("[", ".").replace("]", "").split(".")
    return tuple(int(part) if part.isdecimal() else part for part in parts)


@dataclass(frozen=True)
class Origin:
    """A scenario's file, the line of each key in it, and the overrides on top."""

    path: Path
    lines: dict[KeyPath, int]
    overrides: dict[str, Any]
    data: dict[str, Any]  # as written, with the overrides applied and paths made absolute

    @property
    def name(self) -> str:
        return self.path.stem

    def is_written(self, section: str, key: str) -> bool:
        """Return whether the file or an override sets the key, rather than leaving its default."""
        return (self.data.get(section) or {}).get(key) is not None

    def error(self, key: str | KeyPath, cause: str) -> InputError:
        """Return an error about a key that names the file, and the key's line unless it was overridden."""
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
        """Return the scenario as YAML, with `changes` replacing top-level keys."""
        return as_yaml(self.data | (changes or {}))

    def overrides_as_text(self) -> str:
        """Return the overrides as JSON."""
        return json.dumps(self.overrides, ensure_ascii=False)
