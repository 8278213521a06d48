"""Hold a server's worker still, and see in which order its runs go on."""

import os
import signal
from contextlib import contextmanager

from tests.server import rig

_TRACING = """
from lumastack_server.jobs.worker import Worker

async def execute(self, order, progress, next_turn, execute=Worker._execute):
    name = getattr(order, "name", None) or order.layers.parent.name

    def note(event):
        with open({path!r}, "a") as trace:
            print(name, event, file=trace)

    def noting_progress(report):
        if report.stored_frames:
            note("chunk")
        progress(report)

    async def noting_pause():
        note("pause")
        return await next_turn()

    note("open")
    report = await execute(self, order, noting_progress, noting_pause)
    note("close")
    return report

Worker._execute = execute
"""


class Trace:
    """A server that starts with `prelude` notes each run's "open", "chunk", "pause" and "close"."""

    def __init__(self, path):
        self._path = path
        self.prelude = _TRACING.format(path=str(path))
        self.clear()

    def clear(self):
        self._path.write_text("")

    def names(self, event):
        """Of the jobs that it happened to, in order. A preview goes by its job's id."""
        lines = (line.split() for line in self._path.read_text().splitlines())
        return [name for name, what in lines if what == event]


@contextmanager
def paused_worker(server):
    os.kill(pid := server.worker_pid(), signal.SIGSTOP)
    try:
        yield pid
    finally:
        rig.resume(pid)
