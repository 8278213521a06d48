"""The wire protocol, spoken to a real server."""

import json
from contextlib import contextmanager
from urllib.parse import quote

import numpy as np
import pytest
from tests.server import rig
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from lumastack_formats.colour import srgb
from lumastack_formats.image.frame import Frame
from lumastack_formats.media import read_picture
from lumastack_formats.protocol import wire
from lumastack_solvers.model.viewing import simulate
from lumastack_solvers.pipeline.renderer import Renderer


def text(socket):
    return wire.decode_text(socket.recv(rig.PATIENCE))


def frame(picture, time=None):
    return wire.encode_frame(wire.Published(picture, time))


def opening(**keys):
    return json.dumps({"type": "open", "display": rig.PROFILE, **keys})


@contextmanager
def publishing(server, name, **keys):
    with server.socket(name, "publish") as socket:
        socket.send(opening(**keys))
        assert isinstance(text(socket), wire.Ready)
        yield socket


def refusal(socket):
    detail = text(socket).detail
    with pytest.raises(ConnectionClosed) as closed:
        socket.recv(rig.PATIENCE)
    assert closed.value.rcvd.code == 1008
    return detail


def test_a_stream_carries_the_codes_of_local_rendering(server):
    with server.socket("same", "subscribe") as back:
        with publishing(server, "same") as out:
            assert out.protocol.extensions == back.protocol.extensions == []
            recipe = text(back).recipe
            local = Renderer(recipe)
            for index in range(4):
                out.send(frame(rig.picture(index), index / 10))
                assert text(out) == wire.Ack(seq=index, dropped=False)
                seq, layers = wire.decode_layers(back.recv(rig.PATIENCE), recipe)
                ((_, expected),) = local.push(Frame(rig.picture(index)))
                assert (seq, layers.time) == (index, index / 10)
                assert np.array_equal(layers.panel, expected.panel)
                assert np.array_equal(layers.backlight, expected.backlight)
        assert text(back) == wire.End()
        assert (recipe.display, recipe.options["quality"]) == (rig.DISPLAY, "realtime")

        with publishing(server, "same", options={"brightness": 0.5}) as out:
            out.send(frame(rig.picture()))
        recipe = text(back).recipe
        assert recipe.brightness == 0.5
        assert wire.decode_layers(back.recv(rig.PATIENCE), recipe)[0] == 0
        assert text(back) == wire.End()
    rig.eventually(lambda: server.stream("same") is None)


def test_bad_messages_get_errors_and_the_stream_goes_on(server, still):
    bad_frames = {
        "safetensors": b"nonsense",
        "(24, 32)": frame(rig.picture()[..., 0]),
        "NaN": frame(np.full((24, 32, 3), np.nan, np.float32)),
        "the encoded frame": frame(b"no picture"),
    }
    with publishing(server, "bad") as out:
        for seq, (cause, message) in enumerate(bad_frames.items()):
            out.send(message)
            error = text(out)
            assert (error.seq, cause in error.detail) == (seq, True)
        out.send('{"type": "of-a-later-release"}')
        for cause, message in {
            "JSON": "{",
            "reconnect": opening(),
            "'brightness'": '{"type": "options", "options": {"brightnes": 2}}',
        }.items():
            out.send(message)
            error = text(out)
            assert (error.seq, cause in error.detail) == (None, True)
        # A picture file, and more than the 16 MiB that uvicorn takes by default.
        for seq, picture in enumerate([still, np.zeros((2400, 2400, 3), np.uint8)], 4):
            out.send(frame(picture))
            assert text(out) == wire.Ack(seq=seq, dropped=False)
        status = rig.eventually(lambda: (s := server.stream("bad"))["solved"] == 2 and s)
        assert (status["received"], status["refused"], status["dropped"]) == (6, 4, 0)


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        (opening(display="none"), "unknown display"),
        (opening(method="magic"), "unknown method"),
        (opening(options={"speed": 1}), "unknown option"),
        (opening(codec="gif"), "codec"),
        ('{"type": "open"}', "display is missing"),
        (b"frame", "begins with"),
    ],
)
def test_a_bad_opening_is_refused(server, first, cause):
    with server.socket("refused", "publish") as out:
        out.send(first)
        assert cause in refusal(out)
    assert server.stream("refused") is None


def test_a_second_publisher_is_refused_and_a_returning_one_is_not(server):
    with publishing(server, "one") as first, server.socket("one", "publish") as second:
        second.send(opening())
        assert "already has a publisher" in refusal(second)
        first.send(frame(rig.picture()))
        assert text(first) == wire.Ack(seq=0, dropped=False)
        first.send(frame(rig.picture()))
    with publishing(server, "one"):
        assert server.stream("one")["received"] == 0


def test_a_late_subscriber_gets_the_latest_frame_and_then_new_options(server):
    with publishing(server, "late") as out:
        for index in range(3):
            out.send(frame(rig.picture(index)))
            text(out)
        rig.eventually(lambda: server.stream("late")["solved"] == 3)
        with server.socket("late", "subscribe") as back:
            recipe = text(back).recipe
            seq, bright = wire.decode_layers(back.recv(rig.PATIENCE), recipe)
            assert seq == 2
            out.send('{"type": "options", "options": {"brightness": 0.1}}')
            recipe = text(back).recipe
            assert recipe.brightness == 0.1
            out.send(frame(rig.picture(2)))
            _, dim = wire.decode_layers(back.recv(rig.PATIENCE), recipe)
    light = [(each.panel / 255).mean() ** 2.2 * each.backlight.mean() for each in (dim, bright)]
    assert light[0] < light[1] / 2


def test_stats_are_listed_and_unusable_ones_are_passed_over(server):
    name = "<b>café / 100%?"
    with server.socket(quote(name, safe=""), "subscribe") as back:
        back.send('{"type": "stats", "missed": 3}')
        status = rig.eventually(lambda: (s := server.stream(name))["subscribers"][0]["stats"] and s)
        assert [(s["sent"], s["stats"]) for s in status["subscribers"]] == [(0, {"missed": 3})]
        assert status["live"] is False
        for value in ('"\\ud800"', "[" * 190 + "]" * 190, "[" * 400 + "]" * 400, "NaN", "{"):
            back.send(f'{{"type": "stats", "odd": {value}}}')
            back.ping().wait(rig.PATIENCE)
            assert server.stream(name)["name"] == name
    rig.eventually(lambda: server.stream(name) is None)


def test_a_name_must_be_printable(server):
    with server.socket("bell%07", "subscribe") as back:
        assert "printable" in refusal(back)


def test_a_publisher_with_the_same_key_takes_its_old_place(server):
    with publishing(server, "key", key="mine") as old:
        with server.socket("key", "publish") as other:
            other.send(opening(key="theirs"))
            assert "already has a publisher" in refusal(other)
        with publishing(server, "key", key="mine") as new:
            assert "same key" in refusal(old)
            new.send(frame(rig.picture()))
            assert text(new) == wire.Ack(seq=0, dropped=False)


def test_a_picture_too_small_for_its_views_is_refused_alone(server):
    with publishing(server, "views", options={"views": "4x4"}) as out:
        out.send(frame(rig.picture()[:2]))
        assert "cannot hold 4x4 views" in text(out).detail
        out.send(frame(rig.picture()))
        assert text(out) == wire.Ack(seq=1, dropped=False)


def test_a_stream_has_a_preview_and_a_frame_rate(server):
    route = "/v1/streams/a%2Fb/preview"
    with publishing(server, "a%2Fb") as out, server.socket("a%2Fb", "subscribe") as back:
        assert server.http.get(route).status_code == 404
        recipe = text(back).recipe
        for index in (0, 15):
            out.send(frame(rig.picture(index)))
            _, layers = wire.decode_layers(back.recv(rig.PATIENCE), recipe)
            seen = read_picture(server.http.get(route).content).pixels
            assert np.abs(seen.astype(int) - srgb.encode(simulate(layers))).mean() < 3
        status = server.stream("a/b")
        assert min(status["frame_rate"], status["solve_ms"]) > 0


def test_an_unknown_compression_is_named(server):
    url = f"ws{server.url.removeprefix('http')}/v1/streams/a/subscribe?compression=zip"
    with connect(url, proxy=None) as back:
        assert "unknown compression 'zip'" in refusal(back)
