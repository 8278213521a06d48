"""Requests that wait for a host: only so many, and only while their clients stay."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from lumastack_server.limits import Busy

T = TypeVar("T")
_POLL_SECONDS = 0.1


class Abandoned(Exception):
    """The client has disconnected."""


class WaitingRoom:
    def __init__(self, most: int, what: str, setting: str, retry_after: int) -> None:
        self._most, self._retry_after = most, retry_after
        self._refusal = (
            f"the server has its limit of {most} {what} in hand: "
            f"try again, or raise LUMASTACK_{setting.upper()}"
        )
        self._count = 0

    async def attend(
        self, work: Callable[[], Coroutine[Any, Any, T]], has_left: Callable[[], Awaitable[bool]]
    ) -> T:
        """Run `work`, or raise Busy. Once `has_left`, it is cancelled and this raises Abandoned."""
        if self._count >= self._most:
            raise Busy(self._refusal, self._retry_after)
        self._count += 1
        task = asyncio.create_task(work())
        try:
            while not (await asyncio.wait([task], timeout=_POLL_SECONDS))[0]:
                if await has_left() and task.cancel():
                    await asyncio.wait([task])
                    raise Abandoned
            return task.result()
        finally:
            task.cancel()
            self._count -= 1
