"""Long messages in pieces, against the websockets library's own parser."""

import pytest
from websockets.frames import Frame, Opcode
from websockets.protocol import OPEN, SERVER, Protocol

from lumastack_server.http.fragments import Splitter, binary_frames


def read(data, step):
    """The frames, the lengths of those that the library never saw, and its error."""
    server, splitter = Protocol(SERVER, state=OPEN, max_size=100_000), Splitter(65, 100_000)
    frames, taken = [], []
    for start in range(0, len(data), step):
        for part in splitter.split(data[start : start + step]):
            if isinstance(part, list):
                frames.append(Frame(Opcode.BINARY, b"".join(part)))
                taken.append(len(frames[-1].data))
            elif server.parser_exc is None:
                server.receive_data(part)
                frames += server.events_received()
    return frames, taken, server.parser_exc


@pytest.mark.parametrize("step", [1, 7, 1001, 10**6])
def test_frames_are_the_same_however_they_arrive(rng, step):
    sent = [Frame(Opcode.BINARY, rng.bytes(n)) for n in (0, 1, 64, 65, 126, 70_001)]
    sent += [
        Frame(Opcode.TEXT, "é".encode() * 101),
        Frame(Opcode.BINARY, rng.bytes(200), fin=False),
        Frame(Opcode.PING, rng.bytes(100)),
        Frame(Opcode.CONT, b"a" * 130),
    ]
    data = b"".join(frame.serialize(mask=True) for frame in sent)
    assert read(data, step) == (sent, [65, 126, 70_001], None)


@pytest.mark.parametrize(("length", "mask"), [(100_001, True), (200, False)])
def test_a_frame_too_long_or_unmasked_is_refused_from_its_header(length, mask):
    start = Frame(Opcode.BINARY, bytes(length)).serialize(mask=mask)[:20]
    assert read(start, 20)[2] is not None


@pytest.mark.parametrize("length", [1, 125, 126, 65_535, 65_536, 70_000, 70_001, 140_125])
def test_the_frames_that_are_sent_are_the_librarys_own(rng, length):
    data = rng.bytes(length)
    expected = [
        Frame(Opcode.CONT if at else Opcode.BINARY, data[at : at + 70_000], at + 70_000 >= length)
        for at in range(0, length, 70_000)
    ]
    frames = [header + payload for header, payload in binary_frames(data, 70_000)]
    assert frames == [frame.serialize(mask=False) for frame in expected]
