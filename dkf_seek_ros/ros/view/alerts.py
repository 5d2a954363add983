"""What a seeker's diagnostics say is wrong with its robot at present."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from dkf_seek_ros.health.faults import FaultCause

_LABELS = {
    FaultCause.BLOCKED: "blocked",
    FaultCause.IMMOBILE: "cannot move",
    FaultCause.NOT_STARTED: "does not set off",
}


@dataclass(frozen=True)
class Alert:
    """A `label` of a word or two, to stand beside the robot, and the seeker's own `words`."""

    label: str
    words: str


def alert_of(status: Any) -> Alert | None:
    name, message = status.hardware_id, status.message
    if status.level == DiagnosticStatus.OK:
        return Alert("stopped", f"{name}: {message}") if message.startswith("stopped") else None
    # The values list past troubles too. Only the present ones are in the message.
    present = {one.key for one in status.values if one.value and one.value in message}
    causes = [cause for cause in FaultCause if f"{name}: {cause.name.lower()}" in present]
    labels = dict.fromkeys(_LABELS.get(cause, "bad sensor") for cause in causes)
    usual = "error" if status.level == DiagnosticStatus.ERROR else "warning"
    return Alert(", ".join(labels) or usual, f"{name}: {message.replace(f'{name}: ', '')}")
