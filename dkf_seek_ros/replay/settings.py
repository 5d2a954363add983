"""The `pose.*`, `sensor.*` and `wind.*` settings of a replay, for all its robots or for one."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.sensing.settings import SETTINGS, ParameterSpec

KEYS = {
    f"{role}.topic": ParameterSpec(None, values.text, f"The topic of the {role}")
    for role in ("pose", "sensor", "wind")
} | SETTINGS
COMMENT = "#   --set "


class ReplaySettings:
    """Splits them from the scenario's overrides. `sensor.lag` is for all, and `alpha:sensor.lag` for one."""

    def __init__(self, overrides: Mapping[str, Any]) -> None:
        self.scenario_overrides: dict[str, Any] = {}
        self.given: dict[str, Any] = {}
        for written, value in overrides.items():
            robot, _, key = written.rpartition(":")
            if not robot and key.partition(".")[0] not in ("pose", "sensor", "wind"):
                self.scenario_overrides[written] = value
            elif key not in KEYS:
                raise InputError(f"--set {written}: unknown key; {values.suggestion(key, KEYS)}")
            else:
                try:
                    self.given[written] = KEYS[key].check(value)
                except ValueError as error:
                    raise InputError(f"--set {written}: {error}") from None

    @property
    def robots(self) -> list[str]:
        """The robots with settings of their own."""
        return sorted({written.rpartition(":")[0] for written in self.given} - {""})

    def as_comments(self) -> str:
        """Return the settings as comments for the output's scenario, which has no keys for them."""
        return "".join(f"\n{COMMENT}{key}={json.dumps(value)}" for key, value in self.given.items())

    def forgotten(self, scenario: Path) -> list[str]:
        """Return a note on each setting that made this scenario's result, and is not given again."""
        lines = scenario.read_bytes().decode(errors="replace").splitlines()
        earlier = [line.removeprefix(COMMENT) for line in lines if line.startswith(COMMENT)]
        return [
            f"{scenario.name} was made with --set {setting}, which a scenario cannot hold: give it again"
            for setting in earlier
            if setting.partition("=")[0] not in self.given
        ]

    def of(self, robot: str, key: str) -> Any:
        """Return this robot's value of a setting."""
        return self.given.get(f"{robot}:{key}", self.given.get(key, KEYS[key].default))
