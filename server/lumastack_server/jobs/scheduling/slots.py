"""A first-come, first-served semaphore whose capacity may change."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Hashable


class Slots:
    """A holder has at most one slot, so taking and releasing may both be repeated."""

    def __init__(self, capacity: Callable[[], int]) -> None:
        self.holders: set[Hashable] = set()
        self._capacity = capacity
        self._line: OrderedDict[Hashable, asyncio.Event] = OrderedDict()

    async def take(self, holder: Hashable, *, first: bool = False) -> None:
        """Wait for a slot, at the front of the line if `first`. Release it even if cancelled."""
        if holder in self.holders:
            return
        granted = self._line[holder] = asyncio.Event()
        self._line.move_to_end(holder, last=not first)
        self.refresh()
        try:
            await granted.wait()
        finally:
            self._line.pop(holder, None)

    def try_take(self, holder: Hashable) -> bool:
        if not self._line and len(self.holders) < self._capacity():
            self.holders.add(holder)
        return holder in self.holders

    def release(self, holder: Hashable) -> None:
        self.holders.discard(holder)
        self.refresh()

    def refresh(self) -> None:
        """Call it when the capacity has grown."""
        while self._line and len(self.holders) < self._capacity():
            holder, granted = self._line.popitem(last=False)
            self.holders.add(holder)
            granted.set()
