"""Slow jobs that no round may wait for."""

from __future__ import annotations

import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

# NumPy gives up Python's lock hundreds of times a round. By default, a busy thread then keeps it for 5 ms.
SWITCH_SECONDS = 1e-4


class Worker:
    """Does jobs in order: in a thread if it `has_thread`, and else between two rounds, which is repeatable.

    A job may read only what no round changes.
    """

    def __init__(self, has_thread: bool = False) -> None:
        self._thread = ThreadPoolExecutor(1) if has_thread else None
        self._waiting: list[tuple[Callable[[], Any], Future[Any]]] = []
        if has_thread:
            sys.setswitchinterval(SWITCH_SECONDS)

    def submit(self, job: Callable[[], Result]) -> Future[Result]:
        if self._thread is not None:
            return self._thread.submit(job)
        future: Future[Result] = Future()
        self._waiting.append((job, future))
        return future

    def between_rounds(self) -> None:
        """Do the jobs that wait for want of a thread."""
        while self._waiting:
            job, future = self._waiting.pop(0)
            future.set_result(job())

    def finish(self) -> None:
        """Wait until every job so far is done."""
        last = self.submit(lambda: None)
        self.between_rounds()
        last.result()
