"""Liveness of the seekers in a lockstep run. This is all that the wall clock is used for."""

from __future__ import annotations

import json
import os
import time
from pathlib import Path

from dkf_seek_ros.common.files import write_text
from dkf_seek_ros.report.folder import PROCESSES, mark_incomplete

SILENT_SECONDS = 30.0  # a seeker that says nothing for this long, or for ten of its rounds, has hung


class SeekerProcesses:
    """Tracks the seekers' processes, and lists their ids in the output folder."""

    def __init__(self, names: list[str], folder: Path) -> None:
        self._names, self._folder = names, folder
        self.process_ids: dict[str, int] = {}  # of the robots that take part
        self.lives = dict.fromkeys(names, -1)  # how often each has restarted; -1 before its first start
        self._standby: dict[str, int] = {}
        self._latest: dict[str, int] = {}
        self._seen: set[int] = set()
        self._heard_at: dict[str, float] = {}
        self._longest_round = 0.0

    @property
    def live(self) -> list[str]:
        """Return the robots that take part, in the scenario's order."""
        return [name for name in self._names if name in self.process_ids]

    def record(self, name: str, process_id: int | None = None, round_seconds: float = 0.0) -> None:
        """Record a message from a seeker. A new process id stands by until it is admitted."""
        self._heard_at[name] = time.monotonic()
        self._longest_round = max(self._longest_round, round_seconds)
        if name in self._names and process_id is not None and process_id not in self._seen:
            self._seen.add(process_id)
            self._standby[name] = process_id

    def missing(self, names: list[str]) -> list[str]:
        """Return those of the robots for which no new seeker stands by."""
        return [name for name in names if name not in self._standby or not _exists(self._standby[name])]

    def admit(self, names: list[str]) -> None:
        """Let the seekers that stand by for these robots take part."""
        for name in names:
            self.process_ids[name] = self._latest[name] = self._standby.pop(name)
            self.lives[name] += 1
        mark_incomplete(self._folder)
        write_text(self._folder / PROCESSES, json.dumps(self._latest, indent=2) + "\n")

    def failed(self) -> dict[str, str]:
        """Remove the robots whose seekers have died or hung, and return the cause for each."""
        limit = time.monotonic() - max(SILENT_SECONDS, 10 * self._longest_round)
        failed = {name: "stopped answering" for name in self.live if self._heard_at[name] < limit}
        failed |= {name: "died" for name in self.live if not _exists(self.process_ids[name])}
        for name in failed:
            del self.process_ids[name]
        return failed

    def extend_timeouts(self, seconds: float) -> None:
        """Discount a pause of the simulator itself, during which the seekers' silence means nothing."""
        self._heard_at = {name: heard + seconds for name, heard in self._heard_at.items()}


def _exists(process_id: int) -> bool:
    try:
        os.kill(process_id, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True
