"""How the server's child processes begin and end. It imports nothing that starts threads."""

import os
import signal
import sys
from pathlib import Path
from typing import BinaryIO

import psutil


def detach() -> tuple[BinaryIO, BinaryIO]:
    """The pipes from and to the server, moved off the standard descriptors.

    Whatever a library prints then goes to the log. And on Windows, importing NumPy or SciPy hangs
    while another thread is reading descriptor 0.
    """
    # A terminal or a service manager signals the child too. The server decides when it stops.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(sys.stderr.fileno(), 1)
    return incoming, outgoing


def describe_exit(who: str, status: int) -> str:
    if status >= 0:
        return f"{who} stopped with status {status}: the server's log says why"
    name = signal.strsignal(-status)
    return f"{who} was stopped by signal {-status} ({name}): memory may be short"


def resident_bytes(pid: int) -> int:
    """It is 0 for a process that has gone."""
    try:
        return psutil.Process(pid).memory_info().rss
    except psutil.Error:
        return 0
