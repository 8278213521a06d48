"""A server with low limits, and what it must outlast: garbage, crowds, stalls and breaks."""

import json
import random
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import numpy as np
import pytest
from tests.server import rig
from tests.server.streams.test_streams import frame, opening, publishing, refusal, text
from websockets.exceptions import ConnectionClosed, InvalidStatus

from lumastack.client import Client
from lumastack_formats.errors import InputError, LumastackError
from lumastack_formats.image.frame import Frame
from lumastack_formats.layers.file import LayersFile
from lumastack_formats.media.video.packet_encoder import PacketEncoder
from lumastack_formats.protocol import wire

pytestmark = pytest.mark.slow

LIMITS = {"max_streams": 2, "max_subscribers": 3, "max_pixels": 10_000, "max_fields": 3}
ODD = [None, True, -1, 1e308, 10**30, float("nan"), "", "\ud800", "x" * 300, [], [[]], {}, {"": 0}]


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    with rig.running_server(tmp_path_factory.mktemp("endurance") / "data", **LIMITS) as running:
        yield running


@pytest.fixture
def server(shared_server):
    yield shared_server
    rig.eventually(lambda: shared_server.http.get("/v1/streams").json() == [])


def damaged(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) if rng.random() < 0.5 else min(len(data), 200))
        data[at : at + rng.choice([1, 1, 1, 0, 50])] = rng.randbytes(1)
    return bytes(data)


def odd_json(rng, value):
    """With one part, at any depth, replaced."""
    if not isinstance(value, dict) or not value or rng.random() < 0.1:
        return rng.choice(ODD)
    key = rng.choice(list(value))
    return {**value, key: odd_json(rng, value[key])}


def garbage(rng, still):
    packet = PacketEncoder("h264").encode(Frame(rig.picture()))
    options = {"type": "options", "options": {"brightness": 1, "fit": "cover", "lens_slant": 0}}
    makers = [
        lambda: rng.randbytes(rng.randrange(200)),
        lambda: damaged(rng, frame(rig.picture(), 0.0)),
        lambda: damaged(rng, frame(rig.picture().astype(np.float32))),
        lambda: frame(damaged(rng, still)),
        lambda: wire.encode_frame(wire.Published(damaged(rng, packet), is_packet=True)),
        lambda: frame(np.zeros([rng.randrange(4) for _ in range(rng.randrange(5))], np.int16)),
        lambda: json.dumps(odd_json(rng, options)),
        lambda: json.dumps(odd_json(rng, {"type": "stats", "missed": {"a": 1}})),
        lambda: json.dumps({"type": rng.choice(["stream", "ack", "end"]), "format": 1}),
        lambda: damaged(rng, opening().encode()).decode(errors="replace"),
    ]
    return [rng.choice(makers)() for _ in range(300)]


@pytest.mark.parametrize("seed", range(2))
def test_garbage_gets_one_answer_for_each_frame_and_stops_nothing(server, still, seed):
    messages = garbage(random.Random(seed), still)
    count = sum(isinstance(message, bytes) for message in messages)
    with (
        server.socket("noise", "subscribe", max_queue=None) as back,
        publishing(server, "noise", codec="h264") as out,
    ):
        answered = []
        for message in [*messages, frame(rig.picture(), 12345.0)]:
            back.send(message)
            out.send(message)
            while isinstance(message, bytes):
                if (seq := text(out).seq) is not None:
                    answered.append(seq)
                    break
        assert answered == list(range(count + 1))
        assert 0 < server.stream("noise")["refused"] < count
        recipe, seq = None, None
        while seq != count:
            if isinstance(data := back.recv(rig.PATIENCE), str):
                recipe = wire.decode_text(data).recipe
            else:
                seq, _ = wire.decode_layers(data, recipe)


def test_garbage_for_an_opening_is_refused_in_words(server):
    rng = random.Random(0)
    sound = {"type": "open", "display": rig.PROFILE, "options": {"fields": 2}, "codec": "h264"}
    for _ in range(100):
        with server.socket("noise", "publish") as out:
            # With this method, a profile that is still sound costs no compilation.
            odd = odd_json(rng, sound)
            out.send(json.dumps({**odd, "method": "?"} if isinstance(odd, dict) else odd))
            with suppress(ConnectionClosed):
                out.send(b"")
            assert refusal(out).isprintable()


@pytest.mark.parametrize("role", ["publish", "subscribe"])
def test_bytes_that_are_no_websocket_frames_end_their_connection(server, role):
    rng = random.Random(0)
    for _ in range(20):
        with server.socket("noise", role) as connection:
            connection.socket.sendall(rng.randbytes(rng.randrange(1, 300)))
            with suppress(OSError):
                connection.socket.shutdown(socket.SHUT_WR)
            with pytest.raises(ConnectionClosed):  # noqa: PT012
                while True:
                    connection.recv(rig.PATIENCE)
    assert server.http.get("/healthz").is_success


@pytest.mark.parametrize(
    ("role", "setting"), [("publish", "max_streams"), ("subscribe", "max_subscribers")]
)
def test_one_too_many_is_told_the_limit_and_gets_in_later(server, role, setting):
    def admitted(name):
        with suppress(InvalidStatus):
            return stack.enter_context(server.socket(name, role))

    with ExitStack() as stack:
        crowd = [rig.eventually(lambda n=n: admitted(f"s{n}")) for n in range(LIMITS[setting])]
        with pytest.raises(InvalidStatus) as refused, server.socket("late", role):
            pass
        answer = refused.value.response
        assert (answer.status_code, int(answer.headers["Retry-After"]) > 0) == (429, True)
        assert setting.upper() in json.loads(answer.body)["detail"]
        crowd[0].close()
        rig.eventually(lambda: admitted("late"))


def test_frames_and_options_past_a_limit_are_refused_by_its_name(server, tmp_path):
    large, client = np.zeros((120, 120, 3), np.uint8), Client(server.url)
    rig.write_picture(tmp_path / "large.png", large)
    for codec in (None, "h264"):
        with client.publish("limits", rig.DISPLAY, codec=codec) as publisher:
            for picture in (large, (tmp_path / "large.png").read_bytes()):
                with pytest.raises(InputError, match="LUMASTACK_MAX_PIXELS"):
                    publisher.send(picture)
            publisher.change(fields=4)
            with pytest.raises(InputError, match="LUMASTACK_MAX_FIELDS"):
                publisher.settle()
            publisher.send(rig.picture())
    with pytest.raises(InputError, match="LUMASTACK_MAX_FIELDS"):
        client.publish("limits", rig.DISPLAY, fields=4).__enter__()


def test_a_publisher_returns_after_a_break_with_its_options_and_a_key_frame(server):
    client = Client(server.url)
    with client.publish("break", rig.DISPLAY, codec="h264", reconnect=rig.PATIENCE) as publisher:
        publisher.change(brightness=0.5)
        publisher.send(rig.picture())
        publisher._link._socket.socket.shutdown(socket.SHUT_RDWR)
        publisher.send(rig.picture(1), time=7)
        with client.subscribe("break") as layers:
            latest = next(layers)
        assert (publisher.reconnections, latest.time, latest.recipe.brightness) == (1, 7, 0.5)
    with pytest.raises(LumastackError, match="lost the connection"):  # noqa: PT012, SIM117
        with client.publish("break", rig.DISPLAY) as publisher:
            publisher._link._socket.socket.shutdown(socket.SHUT_RDWR)
            publisher.send(rig.picture())


def test_video_in_and_compressed_layers_out_from_the_command_line(server, clip, tmp_path):
    (tmp_path / "clip.mp4").write_bytes(clip)
    (tmp_path / "tiny.json").write_text(json.dumps(rig.PROFILE))
    light = "import sys; sys.modules.update(jax=None, av=None); import lumastack.cli as c; c.main()"
    watch = (
        f"agent --stream cli --virtual --compress --until-end --record r.npz --server {server.url}"
    )
    play = f"stream clip.mp4 --name cli -d tiny.json --codec h264 --json --server {server.url}"
    with (
        Client(server.url).subscribe("cli", buffer=20) as plain,
        subprocess.Popen([sys.executable, "-c", light, *watch.split()], cwd=tmp_path) as agent,
    ):
        try:
            rig.eventually(
                lambda: len(server.stream("cli")["subscribers"]) == 2 or agent.poll() is not None
            )
            assert server.stream("cli")["subscribers"][1]["compression"] == "zstd"
            command = [sys.executable, "-m", "lumastack", *play.split()]
            result = json.loads(subprocess.check_output(command, cwd=tmp_path))
            assert agent.wait(rig.PATIENCE) == 0
        finally:
            agent.kill()
        last = list(plain)[-1]
    assert (result["sent"], result["dropped"]) == (20, 0)
    assert result["sent_bytes"] < 20 * rig.picture().nbytes / 4
    with LayersFile(tmp_path / "r.npz") as recorded:
        np.testing.assert_array_equal(recorded[len(recorded) - 1].panel, last.panel)
