"""The `pose.*` and `sensor.*` settings of a replay, which mean what they mean on a live robot."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.sensing.calibration import Calibration


def _three_numbers(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) != 3:
        raise ValueError(f"must be a list of three numbers, not {values.shown(value)}")
    return tuple(map(values.number, value))


def _power_law(value: Any) -> tuple[float, ...]:
    law = _three_numbers(value)
    if min(law[:2]) <= 0 or law[2] == 0:
        raise ValueError("is [R0, a, b], with R0 and a above 0, and b not 0")
    return law


def _scale(value: Any) -> float:
    if (scale := values.number(value)) == 0:
        raise ValueError("must not be 0")
    return scale


KEYS: dict[str, tuple[values.Check, Any]] = {
    "pose.topic": (values.text, None),
    "pose.offset": (_three_numbers, None),
    "pose.timeout": (values.positive, 2.0),
    "sensor.topic": (values.text, None),
    "sensor.lag": (values.not_negative, 0.0),
    "sensor.scale": (_scale, 1.0),
    "sensor.offset": (values.number, 0.0),
    "sensor.power_law": (_power_law, None),
}


class Settings:
    """`sensor.lag` is for every robot, and `alpha:sensor.lag` for one."""

    def __init__(self, overrides: Mapping[str, Any]) -> None:
        self.scenario_overrides: dict[str, Any] = {}
        self.given: dict[str, Any] = {}
        for written, value in overrides.items():
            robot, _, key = written.rpartition(":")
            if not robot and key.partition(".")[0] not in ("pose", "sensor"):
                self.scenario_overrides[written] = value
            elif key not in KEYS:
                raise InputError(f"--set {written}: unknown key; {values.suggestion(key, KEYS)}")
            else:
                try:
                    self.given[written] = KEYS[key][0](value)
                except ValueError as error:
                    raise InputError(f"--set {written}: {error}") from None

    @property
    def robots(self) -> list[str]:
        """Those with settings of their own."""
        return sorted({written.rpartition(":")[0] for written in self.given} - {""})

    def of(self, robot: str, key: str) -> Any:
        return self.given.get(f"{robot}:{key}", self.given.get(key, KEYS[key][1]))

    def calibration(self, robot: str) -> Calibration:
        return Calibration(*(self.of(robot, f"sensor.{key}") for key in ("scale", "offset", "power_law")))
