"""Serve frame requests on a dedicated thread, one at a time and with a bounded queue."""

import asyncio
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from lumastack_server.frames.cache import FrameCache
from lumastack_server.frames.solved import SolvedFrame
from lumastack_server.jobs.files import JobFiles
from lumastack_server.limits import Busy, CompiledShapes
from lumastack_server.settings import Settings

_IDLE_SECONDS = 300
_POLL_SECONDS = 0.1
_Answer = TypeVar("_Answer")


class Abandoned(Exception):
    """The client that requested a frame has disconnected."""


class Viewer:
    def __init__(self, settings: Settings, shapes: CompiledShapes) -> None:
        self._most_queued = settings.max_queued_views
        self._cache = FrameCache(settings, shapes)
        self._thread = ThreadPoolExecutor(1, "view")
        self._queued = 0
        self._idle_timer: asyncio.TimerHandle | None = None

    async def look(
        self,
        files: JobFiles,
        name: str,
        number: int,
        ask: Callable[[SolvedFrame], _Answer],
        has_left: Callable[[], Awaitable[bool]],
    ) -> _Answer:
        """Apply `ask` to a frame. Decoding stops early once `has_left` reports a disconnect."""
        if self._queued >= self._most_queued:
            raise Busy(
                f"the server has its limit of {self._most_queued} views of frames in hand: "
                "try again, or raise LUMASTACK_MAX_QUEUED_VIEWS",
                retry_after=1,
            )
        unwanted = threading.Event()

        def checkpoint() -> None:
            if unwanted.is_set():
                raise Abandoned

        def work() -> _Answer:
            checkpoint()
            with self._cache.using(files, name, number, checkpoint) as frame:
                return ask(frame)

        self._queued += 1
        answer = asyncio.wrap_future(self._thread.submit(work))
        try:
            # An abandoned request keeps its place until the thread has let go of it.
            while not answer.done():
                await asyncio.wait([answer], timeout=_POLL_SECONDS)
                if not answer.done() and await has_left():
                    unwanted.set()
            return answer.result()
        finally:
            unwanted.set()
            answer.cancel()
            self._queued -= 1
            self._clear_cache_when_idle()

    def forget(self, files: JobFiles) -> None:
        """Close a deleted job's files, which take up the disk for as long as they are open."""
        self._thread.submit(self._cache.forget, files)

    async def aclose(self) -> None:
        if self._idle_timer:
            self._idle_timer.cancel()
        await asyncio.wrap_future(self._thread.submit(self._cache.clear))
        self._thread.shutdown(wait=False)

    def _clear_cache_when_idle(self) -> None:
        if self._idle_timer:
            self._idle_timer.cancel()
        loop = asyncio.get_running_loop()
        self._idle_timer = loop.call_later(_IDLE_SECONDS, self._thread.submit, self._cache.clear)
