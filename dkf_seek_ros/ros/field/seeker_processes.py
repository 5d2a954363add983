"""Which seekers of a lockstep run are alive. This is all that the wall clock is used for."""

from __future__ import annotations

import json
import os
import time
from pathlib import Path

from dkf_seek_ros.common.files import write_text
from dkf_seek_ros.report.folder import PROCESSES

SILENT_SECONDS = 30.0  # a seeker that says nothing for this long, or for ten of its rounds, has hung


class SeekerProcesses:
    """The seekers' processes, which it also lists in the output folder."""

    def __init__(self, names: list[str], folder: Path) -> None:
        self._names, self._folder = names, folder
        self.process_ids: dict[str, int] = {}  # of the robots that take part
        self.lives = dict.fromkeys(names, -1)
        self._standing_by: dict[str, int] = {}
        self._latest: dict[str, int] = {}
        self._seen: set[int] = set()
        self._heard: dict[str, float] = {}
        self._longest_round = 0.0

    @property
    def live(self) -> list[str]:
        return [name for name in self._names if name in self.process_ids]

    def hear(self, name: str, process_id: int | None = None, round_seconds: float = 0.0) -> None:
        self._heard[name] = time.monotonic()
        self._longest_round = max(self._longest_round, round_seconds)
        if name in self._names and process_id is not None and process_id not in self._seen:
            self._seen.add(process_id)
            self._standing_by[name] = process_id

    def missing(self, names: list[str]) -> list[str]:
        """Those of the robots for which no new seeker stands by."""
        return [
            name for name in names if name not in self._standing_by or not _exists(self._standing_by[name])
        ]

    def admit(self, names: list[str]) -> None:
        for name in names:
            self.process_ids[name] = self._latest[name] = self._standing_by.pop(name)
            self.lives[name] += 1
        write_text(self._folder / PROCESSES, json.dumps(self._latest, indent=2) + "\n")

    def failed(self) -> dict[str, str]:
        """The robots that have just failed, each with how. They leave the roster."""
        limit = time.monotonic() - max(SILENT_SECONDS, 10 * self._longest_round)
        failed = {name: "stopped answering" for name in self.live if self._heard[name] < limit}
        failed |= {name: "died" for name in self.live if not _exists(self.process_ids[name])}
        for name in failed:
            del self.process_ids[name]
        return failed

    def excuse(self, seconds: float) -> None:
        """The simulator itself was held up, so the seekers' silence means nothing."""
        self._heard = {name: heard + seconds for name, heard in self._heard.items()}


def _exists(process_id: int) -> bool:
    try:
        os.kill(process_id, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True
