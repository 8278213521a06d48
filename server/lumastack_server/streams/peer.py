"""One WebSocket, speaking the wire format."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from fastapi import WebSocket, WebSocketDisconnect, status

from lumastack_formats.errors import InputError
from lumastack_formats.protocol import wire
from lumastack_formats.protocol.documents import one_line
from lumastack_server.http.access import accept
from lumastack_server.limits import Busy

# Starlette and uvicorn raise RuntimeError for a socket that they already know to be closed.
_GONE = (WebSocketDisconnect, RuntimeError, OSError)


class Peer:
    """Messages to a disconnected peer are discarded: only `receive` reports the disconnect."""

    def __init__(self, socket: WebSocket) -> None:
        self._socket = socket

    async def receive(self) -> str | bytes | None:
        """The next message, or None once the connection is closed."""
        event = await self._socket.receive()
        if event["type"] == "websocket.disconnect":
            return None
        text: str | None = event.get("text")
        return bytes(event["bytes"]) if text is None else text

    async def send(self, message: wire.Message | bytes) -> None:
        with suppress(*_GONE):
            if isinstance(message, bytes):
                await self._socket.send_bytes(message)
            else:
                await self._socket.send_text(wire.encode_text(message))

    async def complain(self, reason: object, seq: int | None = None) -> None:
        await self.send(wire.Error(detail=one_line(str(reason)), seq=seq))

    async def dismiss(self, reason: object, code: int) -> None:
        await self.complain(reason)
        with suppress(*_GONE):
            await self._socket.close(code)


@asynccontextmanager
async def connected(socket: WebSocket) -> AsyncIterator[Peer]:
    """Accept the socket. An InputError or Busy that ends the block is sent to the peer."""
    await accept(socket)
    peer = Peer(socket)
    try:
        yield peer
    except InputError as error:
        await peer.dismiss(error, status.WS_1008_POLICY_VIOLATION)
    except Busy as error:
        await peer.dismiss(error, status.WS_1013_TRY_AGAIN_LATER)
