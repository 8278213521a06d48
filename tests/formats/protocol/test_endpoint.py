import socket

import pytest

from lumastack_formats.errors import InputError, LumastackError
from lumastack_formats.protocol.endpoint import Endpoint, UnreachableError


@pytest.mark.parametrize(
    ("server", "base"),
    [
        ("http://127.0.0.1:8000/", "http://127.0.0.1:8000"),
        ("localhost:8000", "http://localhost:8000"),
        ("WSS://[::1]/lumastack ", "https://[::1]/lumastack"),
    ],
)
def test_addresses(server, base):
    assert Endpoint(server).url == base


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("ftp://localhost",), "URL has the form"),
        (("http://localhost:port",), "URL has the form"),
        (("",), "URL has the form"),
        (("http://localhost?token=t",), "URL has the form"),
        (("user:secret@localhost",), "URL has the form"),
        (("localhost..",), "URL has the form"),
        (("localhost", "“quoted”"), "token"),
    ],
)
def test_what_cannot_be_sent_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Endpoint(*arguments)


def test_a_large_frame_arrives_uncompressed_and_past_a_proxy(scripted_server, monkeypatch):
    requests, large = [], bytes(3 << 20)
    url = scripted_server([large], process_request=lambda _, request: requests.append(request))
    monkeypatch.setenv("ws_proxy", scripted_server([]))
    monkeypatch.setenv("no_proxy", "")
    with Endpoint(url, "secret\n").websocket("a b?", "subscribe") as connection:
        assert connection.recv() == large
    [request] = requests
    assert request.path == "/v1/streams/a%20b%3F/subscribe"
    assert request.headers["Authorization"] == "Bearer secret"
    assert "Sec-WebSocket-Extensions" not in request.headers


@pytest.mark.parametrize(
    ("status", "cure", "passing"),
    [
        (401, "LUMASTACK_TOKEN", False),
        (403, "--token", False),
        (404, "is it a Lumastack server", False),
        (503, "its log", True),
    ],
)
def test_a_refusal_is_explained(scripted_server, status, cure, passing):
    url = scripted_server([], process_request=lambda peer, _: peer.respond(status, ""))
    with (
        pytest.raises(LumastackError, match=cure) as raised,
        Endpoint(url).websocket("wall", "subscribe"),
    ):
        pass
    assert isinstance(raised.value, UnreachableError) == passing


def test_no_server():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        endpoint = Endpoint(f"127.0.0.1:{unheard.getsockname()[1]}")
        with (
            pytest.raises(UnreachableError, match="lumastack serve"),
            endpoint.websocket("wall", "subscribe"),
        ):
            pass
