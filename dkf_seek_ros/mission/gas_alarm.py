"""The alarm on a robot's own readings. It is no safety system."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dkf_seek_ros.leaks.findings import EXPLOSIVE_GAS, GAS_LIMIT, ResultWarning
from dkf_seek_ros.mission.state import RobotState
from dkf_seek_ros.sensing.readings import Readings

WARNING_SHARE = 0.1  # of the lower explosive limit, at which gas detectors usually give their first alarm
ALARM_SECONDS = 10.0  # for which an alarm lasts after its last reading


@dataclass(frozen=True)
class GasAlarm:
    """The user's `limit` and the gas's lower explosive limit, in `unit`. A round lasts `period` s."""

    limit: float | None
    explosive: float | None
    unit: str
    period: float

    @property
    def threshold(self) -> float:
        """The reading above which the alarm is raised."""
        return self.limit or WARNING_SHARE * (self.explosive or np.inf)

    def noted(self, state: RobotState, round: int, readings: Readings) -> RobotState:
        """Return the state with this round's highest reading, if that raises the alarm."""
        values = np.where(
            np.isfinite(readings.values) & np.isfinite(readings.points).all(1), readings.values, 0
        )
        if not values.max(initial=0) > self.threshold:
            return state
        (x, y), value = readings.points[values.argmax()].tolist(), float(values.max())
        if value > (state.peak or 0):
            state = state._replace(peak=value, peak_x=x, peak_y=y)
        return state._replace(alarm=round, alarm_x=x, alarm_y=y, alarms=(state.alarms or 0) + 1)

    def is_raised(self, state: RobotState, round: int) -> bool:
        return state.alarm is not None and (round - state.alarm) * self.period <= ALARM_SECONDS

    def warning(self, name: str, state: RobotState) -> ResultWarning | None:
        """Return the warning about the robot `name`, if it has ever raised the alarm."""
        if (peak := state.peak) is None:
            return None
        text = f"{name} read up to {self._amount(peak)}, at x {state.peak_x:.1f} m, y {state.peak_y:.1f} m"
        if self.explosive and peak > WARNING_SHARE * self.explosive:
            text += f". That is {100 * peak / self.explosive:.0f} % of the lower explosive limit"
        code = EXPLOSIVE_GAS
        if self.limit and peak > self.limit:
            seconds = (state.alarms or 0) * self.period
            code, text = (
                GAS_LIMIT,
                f"{text}. It was above the limit of {self._amount(self.limit)} for {seconds:g} s",
            )
        elif not self.explosive or peak <= WARNING_SHARE * self.explosive:
            code, text = GAS_LIMIT, f"{text}, which is above its own gas limit"
        return ResultWarning(code, f"{text}. This is no safety system: use a certified detector")

    def _amount(self, value: float) -> str:
        return f"{float(f'{value:.3g}'):,.10g} {self.unit}".strip()
