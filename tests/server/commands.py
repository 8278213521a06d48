"""Run `lumastack` commands as processes, and freeze processes for the length of a block."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

from tests.server import rig


@contextmanager
def running(server, *arguments):
    """The command is killed at the end of the block. Its stderr is a pipe."""
    command = [sys.executable, "-m", "lumastack", *map(str, arguments), "--server", server.url]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def frozen(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        rig.resume(pid)
