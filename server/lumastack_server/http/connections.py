"""uvicorn's protocols, with an end for the connections that it would keep for ever."""

import asyncio
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

from lumastack_server.settings import Settings

_MOST_HEADER_SECONDS = 15
_LAST_WORDS_SECONDS = 1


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
    def keepalive_timeout(self) -> None:
        """Closing waits until all is sent, which a frozen peer never lets happen."""
        super().keepalive_timeout()
        self.loop.call_later(_LAST_WORDS_SECONDS, self.transport.abort)
