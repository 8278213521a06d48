"""uvicorn's protocols, so that no connection stays for ever or holds up the others."""

import asyncio
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.protocols.utils import ClientDisconnected
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.protocol import State

from lumastack_formats.protocol.tensors import LONG_BYTES, joined
from lumastack_server.http.fragments import Splitter, binary_frames
from lumastack_server.settings import Settings

_MOST_HEADER_SECONDS = 15
_LAST_WORDS_SECONDS = 1
_LEAST_SPLIT_BYTES = 1 << 16
_FRAGMENT_BYTES = 1 << 18  # A subscriber reads pieces of this size while they are in its cache.


def http_protocol(settings: Settings) -> type[asyncio.Protocol]:
    patience = min(settings.max_silence_seconds, _MOST_HEADER_SECONDS)

    class HttpProtocol(H11Protocol):
        """Closes a connection whose next request's header does not arrive in time."""

        _deadline: asyncio.TimerHandle | None = None

        def connection_made(self, transport: Any) -> None:
            super().connection_made(transport)
            self._expect_header()

        def on_response_complete(self) -> None:
            self._expect_header()
            super().on_response_complete()

        def handle_websocket_upgrade(self, event: Any) -> None:
            self._expect_nothing()
            super().handle_websocket_upgrade(event)

        def connection_lost(self, exc: Exception | None) -> None:
            self._expect_nothing()
            super().connection_lost(exc)

        def _expect_header(self) -> None:
            self._expect_nothing()
            self._deadline = self.loop.call_later(patience, self._close_if_still, self.cycle)

        def _expect_nothing(self) -> None:
            if self._deadline:
                self._deadline.cancel()

        def _close_if_still(self, cycle: object) -> None:
            """Each whole header begins a new cycle."""
            if self.cycle is cycle:
                self.transport.close()

    return HttpProtocol


class WebSocketProtocol(WebSocketsSansIOProtocol):
    """Moves a long message a piece at a time, in both directions."""

    def connection_made(self, transport: Any) -> None:
        self._splitter = Splitter(_LEAST_SPLIT_BYTES, self.config.ws_max_size)
        self._sending = asyncio.Lock()
        super().connection_made(transport)

    def data_received(self, data: bytes) -> None:
        for part in self._splitter.split(data) if self.handshake_initiated else [data]:
            if self.transport.is_closing():
                return
            if isinstance(part, list):
                self.curr_msg_data_type, self.frames = "bytes", part
                self.send_receive_event_to_app()
            else:
                super().data_received(part)

    def send_receive_event_to_app(self) -> None:
        """Leave a long binary message in its pieces, for `receive` to join."""
        if self.curr_msg_data_type == "bytes" and sum(map(len, self.frames)) >= LONG_BYTES:
            fragments: Any = self.frames
            self.frames = [fragments]
        super().send_receive_event_to_app()

    async def receive(self) -> Any:
        event: Any = await super().receive()
        if isinstance(event.get("bytes"), list):
            event["bytes"] = await asyncio.to_thread(joined, event["bytes"])
        return event

    async def send(self, message: Any) -> None:
        """Binary messages go to the socket as they are, where the library would copy them."""
        async with self._sending:
            if not (data := message.get("bytes")):
                await super().send(message)
                return
            for index, (header, payload) in enumerate(binary_frames(data, _FRAGMENT_BYTES)):
                if index:
                    await asyncio.sleep(0)
                await self.writable.wait()
                if self.transport.is_closing() or self.conn.state is not State.OPEN:
                    raise ClientDisconnected
                self.transport.write(header)
                self.transport.write(payload)

    def keepalive_timeout(self) -> None:
        """Closing waits until all is sent, which a frozen peer never lets happen."""
        super().keepalive_timeout()
        self.loop.call_later(_LAST_WORDS_SECONDS, self.transport.abort)
