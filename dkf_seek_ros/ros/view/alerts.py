"""A robot's current faults, read from its seeker's diagnostics."""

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
    """A `label` of a word or two, to stand beside the robot, and the seeker's full `message`."""

    label: str
    message: str


def alert_of(status: Any) -> Alert | None:
    """Return the alert for a DiagnosticStatus, or None if the robot is healthy and not stopped."""
    name, message = status.hardware_id, status.message
    if status.level == DiagnosticStatus.OK:
        return Alert("stopped", f"{name}: {message}") if message.startswith("stopped") else None
    # The values list past faults too. Only the present ones are in the message.
    present = {entry.key for entry in status.values if entry.value and entry.value in message}
    causes = [cause for cause in FaultCause if f"{name}: {cause.name.lower()}" in present]
    labels = dict.fromkeys(_LABELS.get(cause, "bad sensor") for cause in causes)
    labels = {"GAS ALARM": None} | labels if "gas alarm" in message else labels
    severity = "error" if status.level == DiagnosticStatus.ERROR else "warning"
    return Alert(", ".join(labels) or severity, f"{name}: {message.replace(f'{name}: ', '')}")
