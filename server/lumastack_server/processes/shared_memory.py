"""Memory that one process writes arrays into, and another reads them from without a copy."""

import ctypes
import mmap
import os
import sys
import weakref
from collections import defaultdict, deque
from contextlib import suppress
from typing import NamedTuple

import numpy as np


class Block(NamedTuple):
    start: int
    size: int


def create() -> int | None:
    """The descriptor of a file in memory, where the system has them.

    Unlike one in /dev/shm, it is not subject to a container's 64 MB, and no crash leaves it behind.
    """
    if sys.platform == "linux" and hasattr(os, "memfd_create"):
        return os.memfd_create("lumastack-frames")
    return None


class Writer:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._memory = mmap.mmap(-1, 1)
        self._end = 0
        self._free: dict[int, list[int]] = defaultdict(list)

    def write(self, data: memoryview) -> Block:
        """The block is not written again until it is given to `reuse`."""
        if free := self._free[room := _room(len(data))]:
            start = free.pop()
        else:
            start, self._end = self._end, self._end + room
            self._empty_free_blocks()
        if self._end > len(self._memory):
            os.ftruncate(self._descriptor, _room(self._end))
            self._memory = mmap.mmap(self._descriptor, 0)
        # Unlike the map's own assignment, NumPy's lets other threads run.
        np.frombuffer(self._memory, np.uint8, len(data), start)[:] = np.frombuffer(data, np.uint8)
        return Block(start, len(data))

    def reuse(self, block: Block) -> None:
        self._free[_room(block.size)].append(block.start)

    def _empty_free_blocks(self) -> None:
        """Give back the pages of sizes that have gone out of use. The blocks remain."""
        for room, starts in list(self._free.items()):
            for start in list(starts):
                with suppress(OSError):
                    self._memory.madvise(getattr(mmap, "MADV_REMOVE", 0), start, room)


class Reader:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._memory: mmap.mmap | None = None
        self._unused: deque[Block] = deque()

    def read(self, block: Block) -> memoryview:
        """It stays valid for as long as anything refers to it, even after the writer's end."""
        if self._memory is None or len(self._memory) < block.start + _room(block.size):
            self._memory = mmap.mmap(self._descriptor, 0)
        # Every view keeps this object alive, which it would not do for a slice.
        owner = (ctypes.c_ubyte * _room(block.size)).from_buffer(self._memory, block.start)
        weakref.finalize(owner, self._unused.append, block)
        return memoryview(owner).cast("B")[: block.size]

    def take_unused(self) -> list[Block]:
        """The blocks that nothing refers to any more."""
        return [self._unused.popleft() for _ in range(len(self._unused))]


def _room(size: int) -> int:
    """A power of two, so that a few sizes serve all. Pages that are not written cost nothing."""
    return max(1 << (size - 1).bit_length(), mmap.PAGESIZE)
