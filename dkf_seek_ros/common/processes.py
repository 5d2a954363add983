"""A process's signals, lifetime and threads."""

from __future__ import annotations

import ctypes
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

_PR_SET_PDEATHSIG = 1


def die_with_parent(last_signal: int = signal.SIGTERM) -> None:
    """Have Linux send this process a signal when its parent ends, however that ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, last_signal)


def parent_death_prefix(signal_name: str) -> list[str]:
    """Return a command prefix that has any program sent this signal when its parent ends.

    The prefix is empty where `setpriv` is not installed.
    """
    return [setpriv, "--pdeathsig", signal_name] if (setpriv := shutil.which("setpriv")) else []


@contextmanager
def interruptions() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C, SIGTERM and a closed terminal only set, so that work ends in order."""
    interrupted = threading.Event()
    signals = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signals.append(signal.SIGHUP)
    handlers = {number: signal.signal(number, lambda *_: interrupted.set()) for number in signals}
    try:
        yield interrupted
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def start_with_one_blas_thread() -> None:
    """Default BLAS to one thread, in child processes too. This works only before NumPy loads."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread within the block.

    More threads only compete with the other robots for the cores, and change the last bits of results.
    """
    try:
        from threadpoolctl import threadpool_limits
    except ImportError:  # rosdep cannot install it
        return nullcontext()
    return threadpool_limits(1)
