"""The `pose.*`, `sensor.*` and `wind.*` settings of a replay, for all its robots or for one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dkf_seek_ros.common import values
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.common.limits import MAX_STEPS
from dkf_seek_ros.scenario import Scenario
from dkf_seek_ros.scenario.loading import parse_overrides
from dkf_seek_ros.sensing.settings import SETTINGS, ParameterSpec

KEYS = {
    **{
        f"{role}.topic": ParameterSpec(None, values.text, f"The topic of the {role}")
        for role in ("pose", "sensor", "wind")
    },
    "pose.imu": ParameterSpec(None, values.text, "The Imu topic with the heading"),
    **SETTINGS,
    "wind.lag": ParameterSpec(
        None, values.number, "Seconds by which a wind file's clock is ahead of the track's"
    ),
}
STEPS = "steps"
COMMENT = "#   --set "  # before each setting, in a scenario.yaml of release 0.2.0


class ReplaySettings:
    """Splits them from the scenario's overrides. `sensor.lag` is for all, and `alpha:sensor.lag` for one."""

    def __init__(self, overrides: Mapping[str, Any]) -> None:
        self.scenario_overrides: dict[str, Any] = {}
        self.given: dict[str, Any] = {}
        self._steps: int | None = None
        self._unset: set[str] = set()
        for written, value in overrides.items():
            if ":" not in written and written.partition(".")[0] not in ("pose", "sensor", "wind", "replay"):
                self.scenario_overrides[written] = value
                continue
            try:
                self._add(written, value)
            except ValueError as error:
                raise InputError(f"--set {written}: {error}") from None

    def adopt(self, scenario: Scenario) -> None:
        """Take the settings that the scenario holds, unless they have been given anew. Raises InputError."""
        origin = scenario.origin
        lines = origin.path.read_bytes().decode(errors="replace").splitlines()
        commented = parse_overrides(
            [line.removeprefix(COMMENT) for line in lines if line.startswith(COMMENT)]
        )
        is_new = {*self.given, *self._unset}.__contains__
        for written, value in (commented | scenario.replay).items():
            key = written.rpartition(":")[2]
            try:
                if written == STEPS:
                    self._steps = values.whole(1, MAX_STEPS)(value)
                elif not (is_new(written) or is_new(key)) and (key in KEYS or written not in commented):
                    self._add(written, value)
            except ValueError as error:
                raise origin.error(("replay", written), str(error)) from None

    def steps(self, scenario: Scenario) -> int | None:
        """Return the steps after which the replay stops. A scenario's own `steps` are for simulations."""
        return scenario.steps if STEPS in scenario.origin.overrides else self._steps

    @property
    def robots(self) -> list[str]:
        """The robots with settings of their own."""
        return sorted({written.rpartition(":")[0] for written in self.given} - {""})

    def stored(self, scenario: Scenario) -> dict[str, Any]:
        """Return the settings as the key `replay` of the output's scenario holds them."""
        plain = {key: list(value) if isinstance(value, tuple) else value for key, value in self.given.items()}
        return plain | ({STEPS: steps} if (steps := self.steps(scenario)) else {})

    def is_given(self, robot: str, key: str) -> bool:
        return key in self.given or f"{robot}:{key}" in self.given

    def of(self, robot: str, key: str) -> Any:
        """Return this robot's value of a setting."""
        return self.given.get(f"{robot}:{key}", self.given.get(key, KEYS[key].default))

    def _add(self, written: str, value: Any) -> None:
        if (key := written.rpartition(":")[2]) not in KEYS:
            raise ValueError(f"unknown key; {values.suggestion(key, KEYS)}")
        if value is None:
            self._unset.add(written)
        else:
            self.given[written] = KEYS[key].check(value)
