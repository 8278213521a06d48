"""The lock that gives a stream one publisher at a time."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from lumastack_formats.errors import InputError

# A publisher that reconnects at once can arrive before its old connection is seen to close.
_HANDOVER_SECONDS = 1


class Seat:
    def __init__(self, name: str) -> None:
        self._name = name
        self._lock = asyncio.Lock()
        self._holder: tuple[bytes, Callable[[], object]] | None = None

    @asynccontextmanager
    async def taken(self, key: str | None, unseat: Callable[[], object]) -> AsyncIterator[None]:
        """`unseat` must end the block. It is called when the same `key` returns.

        After a break in the network, the old connection looks open until its pings time out.
        """
        mine = (key or "").encode(errors="replace")
        if mine and self._holder and secrets.compare_digest(mine, self._holder[0]):
            self._holder[1]()
        try:
            async with asyncio.timeout(_HANDOVER_SECONDS):
                await self._lock.acquire()
        except TimeoutError:
            raise InputError(
                f"the stream {self._name!r} already has a publisher: "
                "stop it, or choose another name"
            ) from None
        self._holder = mine, unseat
        try:
            yield
        finally:
            self._holder = None
            self._lock.release()
