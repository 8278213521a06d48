"""Run the `lumastack` command, and take its time and its peak memory."""

import os
import subprocess
import sys
from typing import NamedTuple

# A child's peak memory counts its parent's, so a small process stands between them.
_LAUNCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(process.pid, 0)
print(time.perf_counter() - started, usage.ru_maxrss)
os._exit(status != 0)
"""
_BYTES_A_UNIT = 1 if sys.platform == "darwin" else 1024


class Spent(NamedTuple):
    seconds: float
    megabytes: float


def command(arguments, cache):
    """It keeps Python's bytecode, as an installed copy does, and compiled solvers in `cache`."""
    unwanted = "LUMASTACK_", "JAX_COMPILATION_CACHE", "PYTHONDONTWRITEBYTECODE"
    settings = {k: v for k, v in os.environ.items() if not k.startswith(unwanted)}
    done = subprocess.run(
        [sys.executable, "-uc", _LAUNCHER, sys.executable, "-m", "lumastack", *arguments],
        env=settings | {"LUMASTACK_CACHE_DIR": str(cache)},
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise OSError(f"`lumastack {arguments[0]}` failed: {done.stderr.strip()}")
    seconds, peak = map(float, done.stdout.split())
    return Spent(seconds, peak * _BYTES_A_UNIT / 1e6)
