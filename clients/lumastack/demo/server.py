"""Run the demo's server in a subprocess."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lumastack_formats.errors import LumastackError

_SECONDS_TO_STOP = 15


@contextmanager
def running_server(data_dir: Path) -> Iterator[str]:
    """Start a server with no token on a free loopback port, and yield its URL."""
    command = [sys.executable, "-P", "-m", "lumastack", "serve", "--json"]
    command += ["--host", "127.0.0.1", "--port", "0", "--data-dir", str(data_dir)]
    unset = ("TOKEN", "READ_TOKEN", "TLS_CERTIFICATE", "TLS_KEY", "ALLOWED_HOSTS", "CLUSTER")
    environment = {**os.environ, **{f"LUMASTACK_{name}": "" for name in unset}}
    with (
        tempfile.TemporaryFile("w+", errors="replace") as log,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log, env=environment
        ) as process,
    ):
        try:
            if not (announcement := process.stdout and process.stdout.readline()):
                status = process.wait()
                log.seek(0)
                reason = log.read().strip().rpartition("\n")[2].removeprefix("error: ")
                raise LumastackError(f"the server did not start: {reason or f'status {status}'}")
            yield json.loads(announcement)["url"]
        finally:
            process.terminate()
            try:
                process.wait(_SECONDS_TO_STOP)
            except subprocess.TimeoutExpired:
                process.kill()
