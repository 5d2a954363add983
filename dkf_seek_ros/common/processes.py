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


def die_with_parent() -> None:
    """Have Linux send this process SIGTERM when its parent ends, however that ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def tethered(signal_name: str) -> list[str]:
    """Words to put before a command, for the same effect on any program: it gets that signal."""
    return [setpriv, "--pdeathsig", signal_name] if (setpriv := shutil.which("setpriv")) else []


@contextmanager
def interruptions() -> Iterator[threading.Event]:
    """Within the block, Ctrl-C, SIGTERM and a closed terminal only set the event, so work ends in order."""
    interrupted = threading.Event()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, lambda *_: interrupted.set()) for number in numbers}
    try:
        yield interrupted
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def start_with_one_blas_thread() -> None:
    """Works only before NumPy loads, but for child processes too."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


def one_blas_thread() -> AbstractContextManager[object]:
    """More threads only fight with the other robots for the cores, and change the last bits."""
    try:
        from threadpoolctl import threadpool_limits
    except ImportError:  # rosdep cannot install it
        return nullcontext()
    return threadpool_limits(1)
