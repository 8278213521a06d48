"""Let any number of tasks sleep until some state changes."""

import asyncio


class Changes:
    """Like asyncio.Condition without its lock, so that plain functions can announce a change."""

    def __init__(self) -> None:
        self._next = asyncio.Event()

    def announce(self) -> None:
        self._next.set()
        self._next = asyncio.Event()

    def upcoming(self) -> asyncio.Event:
        """An event that the next change sets. Get it before reading the state, to miss none."""
        return self._next
