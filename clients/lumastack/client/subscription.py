"""The receiving end of a live stream."""

import threading
from collections import deque
from contextlib import ExitStack
from numbers import Integral
from typing import Self

from websockets.exceptions import ConnectionClosed

from lumastack_formats.errors import InputError, LumastackError, expect
from lumastack_formats.layers import Layers, Recipe
from lumastack_formats.protocol import wire
from lumastack_formats.protocol.endpoint import Endpoint


class Subscription:
    """The layers of a stream, until its publisher leaves. Get one from `Client.subscribe`.

    It disconnects when the publisher leaves. Use `with` or `close` to leave before that.
    """

    def __init__(
        self, endpoint: Endpoint, name: str, buffer: int, compression: str | None = None
    ) -> None:
        expect(name, str, "name", "a stream's name")
        expect(buffer, Integral, "buffer", "a whole number of frames")
        expect(compression, str | None, "compression", "a name such as 'zstd'")
        if buffer < 1:
            raise InputError(f"a subscription's buffer holds at least 1 frame, not {buffer}")
        self.seq: int | None = None
        """The publisher's number for the frame last returned."""
        self.dropped = 0
        """The number of frames that newer ones replaced before the caller asked for them."""
        self._endpoint = endpoint
        self._condition = threading.Condition()
        self._waiting: deque[tuple[bytes, Recipe]] = deque(maxlen=int(buffer))
        self._closing = self._ended = False
        self._failure: LumastackError | None = None
        self._connection = ExitStack()
        connecting = endpoint.websocket(name, "subscribe", compression)
        self._socket = self._connection.enter_context(connecting)
        # Reading never waits for the caller: a backlog would show old frames and stall the pings.
        self._reader = threading.Thread(target=self._read, name="lumastack-subscriber", daemon=True)
        self._reader.start()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Layers:
        with self._condition:
            self._condition.wait_for(lambda: self._waiting or self._ended)
            if not self._waiting:
                raise self._failure or StopIteration
            data, recipe = self._waiting.popleft()
        self.seq, layers = wire.decode_layers(data, recipe)
        return layers

    def close(self) -> None:
        """Disconnect. Another thread may call this to end the iteration."""
        self._closing = True
        self._socket.close()
        self._reader.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _read(self) -> None:
        with self._connection:
            try:
                self._receive_until_end()
            except ConnectionClosed as closed:
                self._failure = None if self._closing else self._endpoint.lost(closed)
            except LumastackError as error:
                self._failure = error
            finally:
                with self._condition:
                    self._ended = True
                    self._condition.notify_all()

    def _receive_until_end(self) -> None:
        recipe = None
        while True:
            data = self._socket.recv()
            if isinstance(data, str):
                match wire.decode_text(data):
                    case wire.Stream() as stream:
                        recipe = stream.recipe
                    case wire.Error(detail=detail):
                        raise LumastackError(detail)
                    case wire.End():
                        return
            elif recipe is None:
                raise self._endpoint.stranger("with layers before it described them")
            else:
                with self._condition:
                    self.dropped += len(self._waiting) == self._waiting.maxlen
                    self._waiting.append((data, recipe))
                    self._condition.notify()
