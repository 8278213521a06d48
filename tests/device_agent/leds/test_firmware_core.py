"""The C core, built for this host: against the Python model, and behind a pty."""

import itertools
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lumastack_agent.leds import open_leds
from lumastack_agent.leds.board_model import BoardModel
from lumastack_agent.leds.framing import frame
from lumastack_agent.leds.protocol import UNTIL_NEXT, Blank, Latch, Load, Query, encode
from lumastack_agent.rig import Rig
from lumastack_agent.timing.clock import SystemClock
from lumastack_formats.layers import code_dtype


@pytest.fixture(scope="module")
def native(build):
    return build("native") / "board"


@pytest.fixture(scope="module")
def replay(build):
    return build("replay") / "replay"


@st.composite
def traffic(draw):
    """A board's shape, and (microseconds, bytes) pieces of sound, odd and damaged packets."""
    shape = draw(st.sampled_from([(1, 1, 1), (3, 3, 4), (5, 4, 12), (200, 3, 8), (127, 1, 16)]))
    leds, colours, bits = shape
    random = np.random.default_rng(draw(st.integers(0, 99)))
    times = st.sampled_from([0, 1000, 400_000, UNTIL_NEXT - 1, UNTIL_NEXT])
    odd = [encode(Blank()), encode(Query()), frame(b"\x40" * 40), frame(b"\2\1"), frame(b"")]
    odd += [frame(b"\1"), encode(Load(1, bits, np.ones((leds + 1, colours), np.uint8)))]
    odd.append(frame(bytes([1, 1, 0, bits, colours, leds, 0, 0, 0])))
    odd.append(frame(b"\2\1\0" + bytes(4) + b"\xff" * 30))
    stream = b""
    for field in range(draw(st.integers(1, 4))):
        lowest, top = draw(st.sampled_from([(0, 1), (0, 1 << bits), (1, 1 << bits)]))
        codes = random.integers(lowest, top, (leds, colours), code_dtype(bits))
        stream += encode(Load(field, bits, codes)) + draw(st.just(b"") | st.sampled_from(odd))
        named = field + draw(st.sampled_from([0, 0, 0, 1, 256]))
        stream += encode(Latch(named, draw(st.just(0) | times), draw(times)))
    for _ in range(draw(st.integers(0, 2))):
        at = draw(st.integers(0, len(stream)))
        stream = stream[:at] + draw(st.binary(max_size=4)) + stream[at + draw(st.integers(0, 3)) :]
    cuts = sorted(draw(st.lists(st.integers(0, len(stream)), max_size=8)))
    if draw(st.booleans()):
        cuts = range(0, len(stream), 1 if len(stream) < 300 else 61)
    pieces = [stream[a:b] for a, b in itertools.pairwise([0, *cuts, len(stream)])]
    # No sum of these pauses is one of the times above, where rounding would decide.
    return shape, [(7, piece) for piece in pieces] + [(1003, b""), (399_003, b""), (200_003, b"")]


@settings(deadline=None, max_examples=200)
@given(traffic())
def test_the_core_replies_and_lights_as_the_model_does(replay, case):
    shape, pieces = case
    model, now = BoardModel(*shape), 2**32 - 20  # The board's clock is about to wrap.
    script, expected, replies = "", [], encode(model.hello)
    for pause, piece in pieces:
        now += pause
        script += f"{now % 2**32} {len(piece)} {piece.hex(' ')}\n"
        replies += model.feed(piece, now / 1e6)
        lit = model.lit(now / 1e6)
        codes = [] if lit is None else lit.ravel().tolist()
        expected.append(" ".join([f"{replies.hex()}:", *map(str, codes)]))
        replies = b""
    run = subprocess.run([replay, *map(str, shape)], input=script, capture_output=True, text=True)
    assert (run.stderr, run.stdout.splitlines()) == ("", expected)


def line(codes):
    return " ".join(["lit", *map(str, codes.ravel())])


def test_the_agent_drives_two_cores_through_ptys_and_finds_one_again(
    native, sockets, grid, eventually, tmp_path
):
    bottom, top = sockets[0].plug(native, 1, 512, 3, 4), sockets[1].plug(native, 0, 512, 3, 4)
    tiles = [
        {"port": f"{tmp_path}/tty*", "board": n, "tile": {"row": 16 * n, "columns": 32, "rows": 16}}
        for n in range(2)
    ]
    fields = np.random.default_rng(0).integers(0, 16, (4, 1024, 3), np.uint8)

    def shows(codes):
        leds.load(codes)
        leds.latch()
        return line(codes[:512]) in top.lines() and line(codes[512:]) in bottom.lines()

    with open_leds(Rig(controllers=tiles), print, SystemClock()) as leds:
        leds.prepare(grid(32, 32), 120)
        for codes in fields[:3]:
            eventually(lambda codes=codes: shows(codes))
        bottom.unplug()
        leds.load(fields[3])
        assert leds.statistics()["boards_connected"] <= 1
        bottom.plug(native, 1, 512, 3, 4)
        eventually(lambda: shows(fields[3]))
        assert leds.statistics()["reconnects"] >= 1
        assert set(top.lines()) <= {"dark", *(line(codes[:512]) for codes in fields)}
        eventually(lambda: top.lines()[-1] == "dark")  # Nothing more is sent: silence blanks it.
