"""A video's preview costs more than solving it, so it is made only when first asked for."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from dataclasses import dataclass, field

from lumastack_formats.errors import InputError
from lumastack_server.budget import PROCESS_BYTES, Budget
from lumastack_server.jobs.files import JobFiles
from lumastack_server.jobs.orders import Failure, PreviewOrder
from lumastack_server.jobs.scheduling.slots import Slots
from lumastack_server.jobs.worker import Worker
from lumastack_server.limits import Busy

HasLeft = Callable[[], Awaitable[bool]]
"""Whether the client that asked has disconnected."""

_INTERRUPTED = Failure(error="the job was deleted, or the server is stopping")
_MOST_OPEN = 8
_POLL_SECONDS = 0.5
_UNWANTED_SECONDS = 60.0  # so that a client whose request times out can ask again


@dataclass
class _Making:
    task: asyncio.Task[Failure | None] = field(init=False)
    waiters: int = 0
    expiry: asyncio.TimerHandle | None = None
    waiting_for: str | None = None


async def never_leaves() -> bool:
    return False


class Previews:
    """Previews take turns in a worker of their own, so that they never wait for jobs."""

    def __init__(self, worker: Worker, budget: Budget | None = None) -> None:
        self._worker, self._budget = worker, budget
        self._turns, self._open = Slots(lambda: 1), Slots(lambda: _MOST_OPEN)
        self._making: dict[JobFiles, _Making] = {}

    async def provide(
        self,
        files: JobFiles,
        needed_bytes: int = 0,
        has_left: HasLeft = never_leaves,
    ) -> Failure | None:
        """Wait until the preview exists. It is given up a minute after its last caller has left."""
        if files not in self._making and await asyncio.to_thread(files.preview.exists):
            return None
        if (making := self._making.get(files)) is None:
            making = self._making[files] = _Making()
            making.task = asyncio.create_task(self._make(files, making, needed_bytes))
            making.task.add_done_callback(lambda _: self._making.pop(files))
        task = making.task
        if making.expiry:
            making.expiry.cancel()
        making.waiters += 1
        try:
            while not task.done() and not await has_left():
                await asyncio.wait([task], timeout=_POLL_SECONDS)
        finally:
            making.waiters -= 1
            if not making.waiters and not task.done():
                loop = asyncio.get_running_loop()
                making.expiry = loop.call_later(_UNWANTED_SECONDS, task.cancel)
        return task.result() if task.done() and not task.cancelled() else _INTERRUPTED

    def waiting_for(self, files: JobFiles) -> str | None:
        making = self._making.get(files)
        return making.waiting_for if making else None

    async def abandon(self, files: JobFiles) -> None:
        """Nothing writes to the job's folder once this returns."""
        if making := self._making.get(files):
            _cancel(making.task)
            await asyncio.wait([making.task])

    def abandon_all(self) -> None:
        for making in self._making.values():
            _cancel(making.task)

    async def close(self) -> None:
        await asyncio.gather(*map(self.abandon, list(self._making)))

    async def _make(self, files: JobFiles, making: _Making, needed_bytes: int) -> Failure | None:
        async def next_turn() -> None:
            self._turns.release(files)
            await self._turns.take(files)

        try:
            with ExitStack() as held:
                await self._reserve(held, making, PROCESS_BYTES + needed_bytes)
                await self._open.take(files)
                await self._turns.take(files)
                order = PreviewOrder(layers=files.layers, preview=files.preview)
                return await self._worker.preview(order, next_turn)
        except InputError as error:
            return Failure(error=str(error))
        finally:
            self._turns.release(files)
            self._open.release(files)
            if not self._open.holders:
                await self._worker.stop()

    async def _reserve(self, held: ExitStack, making: _Making, needed: int) -> None:
        if self._budget is None:
            return
        try:
            reservation = self._budget.reserve(needed, "the preview")
        except Busy as busy:
            making.waiting_for = str(busy)
            reservation = await self._budget.wait_for(needed, "the preview")
            making.waiting_for = None
        held.enter_context(reservation)


def _cancel(task: asyncio.Task[Failure | None]) -> None:
    """Only once, since a second cancellation would cut short the closing of its run."""
    if not task.cancelling():
        task.cancel()
