"""The server's handle on its worker process, which is restarted whenever it has died."""

import asyncio
import signal
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from contextlib import suppress

from lumastack_formats.protocol.wire import MAX_MESSAGE_BYTES
from lumastack_server.jobs.orders import (
    REPORT,
    Crash,
    Failure,
    Order,
    Outcome,
    Postponed,
    PreviewOrder,
    Progress,
    Report,
    Setup,
)
from lumastack_server.settings import Settings


class Worker:
    """One task at a time may use it. It is a new interpreter, since JAX cannot be forked."""

    def __init__(self, settings: Settings, *, solves: bool = True) -> None:
        """With `solves` false, the worker neither warms up nor joins the cluster."""
        self.ready = False
        """Whether it has warmed up, and has not since failed to start or lost its cluster."""
        setup = Setup(solves=solves, **settings.model_dump(include=set(Setup.model_fields)))
        self._arguments = str(settings.job_niceness), setup.model_dump_json()
        self._process: Process | None = None

    async def start(self) -> Crash | None:
        """Make sure that a process is waiting for an order."""
        if self._process and self._process.returncode is None:
            return None
        await self.stop()
        self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "lumastack_server.jobs", *self._arguments),
            stdin=PIPE,
            stdout=PIPE,
            limit=MAX_MESSAGE_BYTES,
        )
        try:
            report = await _read(self._process)
        except BaseException:
            await self.stop()
            raise
        self.ready = not isinstance(report, Crash)
        return report if isinstance(report, Crash) else None

    async def render(self, order: Order, progress: Callable[[Progress], None]) -> Outcome:
        """Cancelling this kills the process, as nothing else interrupts a solve."""
        report = await self._execute(order, progress)
        assert isinstance(report, Outcome)
        if isinstance(report, Postponed):
            self.ready = False
            await self.stop()
        return report

    async def preview(self, order: PreviewOrder) -> Failure | None:
        """Cancelling this kills the process too."""
        report = await self._execute(order, lambda _: None)
        if isinstance(report, Crash):
            return Failure(error=report.crash)
        return report if isinstance(report, Failure) else None

    async def _execute(
        self, order: Order | PreviewOrder, progress: Callable[[Progress], None]
    ) -> Report:
        if failure := await self.start():
            return failure
        process = self._process
        assert process is not None
        assert process.stdin is not None
        try:
            process.stdin.write(order.model_dump_json().encode() + b"\n")
            while isinstance(report := await _read(process), Progress):
                progress(report)
        except BaseException:
            await self.stop()
            raise
        return report

    async def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate(b"")


async def _read(process: Process) -> Report:
    assert process.stdout is not None
    if (line := await process.stdout.readline()).endswith(b"\n"):
        return REPORT.validate_json(line)
    status = await process.wait()
    if status >= 0:
        return Crash(crash=f"the worker stopped with status {status}: the server's log says why")
    name = signal.strsignal(-status)
    return Crash(crash=f"the worker was stopped by signal {-status} ({name}): memory may be short")
