"""A process that must not outlive the launch."""

import os
import signal
import subprocess
import sys

import pytest

from dkf_seek_ros.common.processes import parent_death_prefix

IGNORE_SIGNALS = "trap '' INT TERM; echo $$; exec sleep 600"


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM, signal.SIGHUP])
def test_a_server_goes_however_its_parent_ends(ending):
    command = [*parent_death_prefix("KILL"), "sh", "-c", IGNORE_SIGNALS]
    code = f"import signal, subprocess; signal.signal(1, signal.SIG_DFL); subprocess.run({command!r})"
    with subprocess.Popen([sys.executable, "-S", "-c", code], stdout=subprocess.PIPE) as parent:
        server = int(parent.stdout.readline())
        parent.send_signal(ending)
        try:
            parent.communicate(timeout=30)  # the pipe closes with the server
        except subprocess.TimeoutExpired:
            os.kill(server, signal.SIGKILL)
            pytest.fail("the server stayed behind")
    assert parent.returncode == -ending
