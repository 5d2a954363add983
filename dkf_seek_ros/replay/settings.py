"""The `pose.*`, `sensor.*` and `wind.*` settings of a replay, for all its robots or for one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.sensing.settings import SETTINGS, Setting

KEYS = {
    f"{role}.topic": Setting(None, values.text, f"The topic of the {role}")
    for role in ("pose", "sensor", "wind")
} | SETTINGS


class Settings:
    """`sensor.lag` is for every robot, and `alpha:sensor.lag` for one."""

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
        """Those with settings of their own."""
        return sorted({written.rpartition(":")[0] for written in self.given} - {""})

    def of(self, robot: str, key: str) -> Any:
        return self.given.get(f"{robot}:{key}", self.given.get(key, KEYS[key].default))
