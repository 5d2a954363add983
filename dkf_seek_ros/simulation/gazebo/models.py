"""Adds models to a running Gazebo, and removes them."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

TIMEOUT_SECONDS = 10


class ModelService:
    """Calls Gazebo's services through the `gz` command, in order, in a thread.

    A failure is passed to `warn`, after the call's `subject`.
    """

    def __init__(self, world: str, warn: Callable[[str], object]) -> None:
        self._world, self._warn, self._requests = world, warn, ThreadPoolExecutor(1)

    def create(self, subject: str, model: str | Path) -> None:
        """Add a model, given as SDF or, where that may be too long for a command line, as a file."""
        key = "sdf_filename" if isinstance(model, Path) else "sdf"
        request = f"{key}: {json.dumps(str(model), ensure_ascii=False)}"
        self._requests.submit(self._call, subject, "create", "EntityFactory", request)

    def remove(self, subject: str, name: str) -> None:
        self._requests.submit(self._call, subject, "remove", "Entity", f'name: "{name}" type: MODEL')

    def close(self) -> None:
        """Cancel the queued requests, and wait for the running one."""
        self._requests.shutdown(cancel_futures=True)

    def _call(self, subject: str, verb: str, kind: str, request: str) -> None:
        service = f"/world/{self._world}/{verb}"
        command = ["gz", "service", "-s", service, "--timeout", str(1000 * TIMEOUT_SECONDS), "--req", request]
        command += ["--reqtype", f"gz.msgs.{kind}", "--reptype", "gz.msgs.Boolean"]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=2 * TIMEOUT_SECONDS)
            answer = done.stdout + done.stderr
        except (OSError, subprocess.TimeoutExpired) as error:
            answer = f"gz: {getattr(error, 'strerror', 'no answer')}"
        if "data: true" not in answer:  # gz exits with 0 after a timeout too
            self._warn(f"{subject}: Gazebo's {service} failed: {answer.strip()}")
