"""Python objects between two processes: pickles through pipes, and arrays through shared memory."""

import os
import pickle
import sys
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

_SMALL_BYTES = 1 << 14
_KEPT_BYTES = 128 << 20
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

    def send(self, value: object) -> None:
        sizes: list[int] = []

        def stays_in_pickle(buffer: pickle.PickleBuffer) -> bool:
            if self._shared is None or len(data := buffer.raw()) < _SMALL_BYTES:
                return True
            done = 0
            while done < len(data):
                done += os.pwrite(self._shared, data[done:], sum(sizes) + done)
            sizes.append(done)
            return False

        body = pickle.dumps(value, 5, buffer_callback=stays_in_pickle)
        pickle.dump((sizes, body), self._outgoing, 5)
        self._outgoing.flush()

    def receive(self) -> Any:
        """It raises EOFError once the other end has gone."""
        return self.unpack(self.read())

    def read(self) -> tuple[list[int], bytes]:
        """The first half of `receive`, which waits, and imports nothing."""
        try:
            packed: tuple[list[int], bytes] = pickle.load(self._incoming)
        except (pickle.UnpicklingError, OSError) as error:
            raise EOFError from error
        return packed

    def unpack(self, packed: tuple[list[int], bytes]) -> Any:
        sizes, body = packed
        buffers = [self._copy(sum(sizes[:n]), size) for n, size in enumerate(sizes)]
        if self._shared is not None and sum(sizes) > _KEPT_BYTES:
            os.ftruncate(self._shared, 0)
        return pickle.loads(body, buffers=buffers)

    def _copy(self, start: int, size: int) -> NDArray[np.uint8]:
        assert self._shared is not None
        room = np.empty(size + _ALIGNMENT, np.uint8)
        data, done = room[-room.ctypes.data % _ALIGNMENT :][:size], 0
        while done < size:
            if not (count := os.preadv(self._shared, [data[done:].data], start + done)):
                raise EOFError
            done += count
        return data
