"""Connections that say too little, too slowly, or nothing at all."""

import select
import socket
from contextlib import suppress

import numpy as np
import pytest
from tests.server import rig
from tests.server.streams.test_streams import frame, publishing, text

from lumastack.client import Client
from lumastack_formats.display.loading import parse_display
from lumastack_formats.image.frame import Frame
from lumastack_formats.protocol.tensors import LONG_BYTES
from lumastack_solvers.pipeline.renderer import Renderer

pytestmark = pytest.mark.slow

GET = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
UPGRADE = (
    b"GET /v1/streams/frozen/subscribe HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\n"
    b"Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("connections") / "data"
    with rig.running_server(folder, max_silence_seconds=1, ping_seconds=4) as running:
        yield running


def connect(server):
    return socket.create_connection(("127.0.0.1", server.http.base_url.port), rig.PATIENCE)


def trickle(connection):
    """All that the server says until it closes, while it is sent a byte now and then."""
    heard = b""
    with suppress(ConnectionError):
        for _ in range(300):
            if not select.select([connection], [], [], 0.2)[0]:
                connection.sendall(b"a")
            elif data := connection.recv(1 << 16):
                heard += data
            else:
                return heard
        pytest.fail("the connection stayed open")
    return heard


def test_a_socket_that_sends_nothing_is_closed(server):
    with connect(server) as connection:
        assert connection.recv(1) == b""


@pytest.mark.parametrize("earlier", [0, 1, 2])
def test_a_header_that_never_ends_is_closed(server, earlier):
    with connect(server) as connection:
        connection.sendall(earlier * GET + b"GET /healthz HTTP/1.1\r\nHost: ")
        assert trickle(connection).count(b"200 OK") == earlier


def test_a_body_that_trickles_is_ended(server):
    with connect(server) as connection:
        connection.sendall(
            b"POST /v1/scan HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999\r\n\r\n"
        )
        assert trickle(connection).startswith(b"HTTP/1.1 408")


def test_a_frozen_subscriber_with_a_full_socket_is_dropped(server):
    panel = rig.PROFILE["panel"] | {"width": 1000, "height": 1000}
    keys = {"display": rig.PROFILE | {"panel": panel}, "method": "rgb-sequential"}
    with publishing(server, "frozen", **keys) as out, connect(server) as frozen:
        frozen.sendall(UPGRADE)
        rig.eventually(lambda: server.stream("frozen")["subscribers"])
        for _ in range(8):
            out.send(frame(rig.picture()))
            text(out)
        rig.eventually(lambda: not server.stream("frozen")["subscribers"])
        assert server.stream("frozen")["live"]


def test_long_messages_cross_whole_in_both_directions(server, rng):
    panel = rig.PROFILE["panel"] | {"width": 4000, "height": 3000}
    client, pixels = Client(server.url), rng.integers(0, 256, (3000, 4000, 3), np.uint8)
    display = parse_display(rig.PROFILE | {"panel": panel})
    with client.publish("long", display, "rgb-sequential") as out, client.subscribe("long") as back:
        out.send(pixels)
        layers = next(back)
    ((_, expected),) = Renderer(layers.recipe).push(Frame(pixels))
    assert min(pixels.nbytes, layers.panel.nbytes) > LONG_BYTES
    assert np.array_equal(layers.panel, expected.panel)
