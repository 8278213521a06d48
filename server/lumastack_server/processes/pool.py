"""Lend hosts against the budget of memory, and keep a few idle ones with their kernels."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Hashable
from concurrent.futures import Future
from contextlib import asynccontextmanager
from typing import Any, Literal, TypeVar

from lumastack_formats.errors import LumastackError
from lumastack_server.budget import PROCESS_BYTES, Budget, Reservation, check_memory
from lumastack_server.processes.hosts import Host
from lumastack_server.settings import Settings

T = TypeVar("T")
Kind = Literal["stream", "heavy stream", "picture", "preview", "view", "scan"]
"""What a host is for. All give way to ordinary streams and the readers of their pictures."""

_LIVE: tuple[Kind, ...] = "stream", "picture"
_OF_A_KIND = 2  # hosts that are kept idle, and requests that are answered at once
_IDLE_SECONDS = 300
_SMALL_BYTES = 400 << 20  # A larger process is not given another shape, since it never shrinks.
_FINISHING_SECONDS = 1


class Lease:
    """The use of one host, and the memory that is reserved for it."""

    def __init__(self, pool: "Pool", kind: Kind, host: Host, memory: Reservation) -> None:
        self.kind, self.host, self.memory = kind, host, memory
        self.shapes: set[Hashable] = set()
        """Those that the host has been lent for."""
        self._pool = pool
        self._running: list[Future[Any]] = []

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        """As `Host.submit`."""
        call = self.host.submit(function, *arguments)
        self._running = [*(earlier for earlier in self._running if not earlier.done()), call]
        return call

    def call(self, function: Callable[..., T], *arguments: object) -> asyncio.Future[T]:
        """The call begins at once, before it is awaited."""
        return asyncio.wrap_future(self.submit(function, *arguments))

    def need(self, needed: int, what: str) -> None:
        """Reserve this much beside the process itself. It may raise as `Budget.reserve` does."""
        self.memory.resize(PROCESS_BYTES + needed, what)

    async def settle(self, seconds: float) -> None:
        """Wait a little for a call that nobody wants, which is cheaper than a new process."""
        deadline = asyncio.get_running_loop().time() + seconds
        while self._is_busy() and asyncio.get_running_loop().time() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.02)

    def release(self) -> None:
        """A call that is still running is ended with its host."""
        self._pool.take_back(self, reusable=self.host.is_alive and not self._is_busy())

    def _is_busy(self) -> bool:
        return not all(call.done() for call in self._running)


class Pool:
    """For the event loop's thread only. Idle hosts are ended whenever their memory is wanted."""

    def __init__(self, settings: Settings, start: Callable[[Settings, int], Host] = Host) -> None:
        self.settings = settings
        self.budget = Budget(settings)
        self.budget.reclaim = self._end_oldest_idle
        self.leases: list[Lease] = []
        """Those in use and those that are idle."""
        self._start = start
        self._idle: dict[Lease, asyncio.TimerHandle] = {}
        self._turns: dict[Kind, asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(_OF_A_KIND)
        )

    def lease(self, kind: Kind, needed: int, what: str, shape: Hashable = None) -> Lease:
        """A host with room for `needed` bytes. It may raise as `Budget.reserve` does.

        `shape` stands for the kernels that will be compiled, unless the work bounds them itself.
        """
        check_memory(PROCESS_BYTES + needed, what, self.settings)
        if lease := self._take_idle(kind, shape):
            try:
                lease.memory.resize(max(PROCESS_BYTES + needed, lease.memory.size), what)
            except LumastackError:
                self._end(lease)
                raise
        else:
            memory = self.budget.reserve(PROCESS_BYTES + needed, what)
            niceness = 0 if kind in _LIVE else self.settings.job_niceness
            lease = Lease(self, kind, self._start(self.settings, niceness), memory)
            self.leases.append(lease)
        lease.shapes.add(shape)
        return lease

    @asynccontextmanager
    async def turn(
        self, kind: Kind, needed: int, what: str, shape: Hashable = None
    ) -> AsyncIterator[Lease]:
        """A lease for one request, which waits while others of its kind are being answered."""
        check_memory(PROCESS_BYTES + needed, what, self.settings)
        async with self._turns[kind]:
            lease = self.lease(kind, needed, what, shape)
            try:
                yield lease
            except asyncio.CancelledError:
                await lease.settle(_FINISHING_SECONDS)
                raise
            finally:
                lease.release()

    def take_back(self, lease: Lease, *, reusable: bool) -> None:
        if lease not in self.leases or lease in self._idle:
            return
        if not reusable:
            self._end(lease)
            return
        try:
            lease.memory.resize(max(lease.host.resident_bytes(), PROCESS_BYTES))
        except LumastackError:
            self._end(lease)
            return
        self._idle[lease] = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._end, lease)
        for older in self._idle_of(lease.kind)[_OF_A_KIND:]:
            self._end(older)

    def close(self) -> None:
        for lease in list(self.leases):
            self._end(lease)

    def _take_idle(self, kind: Kind, shape: Hashable) -> Lease | None:
        """One that has this shape, or else one with room for it. Those without room are ended."""
        for lease in sorted(self._idle_of(kind), key=lambda lease: shape not in lease.shapes):
            has_room = len(lease.shapes) < self.settings.max_compiled_shapes
            suits = shape in lease.shapes or (has_room and lease.memory.size < _SMALL_BYTES)
            if suits and lease.host.is_alive:
                self._idle.pop(lease).cancel()
                return lease
            self._end(lease)
        return None

    def _idle_of(self, kind: Kind) -> list[Lease]:
        """The most recently used first."""
        return [lease for lease in reversed(self._idle) if lease.kind == kind]

    def _end_oldest_idle(self) -> bool:
        if oldest := next(iter(self._idle), None):
            self._end(oldest)
        return oldest is not None

    def _end(self, lease: Lease) -> None:
        if timer := self._idle.pop(lease, None):
            timer.cancel()
        self.leases.remove(lease)
        lease.host.end()
        lease.memory.release()
