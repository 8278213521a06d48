"""Python objects between two processes: pickles through pipes, and arrays through shared memory."""

import mmap
import os
import pickle
import sys
from itertools import accumulate, pairwise
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

_SMALL_BYTES = 1 << 14
_ALIGNMENT = 64  # at which JAX takes an array on the CPU without a copy


def shared_memory() -> int | None:
    """The descriptor of a file in memory, where the system has them.

    Unlike one in /dev/shm, it is not subject to a container's 64 MB, and no crash leaves it behind.
    """
    if sys.platform == "linux" and hasattr(os, "memfd_create"):
        return os.memfd_create("lumastack-frames")
    return None


class Link:
    """The two ends take turns to send, since they share one memory. Each must trust the other."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], shared: int | None) -> None:
        """Without `shared` memory, arrays go through the pipes too."""
        self._incoming, self._outgoing, self._shared = incoming, outgoing, shared
        self._memory = np.empty(0, np.uint8)

    def send(self, value: object) -> None:
        arrays: list[memoryview] = []

        def stays_in_pickle(buffer: pickle.PickleBuffer) -> bool:
            if self._shared is None or len(buffer.raw()) < _SMALL_BYTES:
                return True
            arrays.append(buffer.raw())
            return False

        body = pickle.dumps(value, 5, buffer_callback=stays_in_pickle)
        sizes = [len(array) for array in arrays]
        for place, array in zip(self._places(sizes), arrays, strict=True):
            place[:] = np.frombuffer(array, np.uint8)
        pickle.dump((sizes, body), self._outgoing, 5)
        self._outgoing.flush()

    def receive(self) -> Any:
        """It raises EOFError once the other end has gone."""
        try:
            sizes, body = pickle.load(self._incoming)
        except (pickle.UnpicklingError, OSError) as error:
            raise EOFError from error
        return pickle.loads(body, buffers=[_aligned_copy(place) for place in self._places(sizes)])

    def _places(self, sizes: list[int]) -> list[NDArray[np.uint8]]:
        """Where arrays of these sizes lie in the shared memory, which only grows."""
        if (needed := sum(sizes)) > len(self._memory):
            assert self._shared is not None
            if os.fstat(self._shared).st_size < needed:
                os.ftruncate(self._shared, needed)
            self._memory = np.frombuffer(mmap.mmap(self._shared, needed), np.uint8)
        return [self._memory[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]


def _aligned_copy(data: NDArray[np.uint8]) -> NDArray[np.uint8]:
    room = np.empty(len(data) + _ALIGNMENT, np.uint8)
    copy = room[-room.ctypes.data % _ALIGNMENT :][: len(data)]
    copy[:] = data
    return copy
