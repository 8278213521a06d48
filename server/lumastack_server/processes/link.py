"""Python objects between two processes: pickles through pipes, and arrays through shared memory."""

import pickle
from collections.abc import Sequence
from typing import IO, Any, NamedTuple

from lumastack_server.processes.shared_memory import Block, Reader, Writer

_SMALL_BYTES = 1 << 14


class Packed(NamedTuple):
    blocks: list[Block]
    body: bytes


class Link:
    """Each end must trust the other."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], shared: Sequence[int]) -> None:
        """`shared` is the incoming and the outgoing memory. Without, arrays take the pipes too."""
        self._incoming, self._outgoing = incoming, outgoing
        self._shared = (Reader(shared[0]), Writer(shared[1])) if shared else None

    def pack(self, value: object) -> Packed:
        """The slow half of `send`. One thread may pack while another sends and receives."""
        blocks: list[Block] = []

        def stays_in_pickle(buffer: pickle.PickleBuffer) -> bool:
            if self._shared is None or len(buffer.raw()) < _SMALL_BYTES:
                return True
            blocks.append(self._shared[1].write(buffer.raw()))
            return False

        return Packed(blocks, pickle.dumps(value, 5, buffer_callback=stays_in_pickle))

    def discard(self, unsent: Packed) -> None:
        self._reuse(unsent.blocks)

    def send(self, value: object) -> None:
        blocks, body = value if isinstance(value, Packed) else self.pack(value)
        unused = self._shared[0].take_unused() if self._shared else []
        pickle.dump((blocks, unused, body), self._outgoing, 5)
        self._outgoing.flush()

    def receive(self) -> Any:
        """It raises EOFError once the other end has gone."""
        try:
            blocks, unused, body = pickle.load(self._incoming)
        except (pickle.UnpicklingError, OSError) as error:
            raise EOFError from error
        if self._shared is None:
            return pickle.loads(body)
        self._reuse(unused)
        return pickle.loads(body, buffers=[self._shared[0].read(block) for block in blocks])

    def close(self) -> None:
        """Unmap the shared memory now, even if an error's traceback keeps this object."""
        self._shared = None

    def _reuse(self, blocks: list[Block]) -> None:
        if self._shared:
            for block in blocks:
                self._shared[1].reuse(block)
