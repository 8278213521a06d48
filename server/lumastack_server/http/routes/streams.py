"""Live streams."""

from fastapi import APIRouter, Response, WebSocket

from lumastack_formats.protocol.documents import StreamStatus
from lumastack_server.http.problems import problem
from lumastack_server.http.routes.state import Streams
from lumastack_server.streams.peer import connected
from lumastack_server.streams.publishing import publish
from lumastack_server.streams.subscribing import subscribe

router = APIRouter(prefix="/v1/streams", tags=["streams"])
sockets = APIRouter(prefix="/v1/streams")


@router.get("")
async def list_streams(streams: Streams) -> list[StreamStatus]:
    """The streams with a WebSocket on `/v1/streams/{name}/publish` or `.../subscribe`."""
    return streams.statuses()


@router.get(
    "/{name:path}/preview",
    response_class=Response,
    responses={200: {"content": {"image/jpeg": {}}}},
)
async def preview_stream(name: str, streams: Streams) -> Response:
    """What a viewer would see of the latest frame, at most 640 pixels a side."""
    channel = streams.find(name)
    if channel is None or (picture := await channel.preview()) is None:
        return problem(404, f"the stream {name!r:.80} has no frame: /v1/streams lists the streams")
    return Response(picture, media_type="image/jpeg", headers={"Cache-Control": "no-store"})


@router.delete("/{name:path}", status_code=204)
async def end_stream(name: str, streams: Streams) -> Response:
    """Stop solving a stream and disconnect its publisher. Its subscribers stay."""
    if (channel := streams.find(name)) is None or not channel.end():
        detail = f"the stream {name!r:.80} has no publisher: /v1/streams lists the streams"
        return problem(404, detail)
    return Response(status_code=204)


@sockets.websocket("/{name:path}/publish")
async def publish_stream(socket: WebSocket, name: str, streams: Streams) -> None:
    with streams.admitting_publisher(name):
        async with connected(socket) as peer:
            await publish(peer, streams, name)


@sockets.websocket("/{name:path}/subscribe")
async def subscribe_to_stream(
    socket: WebSocket, name: str, streams: Streams, compression: str | None = None
) -> None:
    with streams.admitting_subscriber():
        async with connected(socket) as peer:
            await subscribe(peer, streams, name, compression)
