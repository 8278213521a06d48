"""The server's handle on a worker process, and on the runs that are open in it."""

import asyncio
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

from lumastack_formats.protocol.wire import MAX_MESSAGE_BYTES
from lumastack_server.jobs.orders import (
    NO_CLUSTER,
    REPORT,
    Capacity,
    Crash,
    Failure,
    Order,
    Outcome,
    Paused,
    Postponed,
    PreviewOrder,
    Progress,
    Report,
    Setup,
    Signal,
    decode,
    encode,
)
from lumastack_server.processes.child import describe_exit, resident_bytes
from lumastack_server.settings import Settings

NextTurn = Callable[[], Awaitable[Postponed | None]]
"""Awaited whenever a run pauses. It returns None to resume the run, or else why it is closed."""

_STOP_SECONDS = 2
_SPARE_BYTES = 512 << 20  # for compiled solvers and the allocator's reserve
_REPLACED = Postponed(waiting_for="the worker is being replaced")


@dataclass
class _Child:
    process: Process
    inboxes: dict[int, asyncio.Queue[Report]] = field(default_factory=dict)
    """The reports of each open run."""
    warm_bytes: int = 0
    ended: asyncio.Event = field(default_factory=asyncio.Event)

    def send(self, run: int, message: Order | PreviewOrder | Signal) -> None:
        assert self.process.stdin is not None
        if not self.process.stdin.is_closing():
            self.process.stdin.write(encode(run, message))

    async def read(self) -> tuple[int, Report]:
        assert self.process.stdout is not None
        if (line := await self.process.stdout.readline()).endswith(b"\n"):
            return decode(line, REPORT)
        return 0, Crash(crash=describe_exit("the worker", await self.process.wait()))

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            self.process.kill()

    def resident_bytes(self) -> int:
        return resident_bytes(self.process.pid)


async def _at_once() -> None:
    pass


class Worker:
    """It is a new interpreter, since JAX cannot be forked."""

    def __init__(self, settings: Settings, *, solves: bool = True) -> None:
        """With `solves` false, the worker neither warms up nor joins the cluster."""
        self.ready = False
        """Whether it is warm, or is only being replaced on purpose."""
        self.slots = 0
        """How many runs may have their turn at once."""
        self.waiting_for = NO_CLUSTER if solves and settings.cluster else None
        """Why no job can run, unless a warm-up will cure it."""
        self.on_change: Callable[[], None] = lambda: None
        """Called when any of those three changes."""
        setup = Setup(solves=solves, **settings.model_dump(include=set(Setup.model_fields)))
        self._arguments = str(settings.job_niceness), setup.model_dump_json()
        self._child: _Child | None = None
        self._starting = asyncio.Lock()
        self._listeners: set[asyncio.Task[None]] = set()
        self._numbers = count(1)

    async def start(self) -> Crash | None:
        """Make sure that a process is waiting for orders."""
        async with self._starting:
            if self._child:
                return None
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "lumastack_server.jobs", *self._arguments),
                stdin=PIPE,
                stdout=PIPE,
                limit=MAX_MESSAGE_BYTES,
            )
            child = _Child(process)
            try:
                _, report = await child.read()
            except BaseException:
                child.kill()
                await process.communicate(b"")
                raise
            if isinstance(report, Crash):
                await process.communicate(b"")
                self._set_capacity(0, f"no worker can start: {report.crash}")
                return report
            self._child, child.warm_bytes = child, child.resident_bytes()
            self._listeners.add(listener := asyncio.create_task(self._listen(child)))
            listener.add_done_callback(self._listeners.discard)
            self._set_capacity(1, None)
            return None

    async def ended(self) -> None:
        """Wait until the present process has died or been stopped."""
        if self._child:
            await self._child.ended.wait()

    async def render(
        self, order: Order, progress: Callable[[Progress], None], next_turn: NextTurn = _at_once
    ) -> Outcome:
        """Cancelling this stops the run at its next frame, or else kills the process."""
        report = await self._execute(order, progress, next_turn)
        assert isinstance(report, Outcome)
        return report

    async def preview(self, order: PreviewOrder, next_turn: NextTurn = _at_once) -> Failure | None:
        """It is cancelled as `render` is."""
        while (report := await self._execute(order, lambda _: None, next_turn)) is _REPLACED:
            pass
        if isinstance(report, Crash):
            return Failure(error=report.crash)
        if isinstance(report, Postponed):
            return Failure(error=report.waiting_for)
        return report if isinstance(report, Failure) else None

    def is_bloated(self, in_use: int) -> bool:
        """Whether it holds much more memory than a warm process and `in_use` bytes."""
        child = self._child
        return bool(child and child.resident_bytes() > child.warm_bytes + in_use + _SPARE_BYTES)

    async def stop(self) -> None:
        """The runs that were open are postponed."""
        child, self._child = self._child, None
        if child:
            self.slots = 0
            child.kill()
        if self._listeners:
            await asyncio.wait(self._listeners)

    async def _execute(
        self, order: Order | PreviewOrder, progress: Callable[[Progress], None], next_turn: NextTurn
    ) -> Report:
        if failure := await self.start():
            return failure
        child, run, paused = self._child, next(self._numbers), False
        assert child is not None
        inbox = child.inboxes[run] = asyncio.Queue()
        try:
            child.send(run, order)
            while isinstance(report := await inbox.get(), Progress | Paused):
                if isinstance(report, Progress):
                    progress(report)
                    continue
                paused = True
                if refusal := await next_turn():
                    await _close(child, run)
                    return refusal
                if child is not self._child:  # A paused run is not to blame for a crash.
                    return _REPLACED
                paused = False
                child.send(run, Signal(signal="resume"))
            return report
        except BaseException:
            # Nothing but a kill interrupts one long solve.
            if not await _close(child, run) and not paused and child is self._child:
                await self.stop()
            raise
        finally:
            del child.inboxes[run]

    async def _listen(self, child: _Child) -> None:
        """Deliver the process's reports until it ends."""
        end: Report = Crash(crash="the worker sent an unreadable report")
        with suppress(ValueError):
            while not isinstance((message := await child.read())[1], Crash):
                run, report = message
                if isinstance(report, Capacity) and child is self._child:
                    self._set_capacity(report.workers, None if report.workers else NO_CLUSTER)
                elif inbox := child.inboxes.get(run):
                    inbox.put_nowait(report)
            end = message[1]
        if child is not self._child:
            end = _REPLACED
        else:
            self._child = None
            if self.waiting_for:  # It exits when it has lost its scheduler.
                end = Postponed(waiting_for=self.waiting_for)
            self._set_capacity(0, self.waiting_for)
        child.kill()
        await child.process.communicate(b"")
        for inbox in child.inboxes.values():
            inbox.put_nowait(end)
        child.ended.set()

    def _set_capacity(self, slots: int, waiting_for: str | None) -> None:
        self.ready, self.slots, self.waiting_for = slots > 0, slots, waiting_for
        self.on_change()


async def _close(child: _Child, run: int) -> bool:
    """Ask a run to stop, and say whether it did so in time."""
    if child.ended.is_set():
        return True
    child.send(run, Signal(signal="stop"))
    with suppress(TimeoutError):
        async with asyncio.timeout(_STOP_SECONDS):
            while isinstance(await child.inboxes[run].get(), Progress | Paused):
                pass
            return True
    return False
