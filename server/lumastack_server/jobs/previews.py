"""A video's preview costs more than solving it, so it is made only when first asked for."""

import asyncio

from lumastack_server.jobs.files import JobFiles
from lumastack_server.jobs.orders import Failure, PreviewOrder
from lumastack_server.jobs.worker import Worker

_INTERRUPTED = Failure(error="the job was deleted, or the server is stopping")


class Previews:
    """Renders previews one at a time, in a separate worker so that they never wait for jobs."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._turn = asyncio.Lock()
        self._making: dict[JobFiles, asyncio.Task[Failure | None]] = {}

    async def provide(self, files: JobFiles) -> Failure | None:
        """Wait until the preview exists. It is finished even if the caller gives up."""
        if await asyncio.to_thread(files.preview.exists):
            return None
        if (task := self._making.get(files)) is None:
            task = self._making[files] = asyncio.create_task(self._make(files))
            task.add_done_callback(lambda _: self._making.pop(files))
        await asyncio.wait([task])
        return _INTERRUPTED if task.cancelled() else task.result()

    async def abandon(self, files: JobFiles) -> None:
        """Nothing writes to the job's folder once this returns."""
        if task := self._making.get(files):
            task.cancel()
            await asyncio.wait([task])

    def abandon_all(self) -> None:
        for task in self._making.values():
            task.cancel()

    async def _make(self, files: JobFiles) -> Failure | None:
        async with self._turn:
            try:
                order = PreviewOrder(layers=files.layers, preview=files.preview)
                return await self._worker.preview(order)
            finally:
                await self._worker.stop()
